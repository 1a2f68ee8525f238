"""What all plots share: axes, colours, plain text and the reading of data."""

from typing import Any

from skbivlife._utils import import_optional
from skbivlife.data._sample import Sample
from skbivlife.estimators._unwrap import unwrap

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
GREY = "0.3"


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        pyplot = import_optional("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: Any) -> str:
    """Return a user's text in a form that matplotlib does not read as mathematics."""
    return str(text).replace("$", r"\$")


def component_name(estimator: Any, number: int) -> str:
    """Name a component; its column comes last, since legends skip a leading underscore."""
    columns = getattr(estimator, "feature_names_in_", None)
    return f"component {number}" + ("" if columns is None else f" ({plain(columns[number - 1])})")


def read(estimator: Any, X: Any, censor: Any, sample_weight: Any) -> Sample:
    """Return the rows with data, as the final estimator sees them."""
    sample = unwrap(estimator).read(X, censor, sample_weight).informative()
    if not len(sample):
        raise ValueError("There is nothing to draw: every row is empty or has weight 0.")
    if sample.upper is not None:
        raise ValueError(
            "This plot cannot draw intervals, since it needs the time of each failure. "
            "plot_reliability(estimator) draws the model alone, and empirical_reliability "
            "estimates at inspection times that all rows share."
        )
    return sample
