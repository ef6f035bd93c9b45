"""The six models side by side."""

import numpy as np
import pandas as pd
import pytest
from premium.books import FAMILIES, N, fitted_count_law, simulated
from scipy import stats

import freqsev_gam as fs

NAMES = [f"{kind} {x}" for kind in ("independent", "dependent", "Tweedie") for x in ("GLM", "GAM")]
FORMULA = "zone + s(x)"


@pytest.fixture(scope="module")
def parts():
    return simulated().split(seed=1)


@pytest.fixture(scope="module")
def result(parts):
    return fs.compare(parts[0], FORMULA, test=parts[1])


def test_each_row_is_the_model_fitted_alone(parts, result):
    train, test = parts
    assert result.table.index.tolist() == list(result.models) == NAMES
    for name, row in result.table.iterrows():
        terms = FORMULA if name.endswith("GAM") else "zone + x"
        if name.startswith("Tweedie"):
            model = fs.fit_tweedie(train, terms)
            expected = {"edf": model.edf, "aic_tweedie": model.model.aic, "power": model.power}
        else:
            model = fs.fit_frequency_severity(train, terms, dependent=name.startswith("dependent"))
            expected = {"edf": model.frequency.edf + model.severity.edf}
            expected |= {"aic_frequency": model.frequency.aic, "aic_severity": model.severity.aic}
            if model.dependent:
                expected |= {"beta_n": model.beta_n, "beta_n_se": model.severity.se["count"]}
        judged = fs.validate(model, test, power=result.models["Tweedie GAM"].power).table.iloc[0]
        expected |= judged[["deviance", "gini", "predicted_to_actual", "log_score"]].to_dict()
        assert row.dropna().to_dict() == pytest.approx(expected)


def test_the_true_model_wins_and_the_notes_say_how_to_read_it(result):
    assert result.table["log_score"].idxmin() == "dependent GAM"
    text = " ".join(repr(result).split())
    assert "Compare an AIC only within its column" in text
    assert f"The {result.table['deviance'].idxmin()} has the lowest" in result.notes[-1]
    assert "nan" not in text.lower()
    assert result._repr_html_().count("<table") == 2


def test_with_no_test_rows_the_models_use_the_whole_book_and_are_judged_by_a_refit(result):
    whole = fs.compare(simulated(), FORMULA, seed=1)
    assert whole.models["dependent GAM"].frequency.n_obs == len(simulated())
    pd.testing.assert_frame_equal(whole.validation.table, result.validation.table)
    unjudged = fs.compare(simulated(), FORMULA, test_size=None)
    assert unjudged.validation is None
    pd.testing.assert_frame_equal(unjudged.table, whole.table[unjudged.table.columns])


def test_the_parts_may_have_formulas_of_their_own():
    models = fs.compare(simulated(), frequency=FORMULA, severity="x + z", test_size=None).models
    assert models["dependent GAM"].severity.coef.index.tolist() == ["Intercept", "x", "z", "count"]
    assert models["Tweedie GAM"].model.formula == "pure_premium ~ zone + z + s(x)"


@pytest.mark.parametrize("name", FAMILIES)
def test_the_log_score_is_that_of_the_mixture_over_n(name):
    train, test = simulated(name).split()
    result = fs.compare(train, FORMULA, test=test, count_family=FAMILIES[name], power=1.4)
    model, claimed = result.models["dependent GAM"], train.data.query("count > 0")
    fitted, n = model.severity.predict(claimed), claimed["count"].to_numpy()
    grid = np.linspace(0.3, 0.8, 1001)[:, None]
    logliks = stats.gamma.logpdf(claimed["total"], n / grid, scale=grid * fitted.to_numpy())
    phi = grid[logliks.sum(axis=1).argmax(), 0]

    chances = fitted_count_law(name, model.frequency, test.data)
    claim = model.severity.predict(test.data.assign(count=0)).to_numpy() * np.exp(model.beta_n * N)
    given = stats.gamma.pdf(np.maximum(test.totals, 1e-9), N[1:] / phi, scale=phi * claim[1:])
    density = np.where(test.totals > 0, (chances[1:] * given).sum(axis=0), chances[0])
    score = result.table.loc["dependent GAM", "log_score"]
    assert score == pytest.approx(-np.log(density).mean(), abs=1e-4)


def test_the_tweedie_log_score_is_on_the_same_scale(parts, result):
    """That of the total S, though the regression describes S / exposure."""
    model, test = result.models["Tweedie GAM"], parts[1]
    p, e, rate = model.power, test.exposures, model.model.predict(test.data).to_numpy()
    law = model.distribution(test.data, dispersion="likelihood")
    phi = (law.variance / e / rate**p).mean()
    chances = stats.poisson.pmf(N, e * rate ** (2 - p) / (phi * (2 - p)))
    given = stats.gamma.pdf(
        np.maximum(test.totals, 1e-9),
        N[1:] * (2 - p) / (p - 1),
        scale=phi * (p - 1) * rate ** (p - 1),
    )
    density = np.where(test.totals > 0, (chances[1:] * given).sum(axis=0), chances[0])
    assert result.table.loc["Tweedie GAM", "log_score"] == pytest.approx(-np.log(density).mean())


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("te(x, z, k=4)", {"severity_family": "inverse_gaussian", "method": "ML"}),
        ("zone + s(x, by=zone, k=5) + s(z, by=exposure, k=4)", {"method": "GCV"}),
        ("s(x) + re(holder)", {"max_count": 6}),
    ],
    ids=["te", "by", "re"],
)
@pytest.mark.filterwarnings("ignore:For the independent.*times their losses")  # which they are
def test_every_family_works_with_every_kind_of_term(name, formula, options):
    train, test = simulated(name, variances=(0.3, 0.2) if "re(" in formula else (0.0, 0.0)).split(
        0.2
    )
    result = fs.compare(
        train, formula, test=test, count_family=FAMILIES[name], power=1.4, **options
    )
    table = result.table
    assert all(model.converged for model in result.models.values())
    assert table["predicted_to_actual"].between(0.75, 1.33).all()
    assert np.ptp(table["log_score"].to_numpy()) < 0.3
    assert table.loc["dependent GAM", "aic_frequency"] < table.loc["dependent GLM", "aic_frequency"]
    glm, gam = (result.models[f"dependent {x}"].frequency for x in ("GLM", "GAM"))
    assert glm.smooth_table().empty
    assert len(glm.variance_components) == len(gam.variance_components) == formula.count("re(")
