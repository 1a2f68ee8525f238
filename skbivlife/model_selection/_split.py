"""Folds that share out each kind of row evenly."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_consistent_length

from skbivlife._utils import Array, Seed, as_generator, check_count, check_option
from skbivlife.data._sample import Sample
from skbivlife.data._tables import as_table
from skbivlife.data._target import is_target, read_target
from skbivlife.data._validation import check_sample, one_censor

# The order of dealing, by test kind (lines) and by who failed: none, 1, 2, both (columns).
# Each component's failures come in one run, so that even two of them land in different folds.
_TURN = np.array([[8, 8, 8, 8], [0, 1, 1, 1], [6, 5, 5, 5], [7, 2, 4, 3]])
_MASKED_TURN = 9
_MOST_COPIES = 5e8  # NumPy's hypergeometric sampler stops at 1e9


class CensoredKFold(BaseCrossValidator):
    """K folds, balanced over the kind of test, the pattern of censoring and ties.

    Rows are grouped by which components were watched, which of them failed, whether a failure
    lies in an interval, and whether both times are equal, as in a tie or a series system.
    Each group is spread over the folds to within one row, and so are each component's failures.
    Series systems with a masked cause form groups of their own.

    For a regressor, `X` holds the covariates, which are not read, and the groups come from `y`.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    shuffle : bool, default=True
        Whether each group is dealt at random; the folds then hold the same data whatever the
        order of the table, unless there are covariates. False deals each group in turn, in
        the order of the table.
    random_state : int, Generator, RandomState or None, default=None
        The seed. An int gives the same folds in every call.

    Examples
    --------
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.model_selection import CensoredKFold
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> folds = CensoredKFold(3, random_state=0).split(X, censor)
    >>> [int((~censor[test, 0]).sum()) for train, test in folds]
    [18, 18, 18]
    """

    __metadata_request__split: ClassVar = {"censor": True}

    def __init__(
        self, n_splits: int = 5, *, shuffle: bool = True, random_state: Seed = None
    ) -> None:
        check_count("n_splits", n_splits, 2)
        check_option("shuffle", shuffle, (True, False))
        if not shuffle and random_state is not None:
            raise ValueError("random_state has no effect with shuffle=False; leave one out.")
        self.n_splits = n_splits
        self.shuffle = shuffle
        self.random_state = random_state

    def get_n_splits(
        self, X: object = None, y: object = None, groups: object = None, *, censor: object = None
    ) -> int:
        """Return the number of folds; the arguments are ignored."""
        return self.n_splits

    def split(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        groups: None = None,
        *,
        censor: ArrayLike | None = None,
    ) -> Iterator[tuple[Array, Array]]:
        """Yield the positions of the training rows and the test rows of each fold.

        Parameters
        ----------
        X : array-like of shape (n, 2), (n, 1) or (n,)
            The times; or covariates, of any shape, if `y` is a target.
        y : array-like, default=None
            `censor`, in the place where scikit-learn passes it, or a target from `as_target`.
        groups : None
            Not supported; use scikit-learn's GroupKFold.
        censor : array-like, default=None
            `censor` by name, as metadata routing passes it.
        """
        censor = one_censor(y, censor)
        if groups is not None:
            raise ValueError("CensoredKFold does not keep groups together; use GroupKFold.")
        if is_target(censor):
            check_consistent_length(X, censor)
            return self._split(with_row_numbers(read_target(censor)))
        shape = as_table(X, "X").shape
        if len(shape) == 2 and min(shape) > 2:
            raise ValueError(
                f"CensoredKFold reads the times, but X has {shape[1]} columns. If a pipeline "
                "selects them, pass cv=list(CensoredKFold().split(times, censor))."
            )
        return self._split(check_sample(X, censor, n_components=None))

    def _split(self, sample: Sample) -> Iterator[tuple[Array, Array]]:
        """Split the rows of a sample whose weights are all 1."""
        kinds, place = self._merge(sample)
        order = np.argsort(place, kind="stable")
        copy = np.empty_like(order)  # which copy of its kind each row is
        copy[order] = np.arange(order.size) - np.searchsorted(place[order], place[order])
        for dealt in self._deal(_strata(kinds), kinds.weight.astype(np.int64)):
            test = (copy >= 0) & (copy < dealt[place])
            copy -= dealt[place]
            yield np.flatnonzero(~test), np.flatnonzero(test)

    def _split_weights(self, sample: Sample) -> tuple[Array, Array, Array]:
        """Deal each row's weight as so many copies; return the row, weight and fold of each part.

        A weight that is not whole is cut into the next larger number of equal copies.
        """
        kinds, place = self._merge(sample)
        row = np.empty(len(kinds), dtype=np.intp)
        row[place] = np.arange(place.size)
        share = min(1.0, _MOST_COPIES / kinds.weight.sum())
        copies = np.ceil(kinds.weight * share).astype(np.int64)
        parts = []
        for fold, dealt in enumerate(self._deal(_strata(kinds), copies)):
            got = np.flatnonzero(dealt)
            weight = kinds.weight[got] / copies[got] * dealt[got]
            parts.append((row[got], weight, np.full(got.size, fold)))
        rows, weights, folds = map(np.concatenate, zip(*parts, strict=True))
        return rows, weights, folds

    def _merge(self, sample: Sample) -> tuple[Sample, Array]:
        # Sorted distinct rows make the draw the same for any row order, and for weights and copies.
        return sample.distinct() if self.shuffle else (sample, np.arange(len(sample)))

    def _deal(self, strata: Array, copies: Array) -> Iterator[Array]:
        """Yield how many copies of each row each fold gets."""
        if copies.sum() < self.n_splits:
            raise ValueError(
                f"{self.n_splits} folds need at least as many rows; there are {copies.sum()}."
            )
        rng = as_generator(self.random_state)
        left = copies.copy()
        groups = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
        order = np.concatenate(groups)
        ends = np.append(0, copies[order].cumsum())
        for fold in range(self.n_splits):
            dealt = np.empty_like(copies)
            dealt[order] = np.diff((ends - fold - 1) // self.n_splits)  # as cards are dealt
            if self.shuffle:
                # Equal shares of every row would make each fold a likeness of its training
                # data, and so hide overfitting: only the groups' totals are kept.
                for rows in groups:
                    dealt[rows] = rng.multivariate_hypergeometric(left[rows], dealt[rows].sum())
                left -= dealt
            yield dealt


def with_row_numbers(sample: Sample) -> Sample:
    """Tell all rows apart, since equal lifetimes with other covariates are no copies."""
    return replace(sample, covariates=np.arange(len(sample), dtype=float)[None])


def _strata(sample: Sample) -> Array:
    """Number the groups of like rows, in the order of dealing."""
    pattern = sum(failed * (j + 1) for j, failed in enumerate(sample.blamed))
    turn = np.where(sample.masked, _MASKED_TURN, _TURN[sample.test_kind, pattern])
    together = sample.time[0] == sample.time[-1]
    ranged = (sample.failed & (sample.time < sample.ends)).any(axis=0)
    return 4 * turn + 2 * together + ranged
