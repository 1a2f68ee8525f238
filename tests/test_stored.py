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
    return np.concatenate([fingerprint(model).ravel(), table, scores, model.covariance_.ravel()])


@pytest.mark.parametrize("version", [1])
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
    STORED.mkdir(exist_ok=True)
    with (STORED / f"format{FORMAT}.pickle").open("xb") as file:  # never over an old one
        pickle.dump(entries, file, protocol=4)
