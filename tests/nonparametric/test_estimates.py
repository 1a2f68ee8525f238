"""Kaplan-Meier, the empirical reliability and Dabrowska's estimate."""

import dataclasses
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skbivlife import dabrowska, empirical_incidence, empirical_reliability
from skbivlife.data import censor_series, censor_type1, censor_type2, from_intervals, with_entry
from skbivlife.datasets import load_cho_series, load_kidney, load_retinopathy
from skbivlife.distributions import LeeDistribution
from skbivlife.nonparametric._kaplan_meier import kaplan_meier

LEE = LeeDistribution(1.0, 1.5, 0.7, 0.5)
RETINOPATHY = load_retinopathy(return_X_y=True)
KIDNEY = load_kidney(return_X_y=True)
SYSTEMS = ("series", "parallel", 1, 2)


def censored_apart(size, seed=0):
    """Return pairs whose components each have their own random stop time."""
    rng = np.random.default_rng(seed)
    return censor_type1(LEE.rvs(size, rng), rng.exponential(2, (size, 2)))


def numbers(interval):
    return np.array([interval.estimate, interval.standard_error, interval.low, interval.high])


def test_kaplan_meier_with_weights_and_late_entry():
    # Worked exactly. At 2: the first two rows (weight 3) are at risk, and the one entering then
    # is not. At 4: weight 2 + 1 + 1, the survivor at 4 included. At 6: the last row alone.
    time, failed = np.array([2.0, 4, 4, 6]), np.array([True, True, False, True])
    curve = kaplan_meier(time, failed, np.array([1.0, 2, 1, 1]), np.array([0.0, 0, 2, 3]))
    assert curve.at_risk.tolist() == [3, 4, 1]
    assert_allclose(curve.at(np.array([1, 2, 4, 6])), [1, 2 / 3, 1 / 3, 0])
    assert_allclose(curve.at(np.array([2, 4]), before=True), [1, 2 / 3])


def test_chos_published_interval():
    # Cho and Cho, section 4, who cut to four decimals: 0.8666 (0.7450, 0.9883).
    result = empirical_reliability(*load_cho_series(return_X_y=True), 0.2, transform=None)
    assert result.estimate == pytest.approx(26 / 30)
    assert_allclose([result.low, result.high], [0.7450, 0.9883], atol=1e-4)
    assert result.method == "relative frequency"


@pytest.mark.parametrize("system", SYSTEMS)
def test_complete_data_give_the_binomial_share(system):
    X, t = LEE.rvs(80, 0), np.array([[0.4, 0.8], [1.0, 1.5]])
    life = {"series": X.min(axis=1), "parallel": X.max(axis=1), 1: X[:, 0], 2: X[:, 1]}[system]
    share = (life > t[..., None]).mean(axis=-1)
    result = empirical_reliability(X, None, t, system=system)
    assert_allclose(result.estimate, share)
    assert_allclose(result.standard_error, np.sqrt(share * (1 - share) / 80))


@pytest.mark.parametrize("system", [*SYSTEMS, "single"])
def test_kaplan_meier_and_greenwood_agree_with_scipy(system):
    (X, censor), t = RETINOPATHY, [12, 36, 60]
    time, alive = {
        "series": (X.min(axis=1), censor.all(axis=1)),
        "parallel": (X.max(axis=1), censor.any(axis=1)),
        2: (X[:, 1], censor[:, 1]),
    }.get(system, (X[:, 0], censor[:, 0]))
    curve = stats.ecdf(stats.CensoredData.right_censored(time, alive)).sf
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The confidence interval is undefined")  # where it is 1
        ends = curve.confidence_interval(0.9, method="log-log")
    if system == "single":
        X, censor, system = time, alive, "series"
    result = empirical_reliability(X, censor, t, system=system, confidence_level=0.9)
    expected = [part.evaluate(t) for part in (curve, ends.low, ends.high)]
    assert_allclose([result.estimate, result.low, result.high], expected)


