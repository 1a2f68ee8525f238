"""What every estimator must satisfy."""

import copy
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from _models import ALL, LEE, LIKELIHOODS, PAIRS, SINGLES, draw, fingerprint, over
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import skbivlife as sb

seeds = st.integers(0, 10_000)
few = settings(max_examples=4)
# Valid samples may put a moment estimate or a threshold at its edge, which is reported.
at_edges = pytest.mark.filterwarnings(
    "ignore:The moment equation for", "ignore:The likelihood has no local maximum"
)


@over(ALL)
def test_recovers_the_truth(model, truth):
    fitted = clone(model).fit(*draw(truth, 20_000))
    if fitted.n_features_in_ == 1:
        expected = truth.reliability(np.array([0.9, 1.4, 2.0]))
    else:
        expected = [truth.reliability([0.4, 0.9, 1.5], system) for system in (1, 2, "series")]
    # Three standard errors of a relative frequency.
    assert_allclose(fingerprint(fitted), expected, atol=3 * np.sqrt(0.25 / 20_000))
    assert fitted.converged_
    assert fitted.at_boundary_ == ()


@over(ALL)
def test_fitted_attributes(model, truth):
    X, censor = draw(truth, 200)
    fitted = clone(model).fit(X, censor)
    assert list(fitted.standard_errors_) == list(fitted.params_)
    assert all(getattr(fitted, f"{name}_") == value for name, value in fitted.params_.items())
    errors = list(fitted.standard_errors_.values())
    assert_allclose(np.sqrt(fitted.covariance_.diagonal()), errors)
    gaps = np.diff(np.unique(X)) if X.ndim == 1 else abs(np.diff(X[~censor.any(axis=1)]))
    assert fitted.resolution_ == gaps[gaps > 0].min()
    assert fitted.sample(7, random_state=1).shape == (7, *X.shape[1:])
    assert_array_equal(fitted.sample(7, random_state=1), fitted.sample(7, random_state=1))

    scores = fitted.score_samples(X, censor)
    n_free = (fitted.aic(X, censor) + 2 * scores.sum()) / 2
    assert n_free == pytest.approx(np.count_nonzero(errors) - getattr(model, "symmetric", 0))
    assert fitted.score(X, censor) == pytest.approx(scores.mean())
    assert fitted.bic(X, censor) == pytest.approx(n_free * np.log(200) - 2 * scores.sum())
    assert f"AIC {fitted.aic(X, censor):.3f}" in repr(fitted.summary())


@at_edges
@over(ALL)
@few
@given(seed=seeds, power=st.integers(-12, 12))
def test_a_change_of_unit_changes_only_scales(model, truth, seed, power):
    X, censor, unit = *draw(truth, 80, seed), 10.0**power
    plain, scaled = clone(model).fit(X, censor), clone(model).fit(X * unit, censor)
    assert_allclose(fingerprint(scaled, unit), fingerprint(plain), rtol=1e-7)
    # A density is per unit time for each distinct failure time.
    failures = (
        ~censor if X.ndim == 1 else (~censor).sum(1) - (~censor.any(1) & (X[:, 0] == X[:, 1]))
    )
    shift = scaled.score_samples(X * unit, censor) - plain.score_samples(X, censor)
    assert_allclose(shift, -np.log(unit) * failures, atol=1e-6)


@at_edges
@over(ALL)
@few
@given(seed=seeds)
def test_row_order_does_not_matter(model, truth, seed):
    X, censor = draw(truth, 80, seed)
    order = np.random.default_rng(seed).permutation(80)
    plain, mixed = clone(model).fit(X, censor), clone(model).fit(X[order], censor[order])
    assert mixed.params_ == pytest.approx(plain.params_, rel=1e-7)


