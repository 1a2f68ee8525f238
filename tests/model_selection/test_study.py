"""Simulation studies, in one process and on a Dask cluster."""

from functools import partial

import joblib
import numpy as np
import pytest
from _models import FRANK, LEE, WEINMAN
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skbivlife as sb
from skbivlife.data import censor_type1
from skbivlife.datasets import load_retinopathy


def test_figures_against_the_exact_distribution():
    # From n complete pairs, the estimate of theta1 over its truth is Gamma(n) / n.
    n, z = 8, stats.norm.ppf(0.975)
    study = sb.simulation_study(WEINMAN, sb.WeinmanBVE(), n, n_replicates=400, random_state=0)
    row = study.to_frame().loc["WeinmanBVE", "theta1"]
    coverage = np.diff(stats.gamma(n, scale=1 / n).cdf(1 / (1 + np.array([z, -z]) / n**0.5)))[0]
    for name, exact in (("bias", 0), ("rmse", 0.45 / n**0.5), ("coverage", coverage)):
        assert abs(row[name] - exact) < 3 * row[f"{name}_se"]
    assert row["bias_se"] == pytest.approx(0.45 / (n * 400) ** 0.5, rel=0.1)
    assert (row["truth"], row["failed"]) == (0.45, 0)


def test_one_sided_bounds_miss_on_their_own_side():
    # The scale of n complete exponential lives is estimated as Gamma(n) / n times its truth.
    n, z = 5, stats.norm.ppf(0.95)
    truth = sb.distributions.WeibullDistribution(1.0, 2.0)
    run = partial(sb.simulation_study, truth, sb.WeibullMLE(shape=1), n, random_state=0)
    upper = run(alternative="less", n_replicates=300)
    row = upper.table["WeibullMLE", "scale"]
    too_low = stats.gamma(n, scale=1 / n).cdf(1 / (1 + z / n**0.5))
    assert abs(row["below_truth"] - too_low) < 3 * row["below_truth_se"]
    assert (row["above_truth"], row["no_interval"]) == (0, 0)
    assert "upper bounds" in repr(upper)

    # An exact lower bound lies above the truth just when the estimate exceeds its quantile.
    options = {"statistic": lambda d: d.mttf(), "confidence_level": 0.7, "n_replicates": 12}
    lower = run(interval="confidence_interval", alternative="greater", **options)
    estimates = lower.estimates["WeibullMLE", "statistic"]
    too_high = np.mean(estimates / 2 > stats.gamma(n, scale=1 / n).ppf(0.7))
    assert lower.table["WeibullMLE", "statistic"]["above_truth"] == too_high > 0


def test_a_batch_gives_what_single_fits_give():
    models = {"batch": sb.ClaytonBVW(), "single": make_pipeline(sb.ClaytonBVW())}
    options = {"statistic": lambda d: d.reliability(0.3), "n_replicates": 20, "random_state": 1}
    study = sb.simulation_study(LEE, models, 8, censoring=lambda X: censor_type1(X, 0.6), **options)
    assert_allclose(*study.to_frame().to_numpy(), rtol=1e-5)
    batch, single = ({m: n for (k, m), n in study.messages.items() if k == name} for name in models)
    assert batch == single
    assert len(batch) > 1


def test_only_parameters_with_the_same_meaning_are_compared():
    models = {
        "true": sb.CopulaMLE("frank", margins="lognormal"),
        "other copula": sb.CopulaMLE("independent", margins="lognormal"),
        "other margins": sb.CopulaMLE("frank"),
    }
    table = sb.simulation_study(FRANK, models, 30, n_replicates=2, random_state=0).table
    found = {
        name: {key: row["truth"] for (n, key), row in table.items() if n == name} for name in models
    }
    margins = {"scale1": 1.0, "scale2": 1.3, "shape": 1.6}
    assert list(found.values()) == [margins | {"theta": -3.0}, margins, {"theta": -3.0}]
    with pytest.raises(ValueError, match="no covariates"):
        sb.simulation_study(FRANK, sb.AFTRegressor(), 30)


def test_failures_and_warnings_are_counted():
    # Each of four units outlives 0.3 with probability S, and a fit needs each component to fail.
    study = sb.simulation_study(
        sb.distributions.IndependentDistribution(1, 1, 1),
        {"<plain>": sb.IndependentWeibull(shape=1)},
        4,
        censoring=lambda X: censor_type1(X, 0.3),
        interval=None,
        n_replicates=300,
        random_state=0,
    )
    row = study.table["<plain>", "scale1"]
    assert abs(row["failed"] - (1 - (1 - np.exp(-1.2)) ** 2)) < 3 * row["failed_se"]
    assert sum(study.messages.values()) == np.isnan(study.estimates["<plain>", "scale1"]).sum()
    assert "never failed" in repr(study)
    assert "<plain>" not in study._repr_html_()


def test_rival_families_meet_the_same_samples_on_named_statistics():
    run = partial(
        sb.simulation_study,
        LEE,
        [sb.LeeBVWEstimator(), sb.LeeBVWEstimator(shape=1.6), sb.WeinmanBVE()],
        60,
        censoring=lambda X, rng: censor_type1(X, rng.uniform(1, 3, X.shape)),
        n_replicates=4,
        random_state=0,
    )
    statistic = {"tau": lambda d: d.kendall_tau(), "R": lambda d: d.reliability([0.2, 0.4])}
    by_bootstrap = run(statistic=statistic, interval=partial(sb.bootstrap_ci, n_resamples=50))
    by_profile = run(statistic=statistic["tau"], interval="profile")
    name = "LeeBVWEstimator(shape=1.6)"
    assert_array_equal(by_bootstrap.estimates[name, "tau"], by_profile.estimates[name, "statistic"])
    assert by_bootstrap.table["WeinmanBVE", "R[1]"]["truth"] == LEE.reliability(0.4)
    # Weinman's theta1 is not Lee's.
    with pytest.raises(ValueError, match="no parameter in common"):
        run()


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # Dask's sockets may outlive the cluster
def test_a_dask_cluster_gives_the_serial_results():
    distributed = pytest.importorskip("distributed")
    X, censor = load_retinopathy(return_X_y=True)
    model = sb.MarshallOlkinBVW().fit(X, censor)
    works = [
        lambda: sb.bootstrap_ci(model, X, censor, n_resamples=600, random_state=0).low,
        lambda: sb.goodness_of_fit(model, X, censor, n_resamples=60, random_state=0).statistic,
        lambda: sb.compare_models([model, sb.LeeBVWEstimator()], X, censor).to_frame()["score"],
        lambda: sb.simulation_study(LEE, model, 20, n_replicates=60, random_state=0).to_frame(),
    ]
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        for work in works:
            serial = work()
            before = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
            with joblib.parallel_config(backend="dask"):
                assert_allclose(work(), serial, rtol=1e-9, atol=1e-12)
            after = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
            assert after > before


def test_one_parameter_and_a_rescaling_pipeline():
    study = sb.simulation_study(WEINMAN, sb.WeinmanBVE(), 9, statistic="theta1", n_replicates=2)
    assert list(study.table) == [("WeinmanBVE", "theta1")]
    pipeline = make_pipeline(FunctionTransformer(lambda X: X / 12), sb.WeinmanBVE())
    with pytest.raises(ValueError, match="changes the times"):
        sb.simulation_study(WEINMAN, pipeline, 9, n_replicates=2)
