"""What a regression adds to the summary of a fit."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from skbivlife._utils import Array
from skbivlife.estimators._summary import Summary


def with_time_ratios(summary: Summary, rows: slice, effective: float | None) -> Summary:
    """Add time ratios and p-values for the rows of the coefficients.

    `effective` is the effective number of parameters of a penalised fit, and otherwise None.
    """

    def only_coefficients(values: Array) -> Array:
        kept = np.full(len(values), np.nan)
        kept[rows] = values[rows]
        return kept

    def derive(table: dict[str, Any]) -> dict[str, Array]:
        estimate, low, high = (only_coefficients(table[key]) for key in ("estimate", "low", "high"))
        with np.errstate(over="ignore"):  # one unit of a tiny covariate has an infinite ratio
            ratios = np.exp([estimate, low, high])
        added = dict(zip(("time_ratio", "ratio_low", "ratio_high"), ratios, strict=True))
        pvalues = 2 * ndtr(-abs(estimate) / table["standard_error"])
        return added | {"p_value": pvalues if effective is None else np.full(len(low), np.nan)}

    foot = ["A time ratio is the factor by which one more unit of a covariate multiplies the life."]
    if effective is None:
        foot.append("The p-values are those of Wald tests of no effect.")
    else:
        foot += [
            "The penalty shrinks the coefficients toward 0, so there are no p-values. The standard",
            "errors and intervals take it as a normal prior, and may miss a large effect.",
            f"The log-likelihood is without the penalty; AIC counts {effective:.2f} parameters.",
        ]
    return summary._extended(derive, foot)
