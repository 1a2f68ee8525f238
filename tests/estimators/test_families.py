"""One lifetime in three families, the twelve copula models, equal margins and no failures."""

import numpy as np
import pytest
from _models import LEE, draw
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV

import skbivlife as sb
from skbivlife import data
from skbivlife.datasets import load_kidney, load_retinopathy

EYES = load_retinopathy(return_X_y=True)
FAMILIES = {
    "weibull": sb.WeibullMLE,
    "lognormal": sb.LognormalMLE,
    "loglogistic": sb.LogLogisticMLE,
}
COPULAS = ("gumbel", "clayton", "frank", "independent")


def first_catheters(kind):
    time, alive = (table[:, 0] for table in load_kidney(return_X_y=True))
    if kind == "interval":
        start = np.floor(time / 30) * 30
        return data.from_intervals(
            np.where(alive, time, start), np.where(alive, np.inf, start + 30)
        )
    return time, alive, np.arange(time.size) % 3 + 1 if kind == "weighted" else None


# From R's survreg: the log-likelihood, the shape and the scale, and their standard errors.
SURVREG = [
    ("weibull", "exact", -187.0503478, 0.8098617, 121.0766, 0.10905, 27.155),
    ("weibull", "interval", -77.6793943, 0.7135573, 114.6656, 0.12339, 29.749),
    ("weibull", "weighted", -379.0299016, 0.874369, 132.5876, 0.083771, 19.482),
    ("lognormal", "exact", -186.6953170, 0.6890996, 61.02855, 0.085658, 15.038),
    ("lognormal", "interval", -79.1799292, 0.6605262, 60.52337, 0.11456, 16.673),
    ("lognormal", "weighted", -380.1362854, 0.7197112, 70.1366, 0.063421, 11.722),
    ("loglogistic", "exact", -187.8468367, 1.1471, 62.79168, 0.16187, 16.453),
    ("loglogistic", "interval", -79.8950900, 1.060668, 63.13764, 0.19661, 18.165),
    ("loglogistic", "weighted", -381.6743936, 1.221622, 74.46283, 0.12326, 12.878),
]


@pytest.mark.parametrize("reference", SURVREG, ids=lambda row: f"{row[0]}, {row[1]}")
def test_one_lifetime_matches_survreg(reference):
    family, kind, log_likelihood, *values = reference
    model = FAMILIES[family]().fit(*first_catheters(kind))
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-6)
    assert_allclose([model.shape_, model.scale_], values[:2], rtol=1e-6)
    assert_allclose(list(model.standard_errors_.values()), values[2:], rtol=1e-4)


def test_small_weibull_samples_match_survreg():
    model = sb.WeibullMLE().fit([40, 90, 150, 260, 300, 300, 300, 300], [0] * 4 + [1] * 4)
    assert_allclose([model.shape_, model.scale_], [1.17379, 401.165], rtol=5e-6)
    model.fit(*data.from_intervals([0, 100, 200], [100, 200, np.inf]), [5, 20, 75])
    assert_allclose([model.shape_, model.scale_], [2.48763, 330.020], rtol=5e-6)


def test_six_failures_in_1703_match_the_published_fit(outside):
    # The bearing cages of Abernethy and others.
    cages = outside("bearing_cage")
    model = sb.WeibullMLE().fit(cages["time"], cages["censored"])
    assert_allclose([model.scale_, model.shape_], [11792.2, 2.03532], rtol=1e-5)


def test_the_lognormal_has_its_closed_form_on_complete_data():
    logs = np.random.default_rng(0).normal(3, 0.7, 25)
    model = sb.LognormalMLE().fit(np.exp(logs))
    assert_allclose([model.mu_, model.sigma_], [logs.mean(), logs.std()], rtol=1e-9)


def test_the_exponential_with_late_entry_is_exposure_over_failures():
    time, alive, entry = np.array([[5.0, 8, 9, 14], [0, 1, 0, 0], [1, 0, 6, 2]])
    model = sb.WeibullMLE(shape=1).fit(time, data.with_entry(alive, entry))
    assert model.scale_ == pytest.approx((time - entry).sum() / 3)


@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (([5, 5, 5],), "shape cannot be identified"),
        (([3, 4, 5], [1, 1, 0]), "shape cannot be identified"),
        (data.from_intervals([0, 9, 9], [9, np.inf, np.inf]), "identif"),
        (data.from_intervals([0, 0, 0], [4, 6, 9]), "identif"),
        (([1000] * 20, True), "zero_failure_bound"),
    ],
)
def test_one_lifetime_without_a_maximum_is_refused(family, sample, cause):
    with pytest.raises(ValueError, match=cause):
        family().fit(*sample)


