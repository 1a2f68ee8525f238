"""Colours, line styles and plain text."""

from typing import Any, NamedTuple, TypeAlias

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
GREY = "0.3"

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, "black", ORANGE, SKY)
_MARKERS = "os^DvPX*"
_Dashes: TypeAlias = str | tuple[int, tuple[float, ...]]
_DASHES: tuple[_Dashes, ...] = (
    "-",
    "--",
    "-.",
    ":",
    (0, (8, 2)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
    (0, (1, 3)),
    (0, (8, 1.5, 3, 1.5)),
)


class Look(NamedTuple):
    """How one curve is drawn. Curves differ in all three, so that they can be read in greyscale."""

    colour: str
    dashes: _Dashes
    marker: str

    @classmethod
    def number(cls, place: int) -> "Look":
        """Return the look of the curve that is drawn in this place, counted from 0."""
        colour = _COLOURS[place % len(_COLOURS)]
        return cls(colour, _DASHES[place % len(_DASHES)], _MARKERS[place % len(_MARKERS)])

    @property
    def line(self) -> dict[str, Any]:
        """The keywords of a line."""
        return {"color": self.colour, "linestyle": self.dashes}

    @property
    def dots(self) -> dict[str, Any]:
        """The keywords of hollow marks."""
        return {"marker": self.marker, "markersize": 4.5, "markerfacecolor": "none"}


def plain(text: object) -> str:
    """Return a user's text in a form that matplotlib shows as it is."""
    escaped = str(text).replace("$", r"\$")
    # A legend skips a label that starts with an underscore.
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped


def joined(*parts: str) -> str:
    """Join the parts of a label that are not empty."""
    return ", ".join(filter(None, parts))


def rounded(number: float) -> str:
    """Return four digits of a number, without an exponent at the sizes that lifetimes have."""
    return f"{float(f'{number:.4g}'):,.10g}"
