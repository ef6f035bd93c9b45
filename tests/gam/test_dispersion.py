"""``dispersion_formula=`` in one regression."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import freqsev_gam as fs

REFERENCE = Path(__file__).parents[1] / "reference"
R = json.loads((REFERENCE / "dispersion.json").read_text())
TERMS = {"lines": ("f + x", "f + z"), "curves": ("f + s(x)", "f + s(z)")}


@pytest.fixture(scope="module")
def rows():
    return pd.read_csv(REFERENCE / "dispersion.csv")


def fit(rows, family="gamma", terms="curves", **options):
    mean, spread = TERMS[terms]
    return fs.fit_gam(f"{family} ~ {mean}", rows, family, dispersion_formula=spread, **options)


@pytest.fixture(scope="module")
def model(rows):
    return fit(rows)


@pytest.mark.parametrize("family", ["gamma", "gaussian", "tweedie"])
@pytest.mark.parametrize(
    ("terms", "method", "gap"),
    [("lines", "ML", 1e-4), ("curves", "ML", 0.02), ("curves", "REML", 0.2)],
)
def test_it_agrees_with_gammals_gaulss_and_twlss(rows, family, terms, method, gap):
    """mgcv makes no allowance for the fitted means, which REML does here."""
    model, theirs = fit(rows, family, terms, method=method), R[family][terms]
    ours = {
        "link": model.predict_interval(rows[:40], kind="link"),
        "log_dispersion": model.dispersion_model.predict_interval(rows[:40]),
    }
    for part, band in ours.items():
        assert np.abs((band["fit"] - theirs[part]) / theirs[f"{part}_se"]).max() < gap
    assert model.loglik == pytest.approx(theirs["loglik"], abs=5 * gap)
    assert np.log(model.predict(rows[:40], "dispersion")).to_numpy() == pytest.approx(
        ours["log_dispersion"]["fit"]
    )
    if family == "tweedie":
        assert model.family.power == pytest.approx(theirs["power"], abs=gap / 20)
    if terms == "curves":  # where the model is right, the sandwich is near mgcv's covariance
        for part, band in ours.items():
            assert band["se"].to_numpy() == pytest.approx(theirs[f"{part}_se"], rel=0.16)


def test_reml_is_that_of_generalised_least_squares(rows):
    model = fs.fit_gam("gaussian ~ f + x", rows, dispersion_formula="f")
    assert model.coef.to_numpy() == pytest.approx(R["gls"]["coef"], rel=1e-5)
    assert model.se.to_numpy() == pytest.approx(R["gls"]["se"], rel=1e-5)
    found = model.predict(rows[:40], "dispersion").to_numpy()
    assert found == pytest.approx(R["gls"]["dispersion"], rel=1e-4)


@pytest.mark.parametrize("family", [fs.InverseGaussian(), fs.Gamma(), fs.Tweedie(1.4)], ids=str)
def test_a_weighted_fit_is_the_maximum_of_the_densities(rows, family):
    rng = np.random.default_rng(0)
    x, z, w = rows["x"].to_numpy(), rows["z"].to_numpy(), rng.integers(1, 5, len(rows))
    y = family.sample(rng, np.exp(x), 1.0, w / np.exp(z - 1))
    options = {"weights": w, "method": "ML", "dispersion_formula": "z"}
    model = fs.fit_gam("y ~ x", rows.assign(y=y), family, **options)

    def misfit(b):
        return -family.log_density(y, np.exp(b[0] + b[1] * x), 1, w / np.exp(b[2] + b[3] * z)).sum()

    best = optimize.minimize(misfit, [0, 1, -1, 1])
    assert [*model.coef, *model.dispersion_model.coef] == pytest.approx(best.x, abs=2e-4)
    assert model.aic == pytest.approx(2 * best.fun + 8, abs=1e-4)


@pytest.mark.parametrize("method", ["REML", "GCV"])
def test_a_constant_formula_gives_the_plain_fit(rows, method):
    plain = fs.fit_gam("gaussian ~ f + s(x)", rows, method=method)
    model = fs.fit_gam("gaussian ~ f + s(x)", rows, method=method, dispersion_formula="1")
    assert model.fitted.to_numpy() == pytest.approx(plain.fitted, abs=1e-4)
    assert (model.scale, model.aic) == pytest.approx((plain.scale, plain.aic), rel=1e-5)
    assert (plain.predict(rows[:3], "dispersion") == plain.scale).all()
    assert plain.dispersion_model is plain.dispersion_formula is None


def test_residuals_and_draws_have_each_rows_dispersion(rows, model):
    phi = model.predict(kind="dispersion")
    low, high = phi < phi.quantile(0.25), phi > phi.quantile(0.75)
    assert phi[high].mean() > 5 * phi[low].mean()
    for part in (low, high):
        assert stats.kstest(model.residuals("quantile")[part], "norm").pvalue > 0.01
        assert model.residuals("pearson")[part].var() == pytest.approx(model.scale, rel=0.25)
    ratios = model.simulate(400) / model.fitted.to_numpy()
    assert (ratios.var(axis=0) / phi)[[*low]].mean() == pytest.approx(1, abs=0.02)
    assert (ratios.var(axis=0) / phi)[[*high]].mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("family", ["gamma", "tweedie"])
def test_a_refit_is_a_new_fit(rows, family):
    first = fit(rows, family)
    y = first.simulate(1)[0]
    again, anew = first.refit(y), fit(rows.assign(**{family: y}), family)
    for kind in ("response", "dispersion"):
        assert again.predict(kind=kind).to_numpy() == pytest.approx(anew.predict(kind=kind), 1e-3)


def test_a_mean_that_is_far_from_right_still_settles_soon(paper):
    """The two then pull on each other, and plain turns would take over 100 rounds."""
    book = paper(5000)[0]
    model = fs.fit_gam("S ~ x1 + x2", book, "tweedie", method="ML", dispersion_formula="s(x2)")
    assert model.converged
    assert model.convergence.rounds < 50
    weights = 1 / model.predict(kind="dispersion")
    held = fs.fit_gam("S ~ x1 + x2", book, model.family, weights=weights)
    assert model.coef.to_numpy() == pytest.approx(held.coef, abs=1e-6)


def test_the_units_of_the_response_do_not_matter(rows):
    small, large = (fit(rows.assign(tweedie=rows["tweedie"] * k), "tweedie") for k in (1, 1e4))
    power = small.family.power
    assert large.family.power == pytest.approx(power, abs=1e-5)
    ratio = large.predict(kind="dispersion") / small.predict(kind="dispersion")
    assert ratio.to_numpy() == pytest.approx(1e4 ** (2 - power), rel=1e-3)


@pytest.mark.parametrize("robust", [False, True])
def test_long_tails_keep_their_variance(robust):
    """The gamma likelihood alone would put it at under half."""
    rng = np.random.default_rng(3)
    claims = pd.DataFrame({"x": rng.random(40_000), "y": rng.lognormal(0, 1.3, 40_000)})
    model = fs.fit_gam("y ~ x", claims, "gamma", robust=robust, dispersion_formula="x")
    assert model.predict(kind="dispersion").mean() == pytest.approx(np.expm1(1.3**2), rel=0.2)
    assert model.se.to_numpy() == pytest.approx(fs.fit_gam("y ~ x", claims, "gamma").se, rel=0.1)


def test_it_has_its_own_tables_and_figures(rows, model):
    spread = model.dispersion_model
    assert model.dispersion_formula == "f + s(z)"
    assert spread.coef["f[T.b]"] == pytest.approx(0.6, abs=2.5 * spread.se["f[T.b]"])
    curve = spread.smooth("z")
    true = np.sin(5 * curve["z"]) - np.sin(5 * rows["z"]).mean()
    assert true.between(curve["lower"], curve["upper"]).mean() > 0.85
    text = str(model.summary())
    assert "log_dispersion ~ f + s(z)" in text
    assert "Smooth terms of the log dispersion" in text
    assert all(ax.lines for ax in fs.plot.side_by_side(spread, "z"))
    band = model.predict_interval(rows[:5], kind="dispersion")
    assert band["fit"].to_numpy() == pytest.approx(model.predict(rows[:5], "dispersion"))
    assert ((band["lower"] < band["fit"]) & (band["fit"] < band["upper"])).all()


def test_the_dispersion_takes_shapes_offsets_and_credibility(rows):
    terms = 'credibility(f) + s(z, shape="decreasing") + offset(x)'
    model = fs.fit_gam("gamma ~ s(x)", rows, "gamma", dispersion_formula=terms, select=True)
    assert np.diff(model.dispersion_model.smooth("z")["fit"]).max() < 1e-8
    pair = model.predict(pd.DataFrame({"x": [0, 1], "z": 0.5, "f": "unseen"}), "dispersion")
    assert pair[1] / pair[0] == pytest.approx(np.e)


def test_a_level_with_few_rows_borrows_its_dispersion(rows):
    thin = rows.assign(f=rows["f"].where(rows.index > 1, "rare"))
    with pytest.warns(fs.FreqSevWarning, match="'rare' cannot have a dispersion of its own"):
        model = fit(thin)
    host = thin["f"].value_counts().index[0]
    rare, common = model.predict(pd.DataFrame({"z": 0.5, "f": ["rare", host]}), "dispersion")
    assert rare == common


def test_a_level_that_is_fitted_exactly_is_refused(rows):
    flat = rows.assign(gamma=rows["gamma"].where(rows["f"] != "a", 1204.0))
    with pytest.raises(fs.FreqSevError, match="dispersion has no finite estimate"):
        fs.fit_gam("gamma ~ f", flat, "gamma", dispersion_formula="f")


@pytest.mark.parametrize(
    ("formula", "family", "terms", "message"),
    [
        ("gamma ~ x + re(f)", "gamma", "z", r"cannot go with re\(f\)"),
        ("gamma ~ x", "gamma", "re(f)", r"cannot go with re\(f\)"),
        ("gamma ~ x", "quasipoisson", "z", "quasipoisson has none"),
        ("gamma ~ x", "gamma", "gamma ~ z", "has a response"),
        ("gamma ~ x", "gamma", "0 + f", "has no intercept"),
        ("gamma ~ x", "gamma", "s(gamma)", "The response 'gamma' is in dispersion_formula"),
        ("gamma ~ x", "gamma", "zz", "no column 'zz'"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(rows, formula, family, terms, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.fit_gam(formula, rows, family, dispersion_formula=terms)
