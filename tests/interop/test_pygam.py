import numpy as np
import pandas as pd
import pygam
import pytest
from pygam import f, l, s, te

import freqsev_gam as fs

rng = np.random.default_rng(0)
N = 400
X = np.column_stack(
    [rng.uniform(0, 4, N), rng.normal(3, 1, N), rng.integers(1, 5, N), rng.uniform(0, 24, N)]
)
MEAN = np.exp(np.sin(X[:, 0]) + 0.2 * X[:, 1] + 0.3 * (X[:, 2] == 2) + 0.3 * np.cos(X[:, 3] / 3.82))
Y = {"poisson": rng.poisson(MEAN), "gamma": rng.gamma(4, MEAN / 4)}
# pyGAM rounds these to single precision, so they are eighths.
SHARES = rng.integers(2, 9, N) / 8
# Some fitted rows, and some beyond the range on both sides.
NEW = np.vstack([X[:40], [[-0.5, 7, 1, 25], [4.6, -1, 4, -3]]])

TERMS = {
    "spline": lambda: s(0),
    "every kind": lambda: s(0, n_splines=12, lam=3) + l(1, lam=20) + f(2, lam=5),
    "cyclic": lambda: s(3, basis="cp", n_splines=8, lam=2) + s(0, n_splines=4),
    "smallest cyclic": lambda: s(3, basis="cp", n_splines=4),
    "small cyclic": lambda: s(3, basis="cp", n_splines=5),
    "odd cyclic": lambda: s(3, basis="cp", n_splines=11, edge_knots=[0, 24]),
    "unpenalised cyclic": lambda: s(3, basis="cp", n_splines=7, lam=0),
    "cyclic by": lambda: s(3, basis="cp", n_splines=7, by=1),
    "narrow knots": lambda: s(0, n_splines=8, edge_knots=[3, 1]),
    "by": lambda: s(0, n_splines=6) + s(3, n_splines=7, by=1),
    "tensor": lambda: te(0, 1, n_splines=[6, 5], lam=[0.5, 8]) + f(2),
    "cyclic tensor": lambda: te(s(0, n_splines=5), s(3, n_splines=6, basis="cp", lam=4)),
    "unpenalised": lambda: s(0, n_splines=5, penalties=None) + l(1, lam=0) + f(2, lam=0),
    "dummy": lambda: f(2, coding="dummy", penalties=None) + l(0),
    "one column twice": lambda: l(3) + s(3, basis="cp", n_splines=6) + l(0) + s(0, n_splines=6),
    "two weights": lambda: s(0, n_splines=8, penalties=["derivative", "auto"], lam=[1, 2]),
}


def theirs(terms, family, **options):
    gam = pygam.GAM(terms, distribution=family, link="log", tol=1e-7, max_iter=200)
    return gam.fit(X, Y[family], **options)


@pytest.mark.parametrize("family", Y)
@pytest.mark.parametrize("name", TERMS)
def test_at_a_fixed_lam_the_predictions_are_pygams(name, family):
    model = fs.from_pygam(TERMS[name](), X, Y[family], family, lam="terms")
    gam = theirs(TERMS[name](), family)
    np.testing.assert_allclose(model.predict(NEW), gam.predict(NEW), rtol=1e-5)
    assert model.edf == pytest.approx(gam.statistics_["edof"], abs=1e-3)


def test_a_three_way_tensor_is_the_optimum_of_pygams_columns_and_penalty():
    """pyGAM adds a ridge of 1.5e-8 to everything, which moves so thin a fit by 3e-5."""
    gam = theirs(te(0, 1, 3, n_splines=4), "gamma")
    columns, penalty = gam.terms.build_columns(X).toarray(), gam.terms.build_penalties().toarray()
    beta = gam.coef_
    for _ in range(5):
        ratio = Y["gamma"] * np.exp(-columns @ beta)
        hessian, score = columns.T * ratio @ columns + penalty, columns.T @ (ratio - 1)
        beta = beta + np.linalg.lstsq(hessian, score - penalty @ beta)[0]
    model = fs.from_pygam(gam.terms, X, Y["gamma"], "gamma", lam="terms")
    expected = gam.terms.build_columns(NEW) @ beta
    np.testing.assert_allclose(model.predict(NEW, "link"), expected, atol=1e-7)


def test_a_tensor_beside_its_margin_has_one_column_too_many():
    gam = theirs(s(0, n_splines=8) + te(0, 1, n_splines=4), "gamma")
    with pytest.warns(fs.FreqSevWarning, match="aliased"):
        model = fs.from_pygam(gam.terms, X, Y["gamma"], "gamma", lam=gam.lam)
    np.testing.assert_allclose(model.predict(NEW), gam.predict(NEW), rtol=1e-5)


