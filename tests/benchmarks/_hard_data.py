"""Random hard samples, each with an estimator to fit to it."""

import numpy as np
from sklearn.base import clone

import skbivlife as sb
from skbivlife import data
from skbivlife import distributions as laws

PAIRS = [
    sb.LeeBVWEstimator(),
    sb.LeeBVWEstimator(common_shape=False),
    sb.LeeBVWEstimator(delta=0.5),
    sb.MarshallOlkinBVW(),
    sb.MarshallOlkinBVW(symmetric=True),
    sb.WeinmanBVE(),
    sb.FreundBVW(),
    sb.ClaytonBVW(),
    sb.ClaytonBVW(common_shape=False),
    sb.IndependentWeibull(common_shape=False),
    *(sb.LeeBVWEstimator(method) for method in ("moments", "ye", "ye_root")),
    sb.MarshallOlkinCopula(),
    sb.MarshallOlkinCopula("kendall", exchangeable=False),
]
SINGLES = [sb.ThreeParamWeibullMME(), sb.ThreeParamWeibullMLE(), sb.ThreeParamWeibullMPS()]
KINDS = [
    "nothing failed",
    "a component never failed",
    "the only failure is the latest time",
    "all times equal",
    "both columns equal",
    "a handful of failures among thousands",
    "three or four points",
    "left-skewed",
    "nearly perfect dependence",
    "negative dependence",
    "unlike components",
    "coarse rounding",
    "inspections",
    "late entry",
    "series and missing components",
    "ordinary",
]
VARIATIONS = {
    "papers' models": 0.42,
    "one lifetime": 0.22,
    "copulas and margins": 0.15,
    "masked series systems": 0.05,
    "covariates": 0.04,
    "separation": 0.04,
    "leverage": 0.04,
    "wild scales": 0.04,
}


def lifetimes(kind, n, rng):
    shape, tau = 10 ** rng.uniform(-1, 2), rng.uniform(0, 0.9)
    if kind == "nearly perfect dependence":
        tau = 1 - 10 ** rng.uniform(-5, -1.5)
    odds = tau / (1 - tau)
    truth = [
        laws.LeeDistribution(1, 1.3, 1, 1 - tau),
        laws.ClaytonDistribution(1, 1.3, 1, 2 * odds),
        laws.MarshallOlkinDistribution(1, 1.3, 2.3 * odds),
        laws.FreundDistribution(1, 1.3, 1 + 3 * odds, 1 + 4 * odds),
    ][rng.integers(4)]
    X = truth.rvs(n, rng)
    if kind == "negative dependence":
        X = np.column_stack([np.sort(X[:, 0]), np.sort(X[:, 1])[::-1]]) * rng.lognormal(
            0, 0.1, (n, 2)
        )
    if kind == "left-skewed":
        return X.max() * (1 + 10 ** rng.uniform(-2, 1)) - X
    X **= 1 / shape
    if kind == "unlike components":
        X[:, 1] = X[:, 1] ** rng.uniform(0.3, 3) * 10 ** rng.uniform(-3, 3)
    return X


