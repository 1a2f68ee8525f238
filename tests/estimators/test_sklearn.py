"""The estimators inside scikit-learn, and the score that chooses among them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from _models import ALL, LEE, SHOCK, WEINMAN, draw, over
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import __version__ as sklearn_version
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score, learning_curve
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

import skbivlife as sb
from skbivlife import data
from skbivlife.datasets import load_retinopathy

EYES = load_retinopathy(return_X_y=True)
FAMILIES = [sb.LeeBVWEstimator(), sb.MarshallOlkinBVW(), sb.WeinmanBVE()]
routing = pytest.mark.parametrize("routing", [False, True], ids=["plain", "routed"])


def by_hand(model, X, censor, weight=None):
    weight = np.ones(len(X)) if weight is None else weight
    return [
        clone(model).fit(X[a], censor[a], weight[a]).score(X[b], censor[b], weight[b])
        for a, b in KFold(3).split(X)
    ]


def search(**options):
    return GridSearchCV(Pipeline([("model", FAMILIES[0])]), {"model": FAMILIES}, **options)


@routing
@over(ALL)
def test_cross_validation_hands_censor_to_the_score(model, truth, routing):
    X, censor = draw(truth, 240)
    with config_context(enable_metadata_routing=routing):
        for estimator in (model, make_pipeline(FunctionTransformer(), model)):
            assert_array_equal(
                cross_val_score(estimator, X, censor, cv=3), by_hand(model, X, censor)
            )


@routing
def test_searches_and_learning_curves_in_two_processes(routing):
    with config_context(enable_metadata_routing=routing):
        fitted = search(cv=3, n_jobs=2).fit(*EYES)
        curve = learning_curve(FAMILIES[1], *EYES, cv=3, train_sizes=[0.7, 1.0], n_jobs=2)
    expected = [np.mean(by_hand(model, *EYES)) for model in FAMILIES]
    assert_allclose(fitted.cv_results_["mean_test_score"], expected)
    assert fitted.score(*EYES) == clone(FAMILIES[np.argmax(expected)]).fit(*EYES).score(*EYES)
    assert curve[2][1, 0] == pytest.approx(by_hand(FAMILIES[1], *EYES)[0])


def test_censor_by_name_is_right_with_routing_and_warns_without():
    (X, censor), grid = EYES, {"common_shape": [True]}
    weight = np.arange(len(X)) % 3 + 1
    expected = np.mean(by_hand(FAMILIES[0], X, censor, weight))
    with config_context(enable_metadata_routing=True):
        # scikit-learn 1.6 routes nothing but weights to a pipeline's score, which then warns.
        piped = [] if sklearn_version.startswith("1.6.") else [search(cv=3)]
        for routed in (GridSearchCV(FAMILIES[0], grid, cv=3), *piped):
            routed.fit(X, censor=censor, sample_weight=weight)
            assert routed.cv_results_["mean_test_score"][0] == pytest.approx(expected)
    with pytest.warns(UserWarning, match=r"search.fit\(X, censor\), not"):
        GridSearchCV(FAMILIES[0], grid, cv=3).fit(X, censor=censor)
    model = sb.WeinmanBVE().fit(X, y=censor)
    assert model.score(X, False) == model.score(X, np.zeros_like(censor))
    with pytest.raises(TypeError, match="twice"):
        model.fit(X, censor, censor=censor)


@routing
def test_intervals_and_entry_pass_through_a_search(routing):
    lower = np.floor(LEE.rvs(300, 0) * 5) / 5
    X, censor = data.from_intervals(lower, np.where(lower < 1.5, lower + 0.2, np.inf))
    censor = data.with_entry(censor, lower.min(axis=1) / 2)
    with config_context(enable_metadata_routing=routing):
        scores = search(cv=3).fit(X, censor).cv_results_["mean_test_score"]
    assert_allclose(scores, [np.mean(by_hand(model, X, censor)) for model in FAMILIES])


@pytest.mark.parametrize(("index", "truth"), list(enumerate([LEE, SHOCK, WEINMAN])))
def test_a_grid_search_picks_the_true_family_in_any_unit(index, truth):
    X, censor = draw(truth, 400)
    scores = [
        search(cv=5).fit(X * unit, censor).cv_results_["mean_test_score"] for unit in (1, 1e-9, 1e9)
    ]
    assert np.argmax(scores[0]) == index
    assert_allclose(np.diff(scores), np.diff(scores)[[0, 0, 0]], atol=1e-7)


def test_the_score_of_a_tie():
    tie = np.array([[10.0, 10.0]])
    shock, lee = sb.MarshallOlkinBVW().fit(*EYES), sb.LeeBVWEstimator().fit(*EYES)
    k, total = shock.shape_, shock.lambda1_ + shock.lambda2_ + shock.lambda12_
    diagonal = np.log(shock.lambda12_ * k * 10 ** (k - 1)) - total * 10**k
    assert shock.score(tie, False) == pytest.approx(diagonal)
    assert lee.resolution_ == pytest.approx(3.73)  # the closest two failures of one patient
    expected = lee.distribution_.logpdf(10, 10) + np.log(lee.resolution_)
    assert lee.score(tie * [1, 1 + 1e-13], False) == pytest.approx(expected)

    # Without shocks in the fit, a tie is rounding for Marshall-Olkin too.
    apart = sb.MarshallOlkinBVW().fit(*sb.datasets.load_kidney(return_X_y=True))
    densities = [margin.pdf(10) for margin in apart.distribution_.marginals]
    assert apart.score(tie, False) == pytest.approx(np.log(np.prod(densities) * apart.resolution_))


def test_the_score_of_rounded_times():
    model = sb.LeeBVWEstimator(resolution=2).fit(*EYES)
    sf = model.distribution_.sf
    expected = [
        (sf(9, 9) - sf(9, 11) - sf(11, 9) + sf(11, 11)) / 2,
        (sf(0, 3) - sf(0, 5) - sf(1, 3) + sf(1, 5)) / 4,
        (sf(9, 21) - sf(11, 21)) / 2,
        sf(0, 21),
    ]
    X, censor = [[10, 10], [0, 4], [10, 20], [np.nan, 20]], [[0, 0], [0, 0], [0, 1], [1, 1]]
    assert_allclose(model.score_samples(X, censor), np.log(expected))


@over(ALL)
def test_feature_names_tags_and_pickles(model, truth):
    X, censor = draw(truth, 100)
    frame = pd.DataFrame(X, columns=["left", "right"][: X.ndim])
    fitted = pickle.loads(pickle.dumps(clone(model).fit(frame, censor)))
    assert list(fitted.feature_names_in_) == list(frame.columns)
    assert fitted.n_features_in_ == X.ndim
    assert fitted.score(frame, censor) == clone(model).fit(X, censor).score(X, censor)
    with pytest.raises(ValueError, match="feature names should match"):
        fitted.score(frame.rename(columns={"left": "other"}), censor)
    assert not hasattr(fitted.fit(X, censor), "feature_names_in_")
    tags = get_tags(model)
    assert tags.estimator_type == "density_estimator"
    assert (tags.input_tags.allow_nan, tags.input_tags.positive_only) == (True, True)
    assert not tags.target_tags.required


class Adapter:
    """Makes lifetimes of the checks' random tables, and ignores their class labels."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = False  # the checks take it to mean "only", and break
        return tags

    def _read(self, X, censor, sample_weight=None):
        table = None if sparse.issparse(X) else np.asarray(X)
        if table is not None and table.ndim == 2 and table.size and table.dtype.kind in "fiuOc":
            table = table if table.dtype.kind == "c" else table.astype(float)
            if table.dtype.kind == "c" or (table < 0).any():  # to be refused, but not for its width
                X = np.resize(table, (table.size, self._n_components))
            elif table.shape[1] >= self._n_components:
                # Each row's times depend on that row alone, and are spread out whatever it holds.
                # A BLAS product would let the last bits depend on the other rows.
                columns = enumerate(np.nan_to_num(table).T, 1)
                mix = np.sin(sum(place * column for place, column in columns) * 997.0)
                times = 1 + (-np.log(np.c_[mix * 1e3 % 0.98, mix * 1e5 % 0.98] + 0.01)) ** 0.4
                X = times[:, : self._n_components]
        return super()._read(X, False, sample_weight)


def adapted(model):
    name = f"Adapted{type(model).__name__}"
    kind = globals().setdefault(name, type(name, (Adapter, type(model)), {"__module__": __name__}))
    return kind(**model.get_params())


EXPECTED_FAILURES = {
    "check_fit_score_takes_y": "the second argument is named censor; it also answers to y=",
    "check_n_features_in_after_fitting": "it fits four columns, and a pair has two",
    "check_fit2d_1sample": "one row is refused by its cause (no spread), not by its count",
}
OF_ONE_LIFETIME = {
    "check_fit1d": "a flat array of times is valid input",
    "check_n_features_in": "it fits two columns, and one lifetime has one",
}
DISTINCT = {type(model).__name__: (model, truth) for model, truth in reversed(ALL.values())}


@over(DISTINCT)
@pytest.mark.filterwarnings("ignore:The moment equation", "ignore:The likelihood has no local")
def test_scikit_learns_own_checks(model, truth):
    results = check_estimator(adapted(model), on_fail=None, on_skip=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    expected = EXPECTED_FAILURES | (OF_ONE_LIFETIME if model._n_components == 1 else {})
    assert {name: str(failed[name]) for name in failed.keys() - expected.keys()} == {}
    assert sum(result["status"] == "passed" for result in results) > 30