@at_edges
@over(PAIRS)
@few
@given(seed=seeds)
def test_swapped_columns_swap_the_components(model, truth, seed):
    X, censor = draw(truth, 80, seed)
    plain, swapped = clone(model).fit(X, censor), clone(model).fit(X[:, ::-1], censor[:, ::-1])
    assert_allclose(fingerprint(swapped)[[1, 0, 2]], fingerprint(plain), rtol=1e-7)


@at_edges
@over(ALL)
@few
@given(seed=seeds)
def test_weights_are_copies(model, truth, seed):
    X, censor = draw(truth, 80, seed)
    weight = np.random.default_rng(seed).integers(0, 4, 80)
    copies = np.repeat(X, weight, axis=0), np.repeat(censor, weight, axis=0)
    weighted, copied = clone(model).fit(X, censor, weight), clone(model).fit(*copies)
    assert weighted.params_ == pytest.approx(copied.params_, rel=1e-7)
    assert weighted.standard_errors_ == pytest.approx(copied.standard_errors_, 1e-5, nan_ok=True)
    assert weighted.log_likelihood_ == pytest.approx(copied.log_likelihood_)
    assert weighted.bic(X, censor, weight) == pytest.approx(copied.bic(*copies))


cells = st.tuples(st.sampled_from([1e-9, 1.0, 1.0, 2.0, 2.000001, 3.5, 7.0, 1e7]), st.booleans())