def hard_sample(seed):
    """Return the kind, an estimator, and the arguments of `fit`."""
    rng = np.random.default_rng(seed)
    kind, n = KINDS[seed % len(KINDS)], int(10 ** rng.uniform(0.7, 2.5))
    n = {"three or four points": 3 + seed % 32 // 16, KINDS[5]: 3000}.get(kind, n)
    estimators = PAIRS + SINGLES
    model = clone(estimators[rng.integers(len(estimators))])
    X = lifetimes(kind, n, rng) * 10.0 ** rng.choice([-12, -3, 0, 0, 3, 12])
    limit = [np.inf, np.quantile(X, rng.uniform(0.2, 0.95)), 2 * rng.permutation(X)][
        rng.integers(3)
    ]
    if kind == KINDS[5]:
        limit = np.sort(X, axis=None)[rng.integers(2, 14)]
    if kind == "both columns equal":
        X[:, 1] = X[:, 0]
    life, (X, censor) = X, (np.minimum(X, limit), limit < X)
    X, censor = degrade(kind, X, censor, rng)
    if kind == "coarse rounding":
        step = np.median(X) * rng.uniform(0.05, 1.5)
        X = np.rint(X / step) * step
        model.set_params(resolution=step if rng.random() < 0.8 else None)
    if type(model) in map(type, SINGLES):
        life, X, censor = life[:, 0], X[:, 0], censor[:, 0]
    if kind == "inspections":
        lower = X * rng.random(X.shape) ** 10 ** rng.uniform(-6, 0) * (rng.random(X.shape) < 0.8)
        upper = np.where(censor, np.inf, X * (1 + rng.random(X.shape) * 10 ** rng.uniform(-6, 0)))
        exact = censor | (rng.random(X.shape) < rng.choice([0, 0.5]))
        X, censor = data.from_intervals(
            np.where(exact, X, lower), np.where(exact & ~censor, X, upper)
        )
    if kind == "late entry":
        entry = np.minimum(X, rng.permutation(life) * rng.uniform(0.3, 1)) * (
            rng.random(X.shape) < 0.9
        )
        censor = data.with_entry(censor, entry * rng.uniform(0.9, 1))
    weight = rng.integers(1, 10 ** rng.integers(1, 5), n) if rng.random() < 0.2 else None
    return kind, model, X, censor, weight


def degrade(kind, X, censor, rng):
    if kind == "nothing failed":
        censor[:] = True
    elif kind == "a component never failed":
        censor[:, 1] = True
    elif kind == "the only failure is the latest time":
        censor = X.max(axis=0) > X
    elif kind == "all times equal":
        X[:] = X[0, 0]
    elif kind == "series and missing components":
        role = rng.choice(4, len(X), p=rng.dirichlet(np.full(4, 0.4)))
        first = X.min(axis=1, keepdims=True)
        censor = np.where(role[:, None] == 2, censor | (first < X), censor)
        X = np.where(role[:, None] == 2, first, X)
        X[role == 0, 0] = X[role == 1, 1] = np.nan
        censor |= np.isnan(X)
    return X, censor


def other_family(model, rng):
    """Return a plain lifetime model or a copula model in the place of this one."""
    options = {"resolution": model.resolution, "shape": 2.0 if rng.random() < 0.1 else None}
    if type(model) in map(type, SINGLES):
        return [sb.WeibullMLE, sb.LognormalMLE, sb.LogLogisticMLE][rng.integers(3)](**options)
    copula = str(
        rng.choice(["gumbel", "clayton", "frank", "independent"], p=[0.3, 0.25, 0.35, 0.1])
    )
    margins = str(rng.choice(["weibull", "lognormal", "loglogistic"]))
    sharing = [{}, {"common_shape": False}, {"symmetric": True}][rng.integers(3)]
    return sb.CopulaMLE(copula, margins=margins, **sharing, **options)


def as_systems(X, censor, weight, rng):
    """Turn most pairs into series systems, some of them masked and some inspected."""
    X = np.nan_to_num(X)
    time = X.min(axis=1)
    cause = (~censor & (time[:, None] == X)) @ [1, 2]
    masked = (cause > 0) & (rng.random(time.size) < rng.choice([0.1, 0.4, 0.9]))
    since = time * rng.random(time.size) ** 10 ** rng.uniform(-6, 0) * (rng.random(time.size) < 0.8)
    since = np.where(rng.random(time.size) < rng.choice([0, 0.5, 1]), time, since)
    n_pairs = int(rng.choice([0, 0.3]) * time.size)
    rest = slice(n_pairs, None)
    return *data.from_life_tests(
        system=(time[rest], cause[rest]),
        masked=masked[rest],
        since=since[rest],
        pairs=(X[:n_pairs], censor[:n_pairs]) if n_pairs else None,
    ), weight


def covariates(variation, X, censor, rng):
    """Return columns of which the first goes with the times, more or less closely."""
    n_rows = len(X)
    Z = rng.normal(size=(n_rows, rng.integers(1, 5)))
    ranks = np.argsort(np.argsort(np.nan_to_num(X.reshape(n_rows, -1)[:, 0])))
    Z[:, 0] += ranks / n_rows * rng.choice([0, 3, 100])
    alive = (censor["censored"] if censor.dtype.names else censor).reshape(n_rows, -1)[:, 0]
    if variation == "separation":  # a group with no failures, or very few
        Z[:, -1] = (alive | (rng.random(n_rows) < rng.choice([0, 0.05]))) & (Z[:, -1] > 0)
    elif variation == "leverage":
        Z[rng.integers(n_rows), -1] *= 10 ** rng.uniform(1, 6)
    elif variation == "wild scales":
        Z = (Z + rng.choice([0, 1e3, 1e9], Z.shape[1])) * 10 ** rng.uniform(-12, 12, Z.shape[1])
    return Z


def regressor(model, n_columns, rng):
    """Return a regression with this model, in any form that the model takes."""
    options = {"alpha": 10 ** rng.uniform(-4, 1) if rng.random() < 0.15 else 0.0}
    if hasattr(model, "common_shape") and not model.symmetric and rng.random() < 0.4:
        if n_columns > 1 and rng.random() < 0.5:
            options["paired"] = [(0, 1)]
        else:
            options["effects"] = "separate"
    return sb.AFTRegressor(model, **options)


def first_component(model, X, censor):
    """Return one of the lifetimes, with a model of one lifetime."""
    single = clone(SINGLES[0]).set_params(resolution=model.resolution)
    if X.ndim == 1:
        return single, X, censor
    if not censor.dtype.names:
        return single, X[:, 0], censor[:, 0]
    records = np.empty(len(X), [(name, censor.dtype[name].base) for name in censor.dtype.names])
    for name in censor.dtype.names:
        records[name] = censor[name][:, 0]
    return single, X[:, 0], records


def vary(seed, model, X, censor, weight, variation=None):
    """Return a variation's name, and the estimator and the arguments of `fit` that it makes."""
    rng = np.random.default_rng([seed, 1])
    drawn = str(rng.choice(list(VARIATIONS), p=list(VARIATIONS.values())))
    variation = variation or drawn
    if variation == "papers' models":
        return variation, model, X, censor, weight
    if variation == "masked series systems" and censor.dtype != bool:
        variation = "copulas and margins"
    in_series = variation == "masked series systems"
    if X.ndim == 1 and (in_series or variation == "copulas and margins"):
        variation, in_series = "one lifetime", False
    plain = variation in ("one lifetime", "copulas and margins")
    if variation == "one lifetime" or (not plain and not in_series and seed // 16 % 2 == 0):
        model, X, censor = first_component(model, X, censor)
    if plain or getattr(model, "method", "mle") != "mle" or X.ndim == 1 or rng.random() < 0.3:
        model = other_family(model, rng)
    if in_series:
        X, censor, weight = as_systems(X, censor, weight, rng)
    if plain or (in_series and seed % 5):
        return variation, model, X, censor, weight
    Z = covariates(variation, X, censor, rng)
    return variation, regressor(model, Z.shape[1], rng), Z, data.as_target(X, censor), weight