@pytest.mark.parametrize("transform", [None, "loglog", "logit"])
def test_no_failure_and_no_survivor_give_exact_binomial_bounds(transform):
    result = empirical_reliability(np.arange(1, 21), None, [0, 0.5, 25], transform=transform)
    all_alive, none_alive = (stats.binomtest(k, 20).proportion_ci() for k in (20, 0))
    assert_allclose(result.low, [1, all_alive.low, 0])
    assert_allclose(result.high, [1, 1, none_alive.high])


def test_only_units_that_reach_t_support_a_bound_without_failures():
    result = empirical_reliability([1, 1, 5, 5, 5], True, 5)
    assert result.low == pytest.approx(stats.binomtest(3, 3).proportion_ci().low)


def test_beyond_the_last_survivor_nothing_is_known():
    with pytest.warns(UserWarning, match="t=9 is beyond the last survivor, at 5"):
        result = empirical_reliability([1, 2, 5, 5], [0, 0, 1, 1], [5, 9])
    assert result.estimate[0] == pytest.approx(0.5)
    assert np.isnan(numbers(result)[:, 1]).all()


@pytest.mark.parametrize("system", SYSTEMS)
def test_components_censored_apart_leave_no_bias(system):
    t = [0.5, 1.0, 1.5]
    result = empirical_reliability(*censored_apart(40_000), t, system=system)
    assert (abs(result.estimate - LEE.reliability(t, system)) < 3 * result.standard_error).all()
    assert (result.standard_error < 0.006).all()


def test_parallel_error_is_the_infinitesimal_jackknife():
    # From finite differences of the estimate by each row's weight.
    def estimate(weight):
        return empirical_reliability(*KIDNEY, [36, 100], system="parallel", sample_weight=weight)

    slopes = [
        (estimate(1 + e).estimate - estimate(1 - e).estimate) / 2e-5 for e in 1e-5 * np.eye(38)
    ]
    assert "1 + 2 - series" in estimate(None).method
    assert_allclose(estimate(None).standard_error, np.linalg.norm(slopes, axis=0), rtol=1e-6)


def test_series_systems_leave_out_component_tests_and_say_so():
    X = [[1, 3], [4, 6], [5, 7], [0.5, np.nan], [np.nan, 9]]
    result = empirical_reliability(X, None, 2)
    assert result.estimate == pytest.approx(2 / 3)
    assert "without 2 rows of one component" in result.method
    assert empirical_reliability(X, None, 2, system=1).estimate == pytest.approx(2 / 4)


@pytest.mark.parametrize("system", ["parallel", 1, 2])
def test_series_tests_show_components_only_under_independence(system):
    independent = LeeDistribution(1.0, 1.5, 0.7, 1.0)
    with pytest.warns(UserWarning, match="censored by its mate's failure"):
        result = empirical_reliability(*censor_series(independent.rvs(5000, 0)), 0.8, system=system)
    assert abs(result.estimate - independent.reliability(0.8, system)) < 3 * result.standard_error


def test_the_end_of_a_type_two_test_is_not_a_series_test():
    X, censor = censor_type2([[1, 2], [3, 4], [4, 9], [8, 7]], 2)
    assert empirical_reliability(X, censor, 3.5, system=2).estimate == pytest.approx(0.75)


def test_late_entry():
    rng = np.random.default_rng(0)
    X, entry = LEE.rvs(40_000, rng), np.maximum(rng.uniform(-0.5, 0.8, (40_000, 2)), 0)
    kept = (entry < X).all(axis=1)
    X, censor = X[kept], with_entry(np.zeros((kept.sum(), 2), dtype=bool), entry[kept])
    result = empirical_reliability(X, censor, 0.9)
    assert abs(result.estimate - LEE.reliability(0.9)) < 3 * result.standard_error < 0.02
    for system in ("parallel", 1):
        with pytest.warns(UserWarning, match="only if its mate outlived its entry"):
            empirical_reliability(X, censor, 0.9, system=system)


