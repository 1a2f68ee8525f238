"""Refuse covariates whose coefficients have no finite, unique estimate.

Moving the intercepts and coefficients in some direction changes each lifetime's log scale. The
likelihood is flat if none changes. It rises for ever if the only changes lengthen the lives of
survivors, or shorten those of units that had already failed when first inspected. This is the
separation of Albert and Anderson, On the existence of maximum likelihood estimates in logistic
regression models, and like it is found by a linear program.
"""

import numpy as np
from scipy.optimize import linprog

from skbivlife._linalg import scaled_eigh
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.fitting._checks import require_failures
from skbivlife.fitting._effects import ABSENT, Effects
from skbivlife.fitting._model import KernelModel

_SINGULAR = 1e-11  # an eigenvalue of a matrix of correlations
_NEGLIGIBLE = 1e-5  # a part of a direction, relative to its largest
_ROUNDING = 1e-14  # a covariate's standard deviation, relative to its mean
_PILOT_ROWS = 4096


def require_identified(model: KernelModel, sample: Sample, columns: list[str]) -> None:
    """Refuse constant and dependent columns, and groups whose lives have no limit.

    `columns` names the lines of the sample's covariates.
    """
    effects = model.effects
    assert effects is not None
    if not effects.names:
        return
    require_failures(sample, each=not model.symmetric)
    _refuse_constant(effects.names, effects.scale < _ROUNDING * abs(effects.centre))
    # Further rows only add constraints, so some of them can clear a long table.
    if len(sample) > 2 * _PILOT_ROWS:
        pilot = sample.take(slice(None, None, len(sample) // _PILOT_ROWS))
        try:
            return _check(model, effects, pilot, columns)
        except ValueError:
            pass
    return _check(model, effects, sample, columns)


def _check(model: KernelModel, effects: Effects, sample: Sample, columns: list[str]) -> None:
    assert sample.covariates is not None
    design = effects.design(sample.covariates)
    first_watched = 0.0 if sample.entry is None else sample.entry
    found_failed = sample.failed & (sample.time <= first_watched) & (sample.time < sample.ends)
    bounded = sample.failed & ~found_failed  # on both sides
    one_intercept = model.symmetric or not model.takes_separate_effects
    if bounded.any(axis=1).all():
        _, free = _free_directions(design, bounded, one_intercept)
        if not free.size:
            return
    constant, flat = _free_directions(design, sample.observed, one_intercept)
    _refuse_constant(effects.names, constant, among_pairs=len(design) == 2)
    _refuse_dependent(effects.names, flat)
    runaway = _runaway(design, sample, bounded, found_failed, one_intercept)
    if runaway is not None:
        raise ValueError(_describe_runaway(effects, sample, columns, *runaway))


def _free_directions(design: Array, lifetimes: Array, one_intercept: bool) -> tuple[Array, Array]:
    """Return the constant covariates, and the directions that move the lifetimes all alike."""
    groups = [design[j % len(design)].compress(rows, axis=1) for j, rows in enumerate(lifetimes)]
    products = np.zeros((design.shape[1], design.shape[1]))
    for lines in [np.hstack(groups)] if one_intercept else groups:
        if lines.size:
            lines -= lines[:, :1].copy()  # exactly 0 for a constant, which the mean may miss
            sums = lines.sum(axis=1)
            products += lines @ lines.T - np.outer(sums, sums / lines.shape[1])
    values, vectors, _ = scaled_eigh(products)
    return products.diagonal() == 0, vectors[:, values < _SINGULAR]


def _refuse_constant(names: tuple[str, ...], constant: Array, among_pairs: bool = False) -> None:
    if not constant.any():
        return
    scope = " for each component" * among_pairs
    hint = " To compare the components by a paired column, fit symmetric=True." * among_pairs
    raise ValueError(
        f"Z is constant{scope} in {_name_columns(names, constant)}, so the effect cannot be told "
        "from the intercept, which is always fitted. Leave such a column out (VarianceThreshold "
        f"does so, and PolynomialFeatures takes include_bias=False), or set alpha above 0.{hint}"
    )


def _refuse_dependent(names: tuple[str, ...], flat: Array) -> None:
    if flat.size:
        involved = np.linalg.norm(flat, axis=1) > _NEGLIGIBLE
        raise ValueError(
            f"Z has linearly dependent {_name_columns(names, involved)}: one follows from the "
            "others and the intercept, as in a full set of dummies, or with too few rows. Leave "
            'one out, with OneHotEncoder(drop="first") or SplineTransformer(include_bias=False), '
            "or set alpha above 0."
        )


def _runaway(
    design: Array, sample: Sample, bounded: Array, found_failed: Array, one_intercept: bool
) -> tuple[Array, Array] | None:
    """Return the coefficients that can grow without limit and the lifetimes that they move."""
    n_components, n_rows = sample.time.shape
    intercepts = np.ones((n_components, 1)) if one_intercept else np.eye(n_components)
    lines = np.empty((n_components, n_rows, design.shape[1] + intercepts.shape[1]))
    lines[..., : design.shape[1]] = design.swapaxes(1, 2)
    lines[..., design.shape[1] :] = intercepts[:, None]
    directions = _null_space(lines[bounded])
    one_sided = sample.observed & ~bounded
    signs = np.where(found_failed[one_sided], -1.0, 1.0)
    gains = signs[:, None] * (lines[one_sided] @ directions)
    if not gains.size:
        return None
    gains[abs(gains) < 1e-9 * abs(gains).max()] = 0.0
    distinct = np.unique(gains[gains.any(axis=1)], axis=0)
    if not distinct.size:
        return None
    best = linprog(-distinct.sum(axis=0), -distinct, np.zeros(len(distinct)), bounds=(-1, 1))
    if not best.success or (distinct @ best.x).max() < _NEGLIGIBLE * abs(distinct).max():
        return None
    direction = abs(directions @ best.x)
    growing = direction[: design.shape[1]] > _NEGLIGIBLE * direction.max()
    gain = gains @ best.x
    moved = np.zeros_like(bounded)
    moved[one_sided] = gain > _NEGLIGIBLE * gain.max()
    return (growing, moved) if growing.any() else None


def _null_space(lines: Array) -> Array:
    """Return an orthonormal basis of the directions at right angles to all the lines."""
    if not len(lines):
        return np.eye(lines.shape[1])
    _, values, vectors = np.linalg.svd(np.linalg.qr(lines, mode="r"))
    return vectors[np.count_nonzero(values > 1e-10 * values[0]) :].T


def _describe_runaway(
    effects: Effects, sample: Sample, columns: list[str], growing: Array, moved: Array
) -> str:
    where = sample.name_rows(moved)
    if shared := _shared_values(effects, sample, columns, growing, moved):
        where = f"the group with {shared} ({where})"
    seen = moved.any(axis=1)
    whose = "" if seen.all() else f" of component {seen.argmax() + 1}"
    if not sample.failed[moved].any():
        cause = f"There are no failures{whose} in {where}"
    elif sample.failed[moved].all():
        cause = f"Every failure{whose} in {where} came before the first inspection"
    else:
        cause = f"The covariates separate the failures from the survivors in {where}"
    return (
        f"{cause}, so the coefficient runs to infinity for "
        f"{_name_columns(effects.names, growing)}. Merge that group with another, leave the column "
        "out, or set alpha above 0. The effect of a stress needs failures at two of its levels."
    )


def _shared_values(
    effects: Effects, sample: Sample, columns: list[str], growing: Array, moved: Array
) -> str:
    """Name the covariates that have one value in all the moved lifetimes."""
    assert sample.covariates is not None
    values: dict[str, float] = {}
    for component in np.flatnonzero(moved.any(axis=1)):
        lines = effects.columns[component % len(effects.columns), growing]
        for line in lines[lines != ABSENT]:
            seen = sample.covariates[line, moved[component]]
            if (seen != values.setdefault(columns[line], seen[0])).any():
                return ""
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def _name_columns(names: tuple[str, ...], which: Array) -> str:
    chosen = [repr(names[index]) for index in np.flatnonzero(which)]
    more = f" and {len(chosen) - 12} more" if len(chosen) > 12 else ""
    return f"column{'s' * (len(chosen) > 1)} {', '.join(chosen[:12])}{more}"
