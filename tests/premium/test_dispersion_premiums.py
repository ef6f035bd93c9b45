"""``dispersion_formula=`` in the premium models, and in all that is made from them."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import freqsev_gam as fs
from freqsev_gam._cli import app
from freqsev_gam.sklearn import FrequencySeverityRegressor, GAMRegressor, TweediePremiumRegressor

ROLES = {"count": "n", "total": "s", "exposure": "e"}
NEW = pd.DataFrame({"x": 0.5, "use": ["01", "02"], "e": [1.0, 0.5]})
SHAPES = {"01": 5.0, "02": 0.5}


def draw(rng, rows):
    n = rng.poisson(rows["e"] * np.exp(rows["x"] - 0.5))
    shape = rows["use"].map(SHAPES).to_numpy()
    return n, rng.gamma(n * shape, 100 * np.exp(rows["x"] - 0.2 * n) / shape)


@pytest.fixture(scope="module")
def policies():
    rng, size = np.random.default_rng(0), 20_000
    rows = pd.DataFrame({"x": rng.random(size), "use": rng.choice([*SHAPES], size)})
    rows["e"] = rng.uniform(0.3, 1, size)
    rows["n"], rows["s"] = draw(rng, rows)
    return rows


@pytest.fixture(scope="module")
def uneven(policies):
    return fs.Portfolio(policies, **ROLES)


@pytest.fixture(scope="module")
def models(uneven):
    return {
        "gamma": fs.fit_frequency_severity(uneven, "x", dispersion_formula="use"),
        "inverse_gaussian": fs.fit_frequency_severity(
            uneven, "x", severity_family="inverse_gaussian", dispersion_formula="use"
        ),
        "tweedie": fs.fit_tweedie(uneven, "x", dispersion_formula="use"),
    }


pytestmark = pytest.mark.filterwarnings("ignore:.*premiums of the fitted rows")
KINDS = ["gamma", "inverse_gaussian", "tweedie"]


def test_the_premium_and_its_law_are_those_of_the_truth(models):
    rng, law = np.random.default_rng(1), models["gamma"].distribution(NEW)
    losses = np.array([draw(rng, NEW.iloc[[j] * 400_000])[1] for j in (0, 1)])
    priced = models["gamma"].predict(NEW)
    assert priced["expected_loss"].to_numpy() == pytest.approx(losses.mean(axis=1), rel=0.03)
    assert priced["variance"].to_numpy() == pytest.approx(losses.var(axis=1), rel=0.08)
    assert np.ravel(law.quantile(0.99)) == pytest.approx(np.quantile(losses, 0.99, 1), rel=0.05)


@pytest.mark.parametrize("kind", ["gamma", "tweedie"])
def test_the_variance_and_the_cdf_are_those_of_the_models_own_draws(models, kind):
    law = models[kind].distribution(NEW)
    draws = np.asarray(law.sample(400_000, seed=1))
    assert draws.var(axis=0) == pytest.approx(models[kind].predict(NEW)["variance"], rel=0.03)
    assert (draws <= 200).mean(axis=0) == pytest.approx(np.ravel(law.cdf(200)), abs=0.003)


def test_a_tweedie_variance_is_the_rows_dispersion_times_a_power_of_its_mean(models):
    model = models["tweedie"]
    priced, phi = model.predict(NEW), model.model.predict(NEW, "dispersion")
    expected = phi * priced["pure_premium"] ** model.power * NEW["e"]
    assert priced["variance"].to_numpy() == pytest.approx(expected)


def test_the_log_score_gains_and_every_fold_has_the_dispersion(uneven, models):
    both = {"plain": fs.fit_frequency_severity(uneven, "x"), "double": models["gamma"]}
    scores = fs.cross_validate(both, uneven, folds=2).table["log_score"]
    assert scores["double"] < scores["plain"] - 0.05


def test_the_tests_of_beta_n_agree(models):
    test = models["gamma"].dependence_test()
    assert test.estimate == pytest.approx(-0.2, abs=3 * test.se)
    assert test.f_statistic == pytest.approx(test.wald_statistic**2, rel=0.15)


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_model_keeps_its_dispersion(models, kind, tmp_path):
    fs.save(models[kind], tmp_path / "model.json")
    loaded = fs.load(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.predict(NEW), models[kind].predict(NEW))
    assert str(loaded.summary()) == str(models[kind].summary())


@pytest.mark.parametrize("kind", ["gamma", "tweedie"])
def test_a_tariff_needs_no_column_that_only_the_dispersion_uses(models, uneven, kind):
    rates = fs.tariff(models[kind], uneven)
    expected = models[kind].predict(NEW)["expected_loss"].to_numpy()
    assert rates.predict(NEW.drop(columns="use")).to_numpy() == pytest.approx(expected, rel=1e-3)


def test_a_level_with_no_claims_can_still_be_priced(policies):
    rows = policies.copy()
    rows.loc[rows.index[rows["n"] == 0][:3], "use"] = "03"
    with pytest.warns(fs.FreqSevWarning, match="'03' cannot have a dispersion of its own"):
        model = fs.fit_frequency_severity(
            fs.Portfolio(rows, **ROLES), "x", dispersion_formula="use"
        )
    assert np.isfinite(model.predict(rows)["variance"]).all()


def test_the_six_models_have_it_and_a_glm_has_it_linear(uneven, tmp_path):
    part = uneven.split(0.8)[0]
    result = fs.compare(part, "s(x)", power=1.5, dispersion_formula="use + s(x)")
    assert result.models["dependent GAM"].severity.dispersion_formula == "use + s(x)"
    assert result.models["Tweedie GLM"].model.dispersion_formula == "use + x"
    fs.write_report(result, tmp_path)
    assert "log_dispersion ~ use" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_estimators_pass_it_on(policies):
    rows, options = policies[:3000], {"exposure": "e", "dispersion_formula": "use"}
    X, y = rows[["x", "use", "e"]], rows["s"]
    two = FrequencySeverityRegressor("x", **options).fit(X, y, claim_count=rows["n"])
    one = TweediePremiumRegressor("x", **options).fit(X, y)
    plain = GAMRegressor("x", family="tweedie", **options).fit(X, y)
    fits = two.model_.severity, one.model_.model, plain.model_
    assert [fit.dispersion_formula for fit in fits] == ["use"] * 3


@pytest.mark.parametrize(
    ("fit", "predict", "column"),
    [
        ("--count n --total s --exposure e --formula x", "", "variance"),
        ("--formula s~x --family tweedie --weights e", "--kind dispersion", "fit"),
    ],
)
def test_the_command_line_fits_and_predicts_it(
    policies, tmp_path, monkeypatch, fit, predict, column
):
    monkeypatch.chdir(tmp_path)
    policies[:3000].to_csv("book.csv", index=False)
    NEW.assign(e=1.0).to_csv("new.csv", index=False)
    for command in (
        f"fit book.csv {fit} --dispersion-formula C(use) --out model.json",
        f"predict model.json new.csv {predict} --out priced.csv",
    ):
        result = CliRunner().invoke(app, command.split())
        assert result.exit_code == 0, result.output
    model, new = fs.load("model.json"), NEW.assign(e=1.0)
    expected = model.predict(new, "dispersion") if predict else model.predict(new)[column]
    assert pd.read_csv("priced.csv")[column].to_numpy() == pytest.approx(expected)
    assert expected[0] != expected[1]


@pytest.mark.parametrize(
    ("terms", "roles", "message"),
    [
        ("n", ROLES, "the count 'n' is not known"),
        ("log(s)", ROLES, "the amount 's' is not known"),
        ("use", {"count": "n"}, "is for amounts, and the book has none"),
    ],
)
def test_what_a_price_cannot_use_is_refused(policies, terms, roles, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.fit_frequency_severity(fs.Portfolio(policies, **roles), "x", dispersion_formula=terms)
