"""Load the bundled CSV files."""

from importlib.resources import files
from typing import TypeAlias

import numpy as np
from sklearn.utils import Bunch

from skbivlife._utils import import_optional
from skbivlife.data._tables import Table

Dataset: TypeAlias = Bunch | tuple[Table, Table]

_RETINOPATHY = """Diabetic retinopathy: time to loss of vision in both eyes of 197 patients.

One eye of each patient was chosen at random for laser treatment. time1 is the treated eye
and time2 the untreated one.

Unit: months, less the 6.5 months that it took at least to confirm a loss of vision.
Covariates: id; age at the diagnosis of diabetes; adult (1 if that age is 20 or more);
risk1 and risk2, each eye's risk score; argon (1 for an argon laser, 0 for xenon);
right_treated (1 if the right eye was the treated one).
Source: Huster, Brookmeyer and Self (1989), Biometrics 45:145, via R's survival package.
"""
_KIDNEY = """Kidney catheters: time to infection for two catheters in each of 38 patients.

time1 is the first catheter and time2 the second, each counted from its own insertion. A
catheter removed for another reason is censored.

Unit: days.
Covariates: id; age1 and age2, the patient's age at each catheter; female; disease.
Source: McGilchrist and Aisbett (1991), Biometrics 47:461, via R's survival package.
"""
_RATS = """Pike's rats: time to cancer in 19 rats exposed to a carcinogen, two of them censored.

Unit: days.
Covariates: none.
Source: Lawless (1982), Statistical Models and Methods for Lifetime Data, p. 193, via SciPy's
tests.
"""
_MOTOR_INSULATION = """Motor insulation: an accelerated life test of 40 motorettes.

Ten motorettes with class B insulation ran at each of 150, 170, 190 and 220 degrees Celsius.
None failed at 150 degrees. The aim was the life at the design temperature, 130 degrees.

Unit: hours.
Covariates: celsius, the temperature of the test.
Source: Nelson and Hahn (1972), Technometrics 14:247, via R's survival package.
"""
_CHO_SERIES = """Cho and Cho's 30 simulated pairs from a Marshall-Olkin Weibull law with shape 2.

Each component was watched until its own stopping time, 1.2247 or 1.1832 (type I censoring),
also after its mate failed. The paper estimates the reliability of the two in series.

Unit: none (simulated).
Covariates: none.
Source: Cho and Cho (2003), Reliability for Series System in Bivariate Weibull Model under
Bivariate Type I Censorship, section 4.
"""


def load_retinopathy(*, return_X_y: bool = False, as_frame: bool = False) -> Dataset:
    """Load the months to loss of vision in the treated and untreated eyes of 197 patients.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(X, censor)`` in place of a Bunch.
    as_frame : bool, default=False
        Return pandas objects in place of arrays.

    Returns
    -------
    Bunch or (X, censor)
        The Bunch has ``data``, the times, of shape (197, 2); ``censor``, also named ``target``,
        True for still working; ``feature_names``; ``covariates``, a dict of columns or a data
        frame; ``frame``, all columns if `as_frame`, else None; and ``DESCR``, with the source.

    Examples
    --------
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> X.shape, (~censor).sum(axis=0).tolist()
    ((197, 2), [54, 101])
    """
    return _load("retinopathy", _RETINOPATHY, return_X_y, as_frame)


def load_kidney(*, return_X_y: bool = False, as_frame: bool = False) -> Dataset:
    """Load the days to infection for the first and second catheters of 38 kidney patients.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(X, censor)`` in place of a Bunch.
    as_frame : bool, default=False
        Return pandas objects in place of arrays.

    Returns
    -------
    Bunch or (X, censor)
        As for `load_retinopathy`, with times of shape (38, 2).

    Examples
    --------
    >>> list(load_kidney().covariates)
    ['id', 'age1', 'age2', 'female', 'disease']
    """
    return _load("kidney", _KIDNEY, return_X_y, as_frame)


def load_rats(*, return_X_y: bool = False, as_frame: bool = False) -> Dataset:
    """Load the days to cancer of 19 rats: single lifetimes with a threshold.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(X, censor)`` in place of a Bunch.
    as_frame : bool, default=False
        Return pandas objects in place of arrays.

    Returns
    -------
    Bunch or (X, censor)
        As for `load_retinopathy`, with times and flags of shape (19,).

    Examples
    --------
    >>> X, censor = load_rats(return_X_y=True)
    >>> X[censor].tolist()
    [216.0, 244.0]
    """
    return _load("pike_rats", _RATS, return_X_y, as_frame)


def load_motor_insulation(*, return_X_y: bool = False, as_frame: bool = False) -> Dataset:
    """Load the hours to failure of the insulation of 40 motors, at four temperatures.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(X, censor)`` in place of a Bunch. The temperatures are only in the Bunch.
    as_frame : bool, default=False
        Return pandas objects in place of arrays.

    Returns
    -------
    Bunch or (X, censor)
        As for `load_retinopathy`, with times and flags of shape (40,).

    Examples
    --------
    >>> motors = load_motor_insulation()
    >>> np.unique(motors.covariates["celsius"]).tolist(), int((~motors.censor).sum())
    ([150, 170, 190, 220], 17)
    """
    return _load("imotor", _MOTOR_INSULATION, return_X_y, as_frame)


def load_cho_series(*, return_X_y: bool = False, as_frame: bool = False) -> Dataset:
    """Load the 30 simulated Marshall-Olkin pairs of Cho and Cho (2003).

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(X, censor)`` in place of a Bunch.
    as_frame : bool, default=False
        Return pandas objects in place of arrays.

    Returns
    -------
    Bunch or (X, censor)
        As for `load_retinopathy`, with times of shape (30, 2).

    Examples
    --------
    >>> load_cho_series().data.max(axis=0).tolist()
    [1.2247, 1.1832]
    """
    return _load("cho_series", _CHO_SERIES, return_X_y, as_frame)


def _load(stem: str, description: str, return_X_y: bool, as_frame: bool) -> Dataset:
    lines = files("skbivlife.datasets").joinpath(f"{stem}.csv").read_text("utf-8").splitlines()
    records = np.genfromtxt(lines, delimiter=",", names=True, dtype=None, encoding="utf-8")
    names = lines[0].split(",")
    times = {name: records[name].astype(float) for name in names if name.startswith("time")}
    flags = {name: records[name] == 1 for name in names if name.startswith("censored")}
    covariates = {name: records[name].copy() for name in names if name not in times | flags}
    frame = None
    if as_frame:
        frame = import_optional("pandas", "pandas").DataFrame(times | flags | covariates)
        X, censor, covariates = (frame[list(part)].copy() for part in (times, flags, covariates))
    else:
        X, censor = (np.column_stack(list(part.values())) for part in (times, flags))
    X = X.squeeze()
    censor = censor.squeeze()
    if return_X_y:
        return X, censor
    return Bunch(
        data=X,
        censor=censor,
        target=censor,
        feature_names=list(times),
        covariates=covariates,
        frame=frame,
        DESCR=description,
    )
