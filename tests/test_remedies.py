"""No message is a dead end: what it names exists, and doing what it says gives a result."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from _models import LEE, MOMENTS, SHOCK, SINGLES, THRESHOLD
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, PolynomialFeatures

import skbivlife as sb
from skbivlife import data
from skbivlife.model_selection import CensoredKFold

LIVES = LEE.rvs(30, 0)
X, CENSOR = data.censor_type1(LIVES, 1.4)
TIME, ALIVE = X[:, 0], CENSOR[:, 0]
FIRST, CAUSE = LIVES.min(axis=1), 1 + LIVES.argmin(axis=1)
VISIT = np.floor(LIVES * 4) / 4
ENTRY = data.with_entry(CENSOR, X.min(axis=1) / 2)
MASKED = data.from_series(FIRST, CAUSE, masked=np.arange(30) < 9)
TWO_INSPECTIONS = data.from_intervals(
    np.repeat([0, 100, 200], [5, 20, 75]), np.repeat([100, 200, np.inf], [5, 20, 75])
)

PAIR_MODELS = [
    sb.LeeBVWEstimator(),
    sb.MarshallOlkinBVW(),
    sb.WeinmanBVE(),
    sb.FreundBVW(),
    sb.ClaytonBVW(),
    sb.MarshallOlkinCopula("kendall"),
    *(model for model, _ in MOMENTS.values()),
]
SINGLE_MODELS = [sb.WeibullMLE(), *(model for model, _ in SINGLES.values())]
AWKWARD_PAIRS = {
    "one column": (TIME, ALIVE),
    "one component never fails": (X, CENSOR | [False, True]),
    "separate tests": data.from_life_tests((TIME, ALIVE), (X[:, 1], CENSOR[:, 1])),
    "a component and the system": data.from_life_tests((TIME, ALIVE), system=(FIRST, CAUSE)),
    "series": data.censor_series(LIVES),
    "series with one cause": data.from_series(FIRST, np.ones(30)),
    "masked causes": MASKED,
    "all tied": (np.c_[TIME, TIME], np.c_[ALIVE, ALIVE]),
    "proportional": (np.outer(LIVES[:, 0], [1, 2]), None),
    "intervals": data.from_intervals(VISIT, VISIT + 0.25),
    "late entry": (X, ENTRY),
    "random stops": data.censor_type1(LIVES, np.linspace(0.5, 2, 30)),
    "a failure at 0": (np.where(X.min() == X, 0, X), CENSOR),
}
AWKWARD_SINGLES = {
    "one failure, the last": ([9, 5, 5], [0, 1, 1]),
    "two columns": (X, CENSOR),
    "two failures": ([3, 5, 9], [0, 0, 1]),
    "two inspections": TWO_INSPECTIONS,
    "late entry of units": (TIME, data.with_entry(ALIVE, TIME / 2)),
    "tied first failures": ([1] * 9 + [2, 3, 4], None),
}
SETTINGS = {"shape": 2.0, "resolution": 0.1, "delta": 0.5}


def offered(model, message):
    """Yield the estimators that a message tells the user of `model` to try."""
    for name, arguments in re.findall(r"\b([A-Z]\w+)(\([^)]*\))?", message):
        if name in sb.__all__ and name != "AFTRegressor":
            yield eval(name + (arguments or "()").replace("...", "0.1"), vars(sb).copy())
    changes = {name: value for name, value in SETTINGS.items() if f"{name}=" in message}
    changes |= dict(re.findall(r'(?<!\()\b(method|margins|copula)="(\w+)"', message))
    for name in changes.keys() & model.get_params().keys():
        yield clone(model).set_params(**{name: changes[name]})


def leads_to_a_fit(model, table, steps, seen):
    """Tell whether a model fits, or its refusal leads to one that does within some steps."""
    if repr(model) not in seen:
        try:
            clone(model).fit(*table)
            seen[repr(model)] = None
        except ValueError as error:
            seen[repr(model)] = str(error)
    message = seen[repr(model)]
    if message is None:
        return True
    others = offered(model, message) if steps else ()
    return any(leads_to_a_fit(other, table, steps - 1, seen) for other in others)


@pytest.mark.parametrize(
    ("models", "table"),
    [(PAIR_MODELS, table) for table in AWKWARD_PAIRS.values()]
    + [(SINGLE_MODELS, table) for table in AWKWARD_SINGLES.values()],
    ids=[*AWKWARD_PAIRS, *AWKWARD_SINGLES],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_refusal_of_a_fit_leads_to_one_that_works(models, table):
    seen = {}
    stuck = [model for model in models if not leads_to_a_fit(model, table, 3, seen)]
    assert {repr(model): seen[repr(model)] for model in stuck} == {}


@pytest.mark.parametrize("model", [*PAIR_MODELS, sb.IndependentWeibull()], ids=repr)
def test_one_component_alone_is_sent_to_the_plain_weibull(model):
    times, censor = data.from_life_tests(component2=(TIME, ALIVE))
    with pytest.raises(ValueError, match="no time in any row") as refusal:
        model.fit(times, censor)
    call = re.search(r"WeibullMLE.*\)", str(refusal.value))[0]
    fitted = eval(call, {"WeibullMLE": sb.WeibullMLE, "X": times, "censor": censor})
    assert fitted.params_ == sb.WeibullMLE().fit(TIME, ALIVE).params_


def test_two_inspections_of_one_lifetime():
    with pytest.raises(ValueError, match=r"WeibullMLE\(\)"):
        sb.ThreeParamWeibullMLE().fit(*TWO_INSPECTIONS)
    # From R's survreg.
    expected = {"shape": 2.48763, "scale": 330.020}
    assert sb.WeibullMLE().fit(*TWO_INSPECTIONS).params_ == pytest.approx(expected, rel=1e-5)


def test_a_test_without_failures():
    with pytest.raises(ValueError, match=r"zero_failure_bound\(ages, shape="):
        sb.WeibullMLE(shape=2).fit(np.full(20, 1000), True)
    # The scale at which 20 units outlive 1,000 hours with probability 0.05.
    expected = 1000 * np.sqrt(20 / -np.log(0.05))
    assert sb.zero_failure_bound(np.full(20, 1000), shape=2).scale == pytest.approx(expected)


def lee(**settings):
    return sb.LeeBVWEstimator(**settings).fit(X, CENSOR)


def spacings():
    return sb.ThreeParamWeibullMPS().fit(SHIFTED)


def fit_test(model, *table, **options):
    return sb.goodness_of_fit(model, *table, n_resamples=3, random_state=0, **options)


def search(**options):
    return GridSearchCV(sb.IndependentWeibull(), {"shape": [1, 2]}, cv=2, **options)


def expected_information(**settings):
    return sb.MarshallOlkinBVW(**{"information": "expected"} | settings)


def regress(step="passthrough", **settings):
    pipeline = make_pipeline(step, sb.AFTRegressor(**settings))
    return pipeline.fit(GROUPS[:, None] % 3, data.as_target(X, CENSOR))


def simulate(resampling):
    options = {"method": "percentile", "confidence_level": 0.5, "n_resamples": 30}
    options |= {"statistic": "alpha", "censoring": "type1", "random_state": 0}
    return sb.bootstrap_ci(lee(), X, CENSOR, resampling=resampling, **options)


SHIFTED = THRESHOLD.rvs(25, 0)
TIED = SHOCK.rvs(40, 0)
OPPOSED = np.c_[LIVES[:, 0], 1 / LIVES[:, 0]]
SERIES = data.censor_series(LIVES)
TWO_MODES = data.from_series(
    [3, 8, 20, 35, 60, 110, 170, 190, 215, 240, 260, 280, 300, 300, 300, 300],
    np.repeat([1, 2, 0], [7, 5, 4]),
)
APART = sb.IndependentWeibull()
GROUPS = np.arange(30) % 6
WIDE = np.c_[X, GROUPS]
SELECTING = make_pipeline(FunctionTransformer(lambda table: table[:, :2]), APART)
FLAGS = pd.DataFrame(CENSOR, columns=["c1", "c2"])
TIMES = pd.DataFrame(X, columns=["t1", "t2"])

# The words of a message, a call that gives it, and the call that it recommends.
REMEDIES = {
    r"with masked=": (
        lambda: data.from_series([3, 5], [1, None]),
        lambda: data.from_series([3, 5], [1, None], masked=[False, True]),
    ),
    r"fit WeibullMLE\(\) to the systems' times": (
        lambda: clone(APART).fit(*data.from_series(FIRST, CAUSE, masked=FIRST > 0)),
        lambda: sb.WeibullMLE().fit(FIRST),
    ),
    r"zero_failure_bound\(X\[:, 1\], shape=": (
        lambda: clone(APART).fit(X, CENSOR | [False, True]),
        lambda: sb.zero_failure_bound(X[:, 1], shape=2),
    ),
    r"interval from 0, with skbivlife.data.from_intervals": (
        lambda: sb.WeibullMLE().fit([0, 2, 3]),
        lambda: sb.WeibullMLE().fit(*data.from_intervals([0, 2, 3], [1, 2, 3])),
    ),
    r"IndependentWeibull\(common_shape=False\)": (
        lambda: clone(APART).fit(*TWO_MODES),
        lambda: sb.IndependentWeibull(common_shape=False).fit(*TWO_MODES),
    ),
    r"need common_shape=False": (
        lambda: lee(shape=(1, 2)),
        lambda: lee(shape=(1, 2), common_shape=False),
    ),
    r"needs a fixed shape: pass shape=": (
        lambda: expected_information().fit(X, CENSOR),
        lambda: expected_information(shape=1.6).fit(X, CENSOR),
    ),
    r'Use information="observed"': (
        lambda: expected_information(shape=1.6).fit(X, ENTRY),
        lambda: expected_information(shape=1.6, information="observed").fit(X, ENTRY),
    ),
    r"Lower min_location": (
        lambda: sb.ThreeParamWeibullMPS(min_location=5).fit(SHIFTED),
        spacings,
    ),
    r"pass censor=False": (lambda: lee().score(X), lambda: lee().score(X, False)),
    r"censor\.loc\[X\.index\]": (
        lambda: sb.WeinmanBVE().fit(TIMES, FLAGS[::-1]),
        lambda: sb.WeinmanBVE().fit(TIMES, FLAGS[::-1].loc[TIMES.index]),
    ),
    r"refit=True": (
        lambda: sb.delta_method(search(refit=False).fit(X, CENSOR)),
        lambda: sb.delta_method(search().fit(X, CENSOR)),
    ),
    r"Fit the search first": (
        lambda: fit_test(search(), X, CENSOR, sample_weight=2),
        lambda: fit_test(search().fit(X, CENSOR), X, CENSOR, sample_weight=2),
    ),
    r"confidence_interval": (
        lambda: sb.profile_ci(spacings(), SHIFTED),
        lambda: sb.confidence_interval(spacings(), SHIFTED, statistic=lambda d: d.b_life(0.5)),
    ),
    r'resampling="parametric"': (lambda: simulate("cases"), lambda: simulate("parametric")),
    r"the step as resolution=": (
        lambda: sb.independence_test(sb.MarshallOlkinBVW(), TIED),
        lambda: sb.independence_test(sb.MarshallOlkinBVW(resolution=0.1), TIED),
    ),
    r"LeeBVWEstimator\(\) with delta=None": (
        lambda: sb.independence_test(lee(delta=0.5), X, CENSOR),
        lambda: sb.independence_test(lee(), X, CENSOR),
    ),
    r'Use censoring="auto"': (
        lambda: fit_test(APART, X, CENSOR, censoring="none"),
        lambda: fit_test(APART, X, CENSOR, censoring="auto"),
    ),
    r"as lambda X: censor_type1\(X, 100\) does": (
        lambda: fit_test(APART, X, CENSOR, censoring=lambda X: X),
        lambda: fit_test(APART, X, CENSOR, censoring=lambda X: data.censor_type1(X, 100)),
    ),
    r'Pass system="series"': (
        lambda: sb.metrics.neg_integrated_brier_score(lee(), *SERIES),
        lambda: sb.metrics.neg_integrated_brier_score(lee(), *SERIES, system="series"),
    ),
    r"as a GroupKFold": (
        lambda: sb.compare_models([APART], X, CENSOR, cv=CensoredKFold(), groups=GROUPS),
        lambda: sb.compare_models([APART], X, CENSOR, cv=GroupKFold(2), groups=GROUPS),
    ),
    r"cv=list\(CensoredKFold\(\).split\(times, censor\)\)": (
        lambda: list(CensoredKFold().split(WIDE, CENSOR)),
        lambda: GridSearchCV(SELECTING, {}, cv=list(CensoredKFold().split(X, CENSOR))).fit(
            WIDE, CENSOR
        ),
    ),
    r"a model such as LeeBVWEstimator": (
        lambda: sb.dabrowska(X, ENTRY),
        lambda: sb.LeeBVWEstimator().fit(X, ENTRY),
    ),
    r"empirical_reliability with system=1 or 2": (
        lambda: sb.dabrowska(*AWKWARD_PAIRS["separate tests"]),
        lambda: sb.empirical_reliability(*AWKWARD_PAIRS["separate tests"], 0.5, system=1),
    ),
    r'system="series" in empirical_reliability.*empirical_incidence': (
        lambda: sb.empirical_reliability(*MASKED, 0.5, system=1),
        lambda: (sb.empirical_reliability(*MASKED, 0.5), sb.empirical_incidence(*MASKED, 0.5)),
    ),
    r'OneHotEncoder\(drop="first"\).*alpha above 0': (
        lambda: regress(OneHotEncoder()),
        lambda: (regress(OneHotEncoder(drop="first")), regress(OneHotEncoder(), alpha=0.1)),
    ),
    r"include_bias=False": (
        lambda: regress(PolynomialFeatures()),
        lambda: regress(PolynomialFeatures(include_bias=False)),
    ),
    r"Leave out effects.*LeeBVWEstimator": (
        lambda: regress(estimator=sb.FreundBVW(), effects="separate"),
        lambda: regress(estimator=sb.LeeBVWEstimator(), effects="separate"),
    ),
    r"needs a likelihood fit.*CopulaMLE\(\)": (
        lambda: regress(estimator=sb.MarshallOlkinCopula()),
        lambda: regress(estimator=sb.CopulaMLE()),
    ),
    r"at=": (
        lambda: sb.reliability_ci(regress(), 1),
        lambda: sb.reliability_ci(regress(), 1, at=[[2]]),
    ),
    r'method="moments" is consistent': (
        lambda: sb.MarshallOlkinCopula("osmetti").fit(*data.censor_type1(TIED, 1.4)),
        lambda: sb.MarshallOlkinCopula("moments").fit(*data.censor_type1(TIED, 1.4)),
    ),
    r'Use margins="exponential"': (
        lambda: sb.MarshallOlkinCopula().fit(np.ones((9, 2))),
        lambda: sb.MarshallOlkinCopula(margins="exponential").fit(np.ones((9, 2))),
    ),
    r'or use copula="independent"': (
        lambda: sb.CopulaMLE("frank", margins="lognormal").fit(OPPOSED),
        lambda: sb.CopulaMLE("independent", margins="lognormal").fit(OPPOSED),
    ),
    r"give every model the same": (
        lambda: sb.compare_models([APART, sb.WeinmanBVE(resolution=0.1)], X, CENSOR, cv=2),
        lambda: sb.compare_models([APART, sb.WeinmanBVE()], X, CENSOR, cv=2),
    ),
    r"as_target\(times, censor\)": (
        lambda: sb.AFTRegressor().fit(GROUPS[:, None], TIME),
        lambda: sb.AFTRegressor().fit(GROUPS[:, None], data.as_target(TIME, ALIVE)),
    ),
}


@pytest.mark.parametrize("words", REMEDIES)
def test_the_recommended_call_works_without_a_warning(words):
    trouble, remedy = REMEDIES[words]
    with pytest.raises((ValueError, TypeError, UserWarning), match=words):
        trouble()
    remedy()


def messages():
    """Yield the sentences in the package's source that are not docstrings."""
    for path in Path(sb.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in set(nodes) - docstrings:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node.value.count(" ") > 2 and path.parent.name != "datasets":
                yield node.value


def test_every_estimator_and_argument_that_a_message_names_exists():
    public = vars(sb) | vars(data) | vars(sb.model_selection) | vars(sb.plotting)
    public |= vars(sb.distributions.LeeDistribution)
    for message in messages():
        for name in re.findall(r"\b\w+(?:MLE|BVW|BVE|MPS|MME|_ci)\b|\b(?:from|plot)_\w+", message):
            assert name in public, message
        for name, arguments in re.findall(r"\b(\w+)\(([^()]*=[^()]*)\)", message):
            if callable(public.get(name)):
                known = inspect.signature(public[name]).parameters
                assert set(re.findall(r"(\w+)=", arguments)) <= set(known), message
