"""The Arrhenius law, by which temperature speeds up a chemical reaction."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, validate_data

from skbivlife._utils import Array, check_option, name_rows, warn

# The reciprocal of Boltzmann's constant, in kelvin per electronvolt.
_KELVIN_PER_ELECTRONVOLT = 11604.518
# Each unit's absolute zero, and its degrees in one kelvin.
_UNITS = {"celsius": (-273.15, 1.0), "kelvin": (0.0, 1.0), "fahrenheit": (-459.67, 1.8)}


class Arrhenius(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Turn temperatures into ``11604.518 / kelvin``, in which the log of a life is linear.

    The coefficient that `AFTRegressor` then fits is the activation energy in electronvolts
    (Nelson, Accelerated Testing). Every column is read as a temperature; a ``ColumnTransformer``
    picks the right ones from a wider table. Missing values stay missing.

    Parameters
    ----------
    unit : {"celsius", "kelvin", "fahrenheit"}, default="celsius"
        The unit of the temperatures.

    Attributes
    ----------
    n_features_in_ : int
        The number of columns; `feature_names_in_` has their names, if any.

    Examples
    --------
    >>> from skbivlife.preprocessing import Arrhenius
    >>> Arrhenius().fit_transform([[130], [220]]).round(2).tolist()
    [[28.78], [23.53]]
    """

    def __init__(self, unit: str = "celsius") -> None:
        self.unit = unit

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the temperatures, and note the columns.

        Parameters
        ----------
        X : array-like of shape (n, p)
            Temperatures.
        y : ignored

        Returns
        -------
        self
        """
        self._kelvin(X)
        if self.unit == "celsius":
            _warn_if_kelvin(self._read(X))
        validate_data(self, X, skip_check_array=True)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the Arrhenius term of each temperature.

        Parameters
        ----------
        X : array-like of shape (n, p)
            Temperatures.

        Returns
        -------
        ndarray of shape (n, p)
        """
        kelvin = self._kelvin(X)
        # A single column cannot be out of order, so at=[[130]] needs no name.
        if hasattr(X, "columns") or not kelvin.shape[1] == getattr(self, "n_features_in_", 1) == 1:
            validate_data(self, X, skip_check_array=True, reset=False)
        return _KELVIN_PER_ELECTRONVOLT / kelvin

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the temperature of each Arrhenius term.

        Parameters
        ----------
        X : array-like of shape (n, p)
            Positive numbers, as `transform` returns them.

        Returns
        -------
        ndarray of shape (n, p)
        """
        absolute_zero, degrees = self._scale()
        terms = self._read(X)
        if (terms <= 0).any():
            raise ValueError(
                f"An Arrhenius term is positive, and X is not in {name_rows(terms.T <= 0)}. Pass "
                "what transform returned."
            )
        return absolute_zero + degrees * _KELVIN_PER_ELECTRONVOLT / terms

    def _scale(self) -> tuple[float, float]:
        check_option("unit", self.unit, tuple(_UNITS))
        return _UNITS[self.unit]

    def _read(self, X: ArrayLike) -> Array:
        return check_array(
            X, dtype=np.float64, ensure_all_finite="allow-nan", estimator=self, input_name="X"
        )

    def _kelvin(self, X: ArrayLike) -> Array:
        absolute_zero, degrees = self._scale()
        kelvin = (self._read(X) - absolute_zero) / degrees
        if (kelvin <= 0).any():
            raise ValueError(
                f"X is at or below absolute zero, {absolute_zero:g} {self.unit}, in "
                f"{name_rows(kelvin.T <= 0)}. Check unit=, pass the temperatures before any "
                "scaler, and write NaN for a missing one."
            )
        return kelvin

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        return tags


def _warn_if_kelvin(temperatures: Array) -> None:
    """Warn of whole degrees Celsius plus 273.15. Size alone is no sign: creep tests run hotter."""
    known = temperatures[np.isfinite(temperatures)]
    if known.size and known.min() > 200 and np.allclose(known % 1, 0.15, atol=1e-3):
        warn(
            f"The temperatures look like kelvin, since all end in .15, such as {known[0]:g}. They "
            "are read as Celsius. If they are kelvin, use Arrhenius(unit='kelvin')."
        )
