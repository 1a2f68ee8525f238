"""Read a table of covariates, naming the column that is at fault."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from skbivlife._utils import Array, warn
from skbivlife.data._numbers import read_numbers
from skbivlife.data._tables import Table, as_table, column_names, columns, refuse

_ENCODE = (
    "Encode a group with OneHotEncoder(drop='first') in a ColumnTransformer, and turn a date "
    "into a number, such as the days since the study began."
)
_IMPUTE = "Fill it in with SimpleImputer in a pipeline, or leave those rows out of Z and y."


class Covariates(NamedTuple):
    """New floats with one line for each column of the user's table, and the columns' names."""

    values: Array
    names: list[str]

    def require_finite(self) -> None:
        """Refuse missing and infinite values."""
        if np.isfinite(self.values).all():
            return
        for name, line in zip(self.names, self.values, strict=True):
            refuse(np.isnan(line), f"Column {name!r} of Z is missing (NaN)", _IMPUTE)
            refuse(
                np.isinf(line),
                f"Column {name!r} of Z is infinite (inf)",
                "A logarithm of 0 does that; transform the column in another way.",
            )


def is_mapping(Z: object) -> TypeGuard[Mapping[str, ArrayLike]]:
    """Tell whether `Z` is a dict of columns; one of SciPy's sparse formats is a dict too."""
    return isinstance(Z, Mapping) and not issparse(Z)


def read_covariates(Z: Table) -> Covariates:
    """Read an array, a sparse matrix, a data frame or a dict of columns; blanks become NaN."""
    if is_mapping(Z):
        return _read_mapping(Z)
    table = Z.toarray() if issparse(Z) else as_table(Z, "Z")
    _check_shape(table)
    labels = column_names(Z)
    if not (labels and all(isinstance(label, str) for label in labels)):
        labels = [f"x{index}" for index in range(table.shape[1])]
    names = list(map(str, labels))
    if isinstance(table, np.ndarray) and table.dtype.kind in "bfiu":
        return Covariates(np.array(table.T, dtype=float, order="C"), names)
    values = np.empty(table.shape[::-1])
    for line, column, name in zip(values, columns(table), names, strict=True):
        line[:] = _read_column(column, name)
    return Covariates(values, names)


def _read_mapping(Z: Mapping[str, ArrayLike]) -> Covariates:
    parts = {str(name): as_table(column, f"Column {name!r} of Z") for name, column in Z.items()}
    shapes = {name: column.shape for name, column in parts.items()}
    if len(set(shapes.values())) != 1 or any(len(s) != 1 or not s[0] for s in shapes.values()):
        raise ValueError(
            f"A dict Z must hold columns of one length; got the shapes {shapes}. Give each "
            "column one value a row."
        )
    lines = [_read_column(column, name) for name, column in parts.items()]
    return Covariates(np.array(lines, dtype=float), list(parts))


def _in_order(Z: Mapping[str, ArrayLike], names: Sequence[str]) -> list[ArrayLike]:
    """Return values that go by their columns' names, in the order of the fit."""
    given = {str(name): value for name, value in Z.items()}
    if set(given) != set(names):
        fitted = f"the columns {list(names)}" if len(names) else "an array without names"
        raise ValueError(f"The covariates are {list(given)}, and the model was fitted to {fitted}.")
    return [given[name] for name in names]


def read_like_fit(fitted: BaseEstimator, Z: Table, *, named: bool = True) -> Covariates:
    """Read a table that must have the columns of a fit; with `named`, their names are expected."""
    if is_mapping(Z):
        names = getattr(fitted, "feature_names_in_", ())
        return _read_mapping(dict(zip(names, _in_order(Z, names), strict=True)))
    has_names = hasattr(Z, "columns")
    if has_names:
        validate_data(fitted, Z, skip_check_array=True, reset=False)
    covariates = read_covariates(Z)
    n_columns = len(covariates.names)
    if n_columns != fitted.n_features_in_:
        # scikit-learn's checks look for these words.
        raise ValueError(
            f"X has {n_columns} features, but AFTRegressor is expecting {fitted.n_features_in_} "
            "features as input. Z must have the columns of the fit, in their order."
        )
    if named and n_columns > 1 and not has_names:
        validate_data(fitted, covariates.values.T, skip_check_array=True, reset=False)
    return covariates


def _check_shape(table: Table) -> None:
    if isinstance(table, np.ndarray) and table.dtype.names is not None:
        raise ValueError(
            f"Z is a structured array with the fields {table.dtype.names}. The covariates come "
            "first, as a plain table, and the target from as_target second."
        )
    if len(table.shape) != 2:
        raise ValueError(
            f"Z must be a 2D table with one column a covariate; got shape {table.shape}. Reshape "
            "your data with np.reshape(Z, (-1, 1)) or frame[['name']] for one covariate, or with "
            "[Z] for one row. Without covariates, pass np.empty((n, 0))."
        )
    if table.shape[0] == 0:
        raise ValueError(f"Z has 0 sample(s) (shape={table.shape}); at least one row is required.")


def _read_column(column: Array, name: str) -> Array:
    if column.dtype.kind in "bfiu":
        return column
    if column.dtype.kind == "O":  # flags are ordinary covariates, though they are no times
        is_flag = np.array([isinstance(cell, bool | np.bool_) for cell in column])
        column = column.copy()
        column[is_flag] = column[is_flag].astype(float)
    return read_numbers(column, f"Column {name!r} of Z", _ENCODE)[0]


def warn_if_categorical(Z: Table) -> None:
    """Warn of a pandas column whose categories are numbers, since they are fitted as such."""
    if not hasattr(Z, "iloc"):
        return
    for name, dtype in Z.dtypes.items():
        if len(getattr(dtype, "categories", ())) > 2:
            warn(
                f"Column {name!r} of Z is categorical, but its values are fitted as numbers, with "
                "one coefficient. To fit each group, use OneHotEncoder(drop='first'); to keep the "
                "numbers, convert the column with astype(float)."
            )


def as_row(z: Table, names: Sequence[str]) -> ArrayLike:
    """Return a table of one row from a number, a sequence, or values by their columns' names."""
    if issparse(z) or hasattr(z, "columns"):
        return z
    if isinstance(z, Mapping) or (hasattr(z, "iloc") and len(names)):
        return np.column_stack(_in_order(z, names))
    return np.atleast_2d(z)


def require_one_row(covariates: Array) -> Array:
    """Return the covariates of a table that must have one row."""
    if covariates.shape[1] != 1:
        raise ValueError(
            f"A distribution belongs to one row of covariates, and {covariates.shape[1]:,} were "
            "given. Pass a table of one row, such as Z[:1], or loop over the rows."
        )
    return covariates[:, 0]
