"""Tables of named numbers, for a terminal or a notebook."""

from html import escape
from typing import Any

import numpy as np


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if np.isnan(value):
        return "-"
    # A reliability of 0.9999996 must not print as 1.
    digits = 2 - int(np.log10(1 - value)) if 0.999 < value < 1 - 1e-14 else 5
    return f"{value:.{digits}g}"


def _cells(names: Any, columns: dict[str, Any]) -> list[list[str]]:
    rows = zip(names, *columns.values(), strict=True)
    return [["", *columns], *([str(name), *map(_cell, values)] for name, *values in rows)]


def text_table(names: Any, columns: dict[str, Any]) -> str:
    """Lay out named rows of numbers or text; NaN is a dash."""
    cells = _cells(names, columns)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    is_text = [True, *(any(isinstance(v, str) for v in values) for values in columns.values())]
    aligns = [str.ljust if text else str.rjust for text in is_text]
    lines = (zip(aligns, row, widths, strict=True) for row in cells)
    return "\n".join("  ".join(f(cell, w) for f, cell, w in line).rstrip() for line in lines)


def html_table(names: Any, columns: dict[str, Any]) -> str:
    """Return `text_table` as HTML, with all text escaped."""
    head, *body = ([escape(cell) for cell in row] for row in _cells(names, columns))
    rows = [f"<tr><th>{'</th><th>'.join(head)}</th></tr>"]
    rows += [f"<tr><th>{row[0]}</th><td>{'</td><td>'.join(row[1:])}</td></tr>" for row in body]
    return f"<table>{''.join(rows)}</table>"