@pytest.mark.parametrize(
    ("margins", "expected"),
    [
        # By a direct search with automatic derivatives: Gumbel's, Clayton's and Frank's copula.
        ("weibull", [-829.545182, -829.603454, -829.063130]),
        ("loglogistic", [-828.386185, -827.727904, -827.236290]),
        ("lognormal", [-827.236029, -825.514009, -825.072277]),
    ],
)
def test_copula_models_match_the_reference_fits(margins, expected):
    fits = [sb.CopulaMLE(copula, margins=margins).fit(*EYES) for copula in COPULAS[:3]]
    assert_allclose([fit.log_likelihood_ for fit in fits], expected, rtol=0, atol=1e-6)


def test_franks_estimates_match_the_reference_fits():
    weibull = sb.CopulaMLE("frank").fit(*EYES)
    assert weibull.theta_ == pytest.approx(2.25065, abs=1e-5)
    assert weibull.standard_errors_["theta"] == pytest.approx(0.621, abs=5e-4)
    lognormal = sb.CopulaMLE("frank", margins="lognormal").fit(*EYES)
    assert lognormal.shape_ == pytest.approx(0.53146, abs=1e-5)


@pytest.mark.parametrize("margins", FAMILIES)
def test_independent_margins_are_two_single_fits(margins):
    X, censor = EYES
    pair = sb.CopulaMLE("independent", margins=margins, common_shape=False).fit(X, censor)
    singles = [FAMILIES[margins]().fit(X[:, j], censor[:, j]) for j in (0, 1)]
    assert pair.log_likelihood_ == pytest.approx(sum(fit.log_likelihood_ for fit in singles))
    assert pair.theta_ == 0


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(
    ("copula", "named"),
    [
        ("gumbel", sb.LeeBVWEstimator),
        ("clayton", sb.ClaytonBVW),
        ("independent", sb.IndependentWeibull),
    ],
)
def test_weibull_margins_give_the_named_models(copula, named, symmetric):
    general = sb.CopulaMLE(copula, symmetric=symmetric).fit(*EYES)
    special = named(symmetric=symmetric).fit(*EYES)
    assert_allclose(general.score_samples(*EYES), special.score_samples(*EYES), rtol=1e-10)
    assert general.aic(*EYES) == pytest.approx(special.aic(*EYES))


@pytest.mark.parametrize("copula", COPULAS)
def test_equal_margins_are_the_fit_of_the_pairs_with_their_mirror_images(copula):
    X, censor = draw(LEE, 80)
    model = sb.CopulaMLE(copula, symmetric=True).fit(X, censor)
    mirrored = sb.CopulaMLE(copula).fit(np.r_[X, X[:, ::-1]], np.r_[censor, censor[:, ::-1]])
    assert model.params_ == pytest.approx(mirrored.params_, rel=1e-6)
    assert 2 * model.log_likelihood_ == pytest.approx(mirrored.log_likelihood_)


def test_one_search_covers_twelve_models():
    grid = {"copula": COPULAS, "margins": list(FAMILIES)}
    search = GridSearchCV(sb.CopulaMLE(), grid, cv=3).fit(*EYES)
    assert np.isfinite(search.cv_results_["mean_test_score"]).sum() == 12
    assert search.best_params_["margins"] == "lognormal"


def test_zero_failure_bound_gives_no_failures_the_stated_probability():
    assert sb.zero_failure_bound([1000] * 20, shape=2).scale == pytest.approx(2583.8, abs=0.05)
    ages, counts = np.array([3e8, 5e8, 9e8]), [4, 1, 2]
    life = sb.zero_failure_bound(ages, shape=40, confidence_level=0.9, sample_weight=counts)
    survival = stats.weibull_min(40, scale=life.scale).sf(ages)
    assert np.prod(survival**counts) == pytest.approx(0.1)
    with pytest.warns(UserWarning, match="sums to 1"):
        sb.zero_failure_bound(ages, shape=2, sample_weight=np.divide(counts, 7))


def test_a_mode_without_failures_points_to_the_bound():
    X, censor = data.from_series([3, 8, 20, 30], [1, 1, 1, 0])
    with pytest.raises(ValueError, match=r"zero_failure_bound\(X\[:, 1\], shape="):
        sb.IndependentWeibull().fit(X, censor)
    assert sb.zero_failure_bound(X[:, 1], shape=1).scale == pytest.approx(61 / np.log(20))


def test_a_plain_estimator_given_covariates_points_to_the_regressor():
    Z = np.linspace(-1, 1, len(EYES[0]))[:, None]
    with pytest.raises(ValueError, match="the y of AFTRegressor"):
        sb.ClaytonBVW().fit(Z, data.as_target(*EYES))
