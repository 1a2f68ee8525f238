"""The structured `y` of a regression, which holds the times together with `censor`."""

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.data._durations import mark_days
from skbivlife.data._records import is_survival_array, pack, split_sample
from skbivlife.data._sample import Sample
from skbivlife.data._validation import check_sample, warn_if_inverted


def as_target(X: ArrayLike, censor: ArrayLike | None = None) -> Array:
    """Pack lifetimes and their censoring into the `y` of `AFTRegressor`.

    Covariates then take the place of `X`, so that scikit-learn's transformers, splitters and
    searches work on them. The records keep no pandas index: they are matched with the rows of
    the covariates by position.

    Parameters
    ----------
    X : array-like of shape (n, 2), (n, 1) or (n,)
        The age at failure, or when last seen working. NaN: not observed in this row.
    censor : array-like, optional
        True or 1 where the component was **still working**, or the `censor` of any function in
        `skbivlife.data`. None means that all failed.

    Returns
    -------
    y : structured ndarray of shape (n,)
        With the fields ``time`` and ``censored``, and any interval ends, entry times and causes.

    Examples
    --------
    >>> y = as_target([408, 1344, 1680], censor=[False, False, True])
    >>> y["time"].tolist(), y["censored"].tolist()
    ([408.0, 1344.0, 1680.0], [False, False, True])
    """
    sample = check_sample(X, censor, n_components=None)
    warn_if_inverted(censor, sample)
    time, fields = split_sample(sample)
    return pack({"time": mark_days(time, X)} | fields)


def is_target(y: object) -> bool:
    """Tell whether `y` holds its own times: it is from `as_target`, or scikit-survival's."""
    if not isinstance(y, np.ndarray) or y.dtype.names is None:
        return False
    return {"time", "censored"} <= set(y.dtype.names) or is_survival_array(y)


def read_target(
    y: object, sample_weight: ArrayLike | None = None, *, n_components: int | None = None
) -> Sample:
    """Check the `y` of a regression and its weights, and return every row, in order."""
    if not isinstance(y, np.ndarray) or not is_target(y):
        raise ValueError(
            f"{_describe(y)} It must hold both the times and their censoring: pass "
            "y = skbivlife.data.as_target(times, censor), or scikit-survival's array of "
            "(event, time)."
        )
    if y.ndim != 1:
        raise ValueError(f"y must have one record a row; got shape {y.shape}. Pass y.ravel().")
    names = list(y.dtype.names or ())
    if is_survival_array(y):
        event, time = names
        return check_sample(y[time], ~y[event], sample_weight, n_components=n_components)
    if names == ["censored", "time"]:
        raise ValueError(
            "y has the layout of scikit-survival, where True means failed, but its flags are "
            "named 'censored'. Build it with skbivlife.data.as_target(times, censor), where True "
            "means still working."
        )
    names.remove("time")
    return check_sample(y["time"], y[names], sample_weight, n_components=n_components)


def _describe(y: object) -> str:
    """Say what was given in the place of a target."""
    if y is None:
        # scikit-learn's checks look for these words.
        return "This estimator requires y to be passed, but the target y is None."
    values = np.asarray(y)
    if values.dtype.names is not None:
        return f"y has the fields {values.dtype.names}, which are not those of a target."
    if values.dtype.kind in "bfiu" and np.isin(values, (0, 1)).all():
        return "y has plain flags, without times."
    if values.dtype.kind in "fium":
        return "y has plain numbers, which do not say who was still working."
    return "y is not a structured array."