def test_ages_that_nobody_was_watched_at_are_named():
    censor = with_entry(np.array([True, False, False]), [0, 3, 3])
    with pytest.warns(UserWarning, match="nothing was at risk from 2 to 3"):
        assert empirical_reliability([2, 4, 6], censor, 5).estimate == pytest.approx(0.5)


def test_shared_inspections_give_the_life_table():
    # Worked exactly: 1 of 6 fails by 2, where 1 leaves; 2 of the 4 left fail by 4.
    X, censor = from_intervals([0, 2, 2, 2, 4, 4], [2, np.inf, 4, 4, 6, np.inf])
    assert_allclose(empirical_reliability(X, censor, [2, 4]).estimate, [5 / 6, 5 / 12])
    with pytest.warns(UserWarning, match="leave open how many had failed by t=3"):
        assert np.isnan(empirical_reliability(X, censor, 3).estimate)


def test_a_unit_that_leaves_inside_an_interval_gives_turnbulls_estimate():
    # Worked exactly: masses p, q and r in (0, 1], (2, 4] and beyond 5 give p q (q + r) r.
    X, censor = from_intervals([0, 1, 2, 5], [1, 4, np.inf, np.inf])
    assert_allclose(empirical_reliability(X, censor, [1, 4]).estimate, [3 / 4, 3 / 8])


def test_times_that_differ_by_rounding_error_are_one_time():
    # R's survfit gives 0.75: the survivor at 0.3 is at risk at the failure at 0.1 + 0.2.
    time, alive = np.array([0.1 + 0.2, 0.3, 0.5, 0.7]), np.array([0, 1, 0, 1])
    assert_allclose(empirical_reliability(time, alive, [0.3, 0.4]).estimate, 0.75)
    pairs, flags = np.c_[time, np.full(4, 0.7)], np.c_[alive, np.ones(4)]
    assert_allclose(empirical_incidence(pairs, flags, 0.3).estimate, [0.25, 0, 0])
    assert dabrowska(pairs, flags).sf(0.3, 0) == pytest.approx(0.75)
    # Inspections are shared, and an entry at a failure's time comes after it.
    inspected = from_intervals([0, 0.3, 0.3], [0.1 + 0.2, 0.6, np.inf])
    assert empirical_reliability(*inspected, 0.3).method.startswith("relative frequency")
    late = with_entry(np.array([0, 1, 1]), [0, 0, 0.3])
    assert empirical_reliability([0.1 + 0.2, 1, 1], late, 1).estimate == pytest.approx(0.5)


def test_parallel_errors_need_no_table_of_rows_by_times():
    X, censor = censored_apart(30_000)  # as such a table, this would take four minutes
    t = np.linspace(0.1, 2, 30_000)
    many = empirical_reliability(X, censor, t, system="parallel")
    few = empirical_reliability(X, censor, t[::10_000], system="parallel")
    assert_allclose(numbers(many)[:, ::10_000], numbers(few), rtol=1e-6)


def test_one_sided_bounds_are_the_ends_of_the_wider_interval():
    both = empirical_reliability(*KIDNEY, [1, 36], confidence_level=0.9)
    lower = empirical_reliability(*KIDNEY, [1, 36], alternative="greater")
    assert_allclose([lower.low, lower.high], [both.low, [1, 1]])


def test_weights_are_copies():
    (X, censor), weight = KIDNEY, np.arange(38) % 4
    copies = np.repeat(X, weight, axis=0), np.repeat(censor, weight, axis=0)
    for system in SYSTEMS:
        weighted = empirical_reliability(X, censor, [1, 36], system=system, sample_weight=weight)
        assert_allclose(
            numbers(weighted), numbers(empirical_reliability(*copies, [1, 36], system=system))
        )
    for size in (6, 500):
        weighted = dabrowska(X, censor, sample_weight=weight, grid_size=size)
        assert_allclose(weighted.survival, dabrowska(*copies, grid_size=size).survival)


