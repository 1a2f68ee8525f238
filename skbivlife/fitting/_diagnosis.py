"""Say why a likelihood has no proper maximum."""

from skbivlife._linalg import scaled_eigh
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._coordinates import Coordinates

NO_SPREAD = (
    "The shape cannot be identified: it grows without limit, since the failures are all at one "
    "time (or in one interval, or nearly so) and no survivor outlasts them. Fix the shape with "
    "shape=, or add failures."
)
_EXACT_FIT = (
    "The shape cannot be identified: it grows without limit, since the covariates give every "
    "failure time exactly, or nearly so. There are too few failures for so many columns, which no "
    "alpha mends, or a column follows from the times. Leave columns out, or fix the shape with "
    "shape= in the estimator."
)


def diagnose(coordinates: Coordinates, end: newton.Maxima) -> str:
    """Return the cause and a remedy, from where the solver ended."""
    x, _, hessian, step, status, _ = end
    if status == newton.INFEASIBLE:
        return (
            "The likelihood is beyond the range of floats: the times are too far apart for this "
            "model. Leave the shape free; for pairs, use IndependentWeibull(common_shape=False)."
        )
    lowest, highest = x == coordinates.bounds
    lowest &= ~coordinates.natural
    if coordinates.effects and "shape" in coordinates.labels(highest):
        return _EXACT_FIT
    if (lowest | highest).any():
        return _at_limit(coordinates.labels(lowest), coordinates.labels(highest))
    if any(c.label == "theta" and x[i] < -10 for i, c in enumerate(coordinates.free)):
        return _at_limit(("theta",), ())
    if status != newton.FLAT:
        stride = abs(step) / (abs(x) + 1e-300)
        course = "keeps rising without a maximum"
        which = stride >= 0.5 * stride.max()
    else:
        values, vectors, _ = scaled_eigh(hessian)
        course = "is flat"
        which = abs(vectors[:, abs(values).argmin()]) > 0.1
    remedy = "Add failures, or hold the shape fixed with shape=."
    if which[coordinates.n_base :].any():
        remedy = (
            "A group without failures does that, and so do covariates that follow from one "
            "another. Merge the group with another, leave the column out, or set alpha above 0."
        )
    elif "a2" in coordinates.full:
        remedy = (
            "Add failures of more kinds (each component first, and each after its mate), set "
            "resolution= if ties come from rounding, or use IndependentWeibull()."
        )
    names = " and ".join(coordinates.labels(which))
    return (
        f"These data cannot identify {names}: the likelihood {course} in that direction. {remedy}"
    )


def _at_limit(low: tuple[str, ...], high: tuple[str, ...]) -> str:
    if "shape" in high:
        return NO_SPREAD
    if high:
        return (
            f"The dependence is perfect, or too nearly so to identify {high[0]}: one column "
            "follows from the other, or there are too few failures. If the components fail at one "
            "instant, use MarshallOlkinBVW(); else use IndependentWeibull() or add failures. "
            "Inverted flags look like this too: True or 1 in censor means still working."
        )
    if "shape" in low:
        return (
            "The shape cannot be identified: it falls to 0, since failures become rarer with age "
            "than this family allows. Fix the shape with shape=, or add failures."
        )
    if "theta" in low:
        return (
            "The dependence is perfectly negative, or too nearly so to identify theta: no two "
            'components failed early together. Add failures, or use copula="independent".'
        )
    return (
        f"These data cannot identify {' and '.join(low)}: no failure of that kind was seen, so its "
        "rate would be 0. Load sharing needs failures both before and after the mate's. Add "
        "failures, or use IndependentWeibull()."
    )
