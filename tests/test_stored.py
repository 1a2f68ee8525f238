"""Estimators pickled by earlier releases open whole. Run this file to add the present format."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from _models import ALL, LEE, SHOCK, THRESHOLD, draw, fingerprint
from numpy.testing import assert_allclose
from sklearn.base import clone

import skbivlife as sb
from skbivlife.estimators._storage import FORMAT

STORED = Path(__file__).with_name("stored")


def answers(model, X, censor):
    """Everything that depends on the stored state."""
    table = model.summary().to_frame().drop(columns="note").to_numpy().ravel()
    scores = [model.score(X, censor), model.aic(X, censor), model.log_likelihood_]
    if isinstance(model, sb.AFTRegressor):
        reliabilities = model.predict_reliability(X[:3], [0.4, 0.9])
    else:
        reliabilities = fingerprint(model)
    return np.concatenate([reliabilities.ravel(), table, scores, model.covariance_.ravel()])


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_stored_estimators_give_the_answers_that_they_gave(version):
    stored = pickle.loads((STORED / f"format{version}.pickle").read_bytes())
    assert len(stored) >= 18
    for model, X, censor, expected in stored:
        assert_allclose(answers(model, X, censor), expected, rtol=1e-6, atol=1e-12)
        assert clone(model).fit(X, censor).params_ == pytest.approx(model.params_, rel=1e-6)


def test_a_newer_format_is_refused():
    model = sb.WeinmanBVE().fit(*draw(LEE, 30))
    model._record["format"] += 1
    with pytest.raises(ValueError, match="stored by a newer skbivlife"):
        pickle.loads(pickle.dumps(model))


if __name__ == "__main__":
    cases = [
        *ALL.values(),
        (sb.LeeBVWEstimator("ye"), LEE),
        (sb.MarshallOlkinBVW(resolution=0.1), SHOCK),
        (sb.ThreeParamWeibullMLE(resolution=0.1), THRESHOLD),
    ]
    entries = []
    for model, truth in cases:
        X, censor = draw(truth, 60, seed=1)
        fitted = clone(model).fit(X, censor)
        entries.append((fitted, X, censor, answers(fitted, X, censor)))
    Z = np.random.default_rng(0).normal(size=(60, 2))
    y = sb.data.as_target(*draw(LEE, 60, seed=1))
    time, cause = LEE.rvs(60, 2).min(axis=1), 1 + np.arange(60) % 2
    systems = sb.data.from_series(time, cause, masked=np.arange(60) % 5 == 0, since=0.7 * time)
    for model, X, censor in [
        (sb.AFTRegressor(), Z, sb.data.as_target(*draw(THRESHOLD, 60, seed=1))),
        (sb.AFTRegressor(sb.CopulaMLE("frank"), effects="separate", alpha=0.1), Z, y),
        (sb.AFTRegressor(paired=[(0, 1)]), Z, y),
        (sb.AFTRegressor(sb.FreundBVW()), Z, y),
        (sb.IndependentWeibull(common_shape=False), *systems),
    ]:
        entries.append((model.fit(X, censor), X, censor, answers(model, X, censor)))
    STORED.mkdir(exist_ok=True)
    with (STORED / f"format{FORMAT}.pickle").open("xb") as file:  # never over an old one
        pickle.dump(entries, file, protocol=4)