def test_exposure_and_weights_mean_what_they_do_in_pygam():
    gam = pygam.PoissonGAM(s(0) + f(2), tol=1e-7).fit(X, Y["poisson"], exposure=SHARES)
    model = fs.from_pygam(gam.terms, X, Y["poisson"], "poisson", lam="terms", exposure=SHARES)
    np.testing.assert_allclose(model.predict(NEW, "rate"), gam.predict(NEW), rtol=1e-5)

    gam = theirs(s(0) + f(2), "gamma", weights=SHARES)
    model = fs.from_pygam(s(0) + f(2), X, Y["gamma"], "gamma", lam=0.6, weights=SHARES)
    np.testing.assert_allclose(model.predict(NEW), gam.predict(NEW), rtol=1e-5)


def test_the_lam_that_reml_chooses_can_go_back_to_pygam():
    model = fs.from_pygam(s(0) + l(1) + f(2), X, Y["gamma"], "gamma")
    terms = s(0) + l(1) + f(2)
    terms.lam = model.sp.tolist()
    np.testing.assert_allclose(model.predict(X), theirs(terms, "gamma").predict(X), rtol=1e-5)
    for factor in (0.5, 2):
        other = fs.from_pygam(terms, X, Y["gamma"], "gamma", lam=model.sp * factor)
        assert other.criterion > model.criterion


def test_the_result_is_a_model_like_another(tmp_path):
    frame = pd.DataFrame(X, columns=["car age", "y", "zone", "hour"], index=np.arange(N) * 2)
    loss = np.where(Y["poisson"] > 0, Y["gamma"], 0)
    terms = s(0) + l(1, penalties=None) + f(2)
    model = fs.from_pygam(terms, frame, loss, "tweedie", offset=np.log(SHARES))
    assert list(model.sp.index) == ["s(car age)", "s(zone)"]
    assert list(model.coef.index) == ["Intercept", "y"]
    assert not hasattr(terms[0], "edge_knots_")
    assert fs.bootstrap_smooth(model, "car age", n_boot=9).p_value == 0.1
    fs.save(model, tmp_path / "model.json")
    loaded = fs.load(tmp_path / "model.json")
    pd.testing.assert_series_equal(loaded.predict(frame, offset=0), model.predict(frame, offset=0))


def test_an_array_meets_a_series_by_position():
    y, weights = (pd.Series(x, np.arange(N)[::-1]) for x in (Y["gamma"], SHARES))
    model = fs.from_pygam(s(0), X, y, "gamma", weights=weights)
    assert model.deviance == fs.from_pygam(s(0), X, Y["gamma"], "gamma", weights=SHARES).deviance
    with pytest.raises(fs.FreqSevError, match="single variable"):
        fs.from_pygam(s(0), X[:, 0], y)


def test_codes_that_pygam_merges_are_pointed_out():
    uneven = np.array([[0.0], [1.0], [9.0]])[np.arange(N) % 3]
    assert np.linalg.matrix_rank(f(0).compile(uneven).build_columns(uneven).toarray()) == 2
    with pytest.warns(fs.FreqSevWarning, match="merges some levels"):
        model = fs.from_pygam(f(0), uneven, Y["gamma"], "gamma", lam=1)
    assert model.fitted.nunique() == 3


@pytest.mark.parametrize(
    ("terms", "options", "message"),
    [
        (s(0, constraints="monotonic_inc"), {}, "constraints"),
        (te(0, 1, constraints=[None, "convex"]), {}, "constraints"),
        (s(0, spline_order=2), {}, "spline_order=2"),
        (s(0, penalties="l2"), {}, "the penalty 'l2'"),
        (s(0, dtype="categorical"), {}, "no spline"),
        (te(0, f(2)), {}, "no spline"),
        (te(0, s(1, by=2)), {}, "by= on one variable"),
        (f(2, coding="dummy"), {}, "dummy coding"),
        (s(4), {}, "X has 4 columns"),
        (pygam.GammaGAM(s(0)), {}, "pass its .terms"),
        (s(0) + s(1), {"lam": [1]}, "the terms need 2"),
        (s(0), {"lam": "auto"}, "'terms'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_fitted_is_refused_by_name(terms, options, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.from_pygam(terms, X, Y["gamma"], "gamma", **options)


@pytest.mark.parametrize("term", ["s(C(x))", "s(C(x), bs='re', by=z)", "s(C(x, base=1), bs='re')"])
def test_only_a_plain_ridge_takes_a_factor(term):
    with pytest.raises(fs.FreqSevError, match="smooths a factor"):
        fs.fit_gam(f"y ~ {term}", {"x": X[:, 2], "z": X[:, 0], "y": MEAN})