@over(ALL)
@settings(max_examples=25)
@given(rows=st.lists(st.tuples(cells, cells), min_size=1, max_size=9))
def test_a_finite_answer_or_a_clear_error(model, truth, rows):
    table = np.array(rows) if hasattr(truth, "marginals") else np.array(rows)[:, 0]
    X, censor, model = table[..., 0], table[..., 1], clone(model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            model.fit(X, censor)
        except ValueError as error:
            refusal = error
        else:
            refusal = None
    if refusal is not None:
        assert type(refusal) is ValueError
        assert len(str(refusal)) > 60
        assert not hasattr(model, "params_")
        return
    assert model.converged_
    assert np.isfinite(fingerprint(model)).all()
    if not any("range of floats" in str(warning.message) for warning in caught):
        assert np.isfinite([*model.params_.values(), model.score(X, censor)]).all()


@over(ALL)
def test_every_form_of_table_gives_the_same_fit(model, truth):
    X, censor = draw(truth, 120)
    X = np.ceil(X * 4096)
    expected = clone(model).fit(X, censor).params_
    frozen = np.repeat(X, 2, axis=0)[::2]
    frozen.flags.writeable = False
    empty = np.full((2, *X.shape[1:]), np.nan)
    forms = [
        (X.tolist(), censor.tolist()),
        (X.astype(int), censor.astype(int)),
        (X.astype("f4"), np.where(censor, " Suspended", "FAILED ")),
        (frozen, np.where(censor, "S", "F")),
        (pd.DataFrame(X).astype("Int64"), pd.DataFrame(censor).astype("boolean")),
        (pl.DataFrame(X), pl.DataFrame(censor)),
        (X.astype(int).astype("m8[D]"), censor),
        (np.concatenate([X, empty]), np.concatenate([censor, empty])),
    ]
    for form in forms:
        assert clone(model).fit(*form).params_ == pytest.approx(expected, rel=1e-12)


@over(ALL)
def test_input_is_left_alone_and_a_failed_fit_changes_nothing(model, truth):
    X, censor = draw(truth, 100)
    before, weight, fitted = (X.copy(), censor.copy()), np.ones(100), clone(model)
    with pytest.raises(ValueError, match="Nothing failed"):
        fitted.fit(X, True)
    for method in (
        fitted.summary,
        fitted.sample,
        lambda: fitted.reliability(1),
        lambda: fitted.score(X),
    ):
        with pytest.raises(NotFittedError):
            method()
    state = copy.copy(vars(fitted.fit(X, censor, weight)))
    assert_array_equal((X, censor), before)
    assert X.flags.writeable
    assert weight.flags.writeable
    with pytest.raises(ValueError, match="Nothing failed"):
        fitted.fit(X, True)
    assert all(vars(fitted)[name] is value for name, value in state.items())


@over(ALL)
def test_bad_times_and_arguments_are_refused(model, truth):
    X, censor = draw(truth, 50)
    for value, cause in ((-1.0, "[Nn]egative"), (np.inf, "infinite")):
        bad = X.copy()
        bad[7] = value
        with pytest.raises(ValueError, match=f"{cause}.*row 7"):
            clone(model).fit(bad, censor)
    with pytest.raises(ValueError, match="column"):
        clone(model).fit(np.ones((50, 3)))
    with pytest.raises(ValueError, match="resolution must be"):
        clone(model).set_params(resolution=0).fit(X, censor)
    with pytest.raises(ValueError, match="not negative or missing"):
        clone(model).fit(X, censor).reliability([1, np.nan])


@over(LIKELIHOODS | {"mle": SINGLES["mle"]})
def test_a_failure_at_time_zero_needs_a_resolution(model, truth):
    X, censor = draw(truth, 100)
    X.flat[6], censor.flat[6] = 0.0, False
    if isinstance(model, sb.WeinmanBVE):  # an exponential density is finite there
        assert np.isfinite(clone(model).fit(X, censor).score(X, censor))
    else:
        with pytest.raises(ValueError, match=r"time 0 \(row [36]\).*resolution="):
            clone(model).fit(X, censor)
    assert np.isfinite(clone(model).set_params(resolution=0.2).fit(X, censor).score(X, censor))


def test_a_fit_keeps_its_own_settings():
    X, censor = draw(LEE, 100)
    model = sb.LeeBVWEstimator(common_shape=False).fit(X, censor)
    aic = model.aic(X, censor)
    model.set_params(common_shape=True, resolution=0.5)
    assert model.aic(X, censor) == aic
    assert not hasattr(model.fit(X, censor), "alpha1_")


def test_inverted_flags_are_noticed():
    X, censor = draw(LEE, 100)
    with pytest.warns(UserWarning, match="censor looks inverted"):
        sb.IndependentWeibull(shape=1).fit(X, ~censor)


def test_parameters_beyond_the_range_of_floats_leave_the_rest_intact():
    X = LEE.rvs(100, 0) ** 0.02
    for model in (sb.LeeBVWEstimator(), sb.MarshallOlkinBVW(), sb.FreundBVW()):
        expected = clone(model).fit(X).reliability(0.99)
        for unit in (1e-12, 1e12):
            with pytest.warns(UserWarning, match="beyond the range of floats"):
                model.fit(X * unit)
            assert model.reliability(0.99 * unit) == pytest.approx(expected)
            assert model.summary().to_frame().loc["shape", "standard_error"] > 0


@over(ALL)
def test_summary(model, truth):
    X, censor = draw(truth, 200)
    names = ["<b>one</b>", "two & more"][: X.ndim]
    fitted = clone(model).fit(pd.DataFrame(X, columns=names), censor)
    summary = fitted.summary()
    frame = summary.to_frame()
    assert frame["estimate"][list(fitted.params_)].to_dict() == fitted.params_
    assert ("kendall_tau" in frame.index) == (X.ndim == 2)
    shown = frame.dropna()
    assert ((shown["low"] < shown["estimate"]) & (shown["estimate"] < shown["high"])).all()
    assert (shown["low"].drop(["kendall_tau", "location", "theta"], errors="ignore") > 0).all()
    assert f"{(~censor.reshape(200, -1)[:, 0]).sum()} failures" in repr(summary)
    assert "&lt;b&gt;one" in summary._repr_html_()
    assert "<b>" not in summary._repr_html_()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_flags_with_swapped_column_names_are_refused(frame):
    X, censor = frame({"a": [1, 2, 4], "b": [3, 1, 5]}), frame({"b": [0, 0, 1], "a": [0, 0, 0]})
    with pytest.raises(ValueError, match="matched by position"):
        sb.WeinmanBVE().fit(X, censor)