@pytest.mark.parametrize(
    ("X", "t", "options", "message"),
    [
        ([1, 2], -1, {}, "not negative"),
        ([1, 2], [], {}, "t is empty"),
        ([1, 2], 1, {"confidence_level": 95}, "confidence_level"),
        ([1, 2], 1, {"system": "parallel"}, "needs pairs"),
        ([[1, 2]], 1, {"system": 3}, "system must be"),
        ([[1, np.nan], [np.nan, 2]], 1, {}, "No row follows both components"),
        ([np.nan, np.nan], 1, {}, "every row is empty"),
    ],
)
def test_empirical_reliability_refusals(X, t, options, message):
    with pytest.raises(ValueError, match=message):
        empirical_reliability(X, False, t, **options)


def test_dabrowska_agrees_with_surpyval():
    # surpyval 0.30: multivariate.Dabrowska.fit(X, c=censor).sf(points)
    assert_allclose(
        dabrowska(*RETINOPATHY).sf([6, 12, 36, 48, 60, 0], [6, 36, 12, 48, 0, 60]),
        [0.8258616083, 0.5125459535, 0.6339329475, 0.3842630329, 0.6992132058, 0.4136191356],
    )
    assert_allclose(
        dabrowska(*KIDNEY).sf([10, 30, 100, 150, 200], [10, 100, 30, 150, 0]),
        [0.8639460258, 0.3551208559, 0.3165849225, 0.1888311065, 0.1823466229],
    )


@pytest.mark.parametrize(("decimals", "grid_size"), [(9, 500), (0, 500), (9, 7)])
def test_dabrowska_is_the_empirical_survival_function_of_complete_data(decimals, grid_size):
    X = (3 * LEE.rvs(120, 0)).round(decimals)  # whole numbers make ties, and failures at 0
    joint = dabrowska(X, grid_size=grid_size)
    x, y = np.r_[-1, joint.x, 99][:, None], np.r_[-1, joint.y, 99]
    share = ((X[:, 0] > x[..., None]) & (X[:, 1] > y[:, None])).mean(axis=-1)
    assert_allclose(joint.sf(x, y), share, atol=1e-12)
    assert joint.exact == (grid_size == 500)


def test_dabrowska_on_a_thinned_grid_finds_the_truth():
    X, censor = censored_apart(100_000)
    X[:10_000, 0] = np.nan
    censor |= np.isnan(X)
    joint = dabrowska(X, censor, grid_size=60)
    assert max(joint.survival.shape) <= 61
    assert_allclose(joint.survival, LEE.sf(joint.x[:, None], joint.y), atol=0.01)


def test_dabrowska_does_not_reach_beyond_the_survivors_and_is_immutable():
    joint = dabrowska(*censor_type1([[1, 2], [3, 1], [6, 7]], 5))
    assert_allclose(joint.sf([5, 5.1, np.nan], 5), [1 / 3, np.nan, np.nan])
    with pytest.raises(dataclasses.FrozenInstanceError):
        joint.x = None
    with pytest.raises(ValueError, match="read-only"):
        joint.survival[0, 0] = 0


def test_dabrowska_with_a_component_that_never_failed():
    joint = dabrowska([[1, 5], [2, 5]], [[0, 1], [0, 1]])
    assert joint.sf(1, 4) == 0.5


def test_dabrowska_names_data_that_it_cannot_use():
    X = LEE.rvs(30, 0)
    with pytest.warns(UserWarning, match="as in a series test"):
        dabrowska(*censor_series(X))
    with pytest.raises(ValueError, match="cannot use intervals"):
        dabrowska(*from_intervals(X, X + 1))
    with pytest.raises(ValueError, match="cannot use late entry"):
        dabrowska(X, with_entry(X < 0, X / 2))
    with pytest.raises(ValueError, match="No row has both"):
        dabrowska([[1, np.nan], [np.nan, 2]])
    with pytest.raises(ValueError, match="grid_size"):
        dabrowska(X, grid_size=10**6)
