"""Our functions see a pipeline's raw table, and tell what its steps did to the pairs."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler, StandardScaler

import skbivlife as sb
from skbivlife.datasets import load_retinopathy
from skbivlife.estimators._unwrap import unwrap

EYES = load_retinopathy(as_frame=True)
TIMES, FLAGS = EYES.data, EYES.censor
X, CENSOR = TIMES.to_numpy(), FLAGS.to_numpy()
MODEL = sb.LeeBVWEstimator().fit(X, CENSOR)

# The test settings turn a warning into an error, so these stop where the user is told.
USES = {
    "profile": sb.profile_ci,
    "bootstrap": sb.bootstrap_ci,
    "best interval": sb.confidence_interval,
    "independence": sb.independence_test,
    "goodness of fit": sb.goodness_of_fit,
    "Brier score": sb.metrics.neg_integrated_brier_score,
    "plot": sb.plotting.plot_pairs,
}


def piped(step):
    return make_pipeline(step, sb.LeeBVWEstimator())


def selecting(*names):
    return piped(ColumnTransformer([("times", "passthrough", list(names))]))


def compare(model, *table):
    return sb.compare_models([model], *table, cv=2)


@pytest.mark.parametrize("use", [*USES.values(), compare], ids=[*USES, "comparison"])
def test_steps_that_reorder_or_rescale_the_columns(use):
    swapping = selecting("time2", "time1").fit(TIMES, CENSOR)
    with pytest.raises(UserWarning, match="reorders the columns of X"):
        use(swapping, TIMES, CENSOR)
    scaling = piped(StandardScaler(with_mean=False)).fit(X, CENSOR)
    with pytest.raises(UserWarning, match="rescales each column"):
        use(scaling, X, CENSOR)
    shuffled = TIMES.sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match="different pandas indexes"):
        use(selecting("time1", "time2").fit(shuffled, FLAGS), shuffled, FLAGS)


def test_a_pipeline_that_is_not_fitted_yet():
    with pytest.raises(UserWarning, match="reorders"):
        sb.independence_test(selecting("time2", "time1"), EYES.frame, FLAGS)
    with pytest.raises(UserWarning, match="rescales each column"):
        sb.independence_test(piped(MaxAbsScaler()), MODEL.sample(50, 0))


def test_names_that_survive_the_steps_are_checked_by_the_fit():
    with pytest.raises(UserWarning, match=r"crossed.*times__time2"):
        selecting("time2", "time1").set_output(transform="pandas").fit(TIMES, FLAGS)


@pytest.mark.parametrize(
    ("pipeline", "table", "flags"),
    [
        (selecting("time1", "time2"), EYES.frame.iloc[:, ::-1], CENSOR),
        (selecting("time2", "time1"), TIMES, FLAGS.iloc[:, ::-1]),
        (piped(FunctionTransformer(lambda t: t / 12)), X, CENSOR),
        (piped(FunctionTransformer(lambda t: t / [1, 24])), X * [1, 24], CENSOR),
    ],
    ids=["selected", "flags reordered too", "one unit", "brought to one unit"],
)
def test_sound_steps_are_quiet(pipeline, table, flags):
    expected = sb.independence_test(MODEL, X, CENSOR).pvalue
    assert sb.independence_test(pipeline, table, flags).pvalue == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_the_data_of_the_fit_with_swapped_columns(use):
    with pytest.raises(UserWarning, match="columns swapped"):
        use(MODEL, X[::-1, ::-1], CENSOR[::-1, ::-1])


def test_swapped_causes_of_series_systems():
    times, censor = sb.data.censor_series(MODEL.sample(50, 0))
    model = sb.IndependentWeibull().fit(times, censor)
    model.score(times, censor)
    with pytest.raises(UserWarning, match="columns swapped"):
        model.score(times, censor[:, ::-1])


def test_a_frozen_estimator_is_opened():
    pipeline = make_pipeline(FunctionTransformer(np.asarray), FrozenEstimator(MODEL))
    for frozen in (FrozenEstimator(MODEL), pipeline, FrozenEstimator(pipeline.fit(X, CENSOR))):
        assert unwrap(frozen).estimator is MODEL
    test = sb.independence_test(FrozenEstimator(MODEL), pd.DataFrame(X), CENSOR)
    assert test.pvalue == sb.independence_test(MODEL, X, CENSOR).pvalue
