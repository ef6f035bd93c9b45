"""Long tails, difference smooths, proportions, raw powers and no intercept, against R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import freqsev_gam as fs

R = json.loads((Path(__file__).parents[1] / "reference" / "awkward.json").read_text())
DIFFERENCES = "count ~ rank + s(x) + s(x, by=rank)"
CUBIC = "year + I(year**2) + I(year**3)"


def derived(rows):
    rank = pd.Categorical(rows.f, ["b", "c", "a"], ordered=True)
    return rows.assign(rank=rank, year=2005 + np.floor(3.75 * rows.x))


@pytest.fixture(scope="module")
def rows(data):
    n = data.trials + data["count"] + 1
    return derived(data).assign(n=n, share=data.trials / n)


@pytest.fixture(scope="module")
def differences(rows):
    return fs.fit_gam(DIFFERENCES, rows, "poisson")


def assert_agrees(model, theirs, new):
    found = model.predict_interval(derived(new), kind="link")
    assert model.converged
    assert np.abs((found.fit - theirs["link"]) / theirs["se"]).max() < 0.01
    assert_allclose(found.se, theirs["se"], rtol=0.005)
    assert model.deviance == pytest.approx(theirs["deviance"], rel=1e-4)
    assert model.null_deviance == pytest.approx(theirs["null_deviance"], rel=1e-6)


@pytest.mark.parametrize("case", R["long_tailed"])
def test_the_inverse_gaussian_by_gcv(data, new, case):
    arguments = "y ~ s(z, k=6) + s(u, k=6)", data.assign(y=case["y"]), "inverse_gaussian"
    assert_agrees(fs.fit_gam(*arguments, method="GCV"), case["gcv"], new)
    assert_agrees(fs.fit_gam(*arguments, method="GCV", sp=0.01), case["fixed"], new)


# Difference smooths


@pytest.mark.parametrize(
    ("name", "formula", "family"),
    [
        ("s", DIFFERENCES, "poisson"),
        ("te", "normal ~ rank + te(x, u, k=4) + te(x, u, k=4, by=rank)", "gaussian"),
    ],
)
def test_difference_smooths(rows, new, name, formula, family):
    model, theirs = fs.fit_gam(formula, rows, family), R["differences"][name]
    assert_agrees(model, theirs, new)
    table = model.smooth_table()
    assert [label[-3:] for label in table.index[1:]] == ["[c]", "[a]"]
    assert_allclose(table.edf, theirs["smooth_edf"], atol=0.05)
    assert_allclose(table.p_value, theirs["smooth_p"], atol=1e-3, rtol=0.02)


@pytest.mark.parametrize("beside", ["", "+ s(z)"])
def test_without_the_common_curve_every_level_has_its_own(rows, beside):
    ordered, plain = (
        fs.fit_gam(f"count ~ f + s(x, by={by}) {beside}", rows, "poisson") for by in ("rank", "f")
    )
    assert_allclose(ordered.fitted, plain.fitted, rtol=1e-3)


def test_a_difference_is_the_gap_between_two_levels(differences, rows):
    at = pd.DataFrame({"x": [0.5, 2.0, 3.5]})
    base, other = (differences.predict(at.assign(rank=level), "link") for level in "bc")
    curves = [differences.smooth("s(x):rank", at.assign(rank=level)).fit for level in "bc"]
    assert_allclose(curves[0], 0)
    assert_allclose(curves[1] + differences.coef["rank[T.c]"], other - base)
    panels = fs.plot.side_by_side(differences, "s(x):rank", show="none")
    for panel in panels:
        curves = {line.get_label(): np.ptp(line.get_ydata()) for line in panel.lines}
        assert curves["rank: b"] == 0 < curves["rank: c"]


def test_k_check_of_a_difference_reads_its_own_level(rows):
    wavy = rows.assign(y=rows.normal + 3 * (rows.f == "a") * np.sin(25 * rows.x))
    index = fs.fit_gam("y ~ rank + s(x) + s(x, by=rank)", wavy).k_check().k_index
    assert index["s(x):rank[a]"] < 0.5 < index["s(x):rank[c]"]


def test_selection_keeps_the_curve_that_differences_are_from(differences, rows):
    table = fs.drop1(differences)
    assert table.index.tolist() == ["none", "drop s(x):rank", "make s(x):rank linear"]
    common = fs.fit_gam("count ~ rank + s(x)", rows, "poisson")
    slopes = "count ~ rank + I(x * (f == 'c')) + I(x * (f == 'a')) + s(x)"
    expected = [common.deviance, fs.fit_gam(slopes, rows, "poisson").deviance]
    assert_allclose(table.deviance[1:], expected, rtol=1e-5)
    path = fs.stepwise(differences, direction="forward").model.formula
    assert "by=rank" not in path or "s(x) +" in path


def test_the_null_of_the_common_curve_keeps_the_differences(differences, rows):
    test = fs.bootstrap_smooth(differences, "s(x)", n_boot=9)
    assert test.n_failed == 0
    assert test.statistic > 10  # with a curve for every level, the null would fit as well


def test_the_tariff_of_difference_smooths(motor, as_book):
    cars = motor.assign(gender=pd.Categorical(motor.gender, ordered=True))
    model = fs.fit_tweedie(
        as_book(cars), "gender + s(driver_age) + s(driver_age, by=gender)", power=1.5
    )
    assert len(model.model.sp) == 2
    tariff, some = fs.tariff(model, points=100), cars[:200]
    cells = some.gender.astype(str) + " × " + some.driver_age.astype(str)
    relativities = tariff.relativities.set_index("level").premium[cells].to_numpy()
    premiums = tariff.base["premium"] * some.exposure * relativities
    assert_allclose(premiums, model.predict(some).expected_loss)


# Proportions


@pytest.mark.parametrize(("name", "term"), [("glm", "x"), ("gam", "s(x)")])
def test_proportions_with_their_trials_as_weights(rows, new, name, term):
    model = fs.fit_gam(f"share ~ f + {term}", rows, "binomial", weights="n")
    assert_agrees(model, R["proportions"][name], new)
    assert model.loglik == pytest.approx(R["proportions"][name]["loglik"], abs=0.01)
    each = model.family.log_density(rows.share, model.fitted, weights=rows.n)
    assert_allclose(each, stats.binom.logpmf(rows.trials, rows.n, model.fitted))


def test_proportions_are_drawn_and_checked_by_their_trials(rows):
    rng, chance = np.random.default_rng(0), 1 / (1 + np.exp(2 - rows.x))
    trials = rng.integers(1, 40, len(rows))
    drawn = rows.assign(n=trials, share=(rng.binomial(trials, chance) / trials).astype("float32"))
    model = fs.fit_gam("share ~ x", drawn, "binomial", weights="n")
    assert stats.kstest(model.residuals("quantile"), "norm").pvalue > 0.05
    draws = model.simulate(200)
    variances = draws.var(axis=0) * trials / (model.fitted * (1 - model.fitted))
    assert variances.mean() == pytest.approx(1, abs=0.03)
    assert_allclose(model.refit(draws[0]).coef, model.coef, atol=0.2)
    larger = fs.fit_gam("share ~ x + z", drawn, "binomial", weights="n")
    replicates = fs.bootstrap_test(model, larger, n_boot=150).replicates
    assert stats.kstest(replicates, stats.chi2(1).cdf).pvalue > 0.01
    with pytest.raises(fs.FreqSevError, match="holds proportions"):
        fs.check_counts(model)


@pytest.mark.parametrize(
    ("response", "family", "weights"),
    [
        ("share", "binomial", None),
        ("share", "binomial", "w"),
        ("share", fs.Binomial(4), "n"),
        ("I(trials / 2)", "binomial", "n"),
    ],
)
def test_a_fraction_that_is_no_proportion_is_refused(rows, response, family, weights):
    with pytest.raises(fs.FreqSevError, match="number of trials as weights="):
        fs.fit_gam(f"{response} ~ x", rows, family, weights=weights)


def test_trials_given_as_the_exposure_are_warned_of(rows):
    n = np.random.default_rng(0).integers(1, 40, len(rows))
    wins = rows.assign(n=n, y=np.random.default_rng(1).binomial(n, 0.8))
    with pytest.warns(fs.FreqSevWarning, match="looks like each row's number of trials"):
        fs.fit_gam("y ~ x", wins, "binomial", exposure="n")


# Columns that are nearly aliased


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("cubic", CUBIC),
        ("by_level", "g * (year + I(year**2))"),
        ("no_intercept", "0 + g + year + I(year**2)"),
    ],
)
def test_raw_powers_of_a_year(rows, new, name, terms):
    model, theirs = fs.fit_gam(f"count ~ {terms}", rows, "poisson"), R["years"][name]
    assert_agrees(model, theirs, new)
    assert_allclose(model.coef, theirs["coef"], rtol=1e-4)
    assert_allclose(model.se, theirs["coef_se"], rtol=1e-3)
    assert_allclose(model.model_matrix() @ model.all_coef, model.predict(kind="link"), atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"cluster": "id", "method": "GCV"}])
@pytest.mark.parametrize(
    ("raw", "sound"),
    [
        (CUBIC, "poly(year, 3)"),
        (f"{CUBIC} + I(year**4)", "poly(year, 4)"),
        ("year + square + cube", "poly(year, 3)"),
        ("f * clock", "f * x"),
    ],
)
def test_the_origin_of_a_number_does_not_matter(rows, raw, sound, options):
    rows = rows.assign(square=rows.year**2, cube=rows.year**3, clock=1.7e9 + 1000 * rows.x)
    found, expected = (
        fs.fit_gam(f"size ~ {terms} + s(z)", rows, "gamma", **options) for terms in (raw, sound)
    )
    assert_allclose(found.predict_interval(rows), expected.predict_interval(rows), rtol=1e-3)


def test_a_raw_power_is_a_term_like_any_other(rows):
    small, large = (
        fs.fit_gam(f"count ~ {terms}", rows, "poisson") for terms in ("year + I(year**2)", CUBIC)
    )
    twins = [fs.fit_gam(f"count ~ poly(year, {degree})", rows, "poisson") for degree in (2, 3)]
    assert_allclose(fs.anova(small, large), fs.anova(*twins), rtol=1e-5)
    assert fs.score_test(small, large).statistic == pytest.approx(
        fs.score_test(*twins).statistic, rel=1e-3
    )
    square = large.smooth("I(year ** 2)", rows)
    centred = rows.year**2 - (rows.year**2).mean()
    assert_allclose(square.fit, large.coef["I(year ** 2)"] * centred, rtol=1e-6)
    assert_allclose(square.se, large.se["I(year ** 2)"] * centred.abs(), rtol=1e-6)


@pytest.mark.parametrize(
    "extra", ["I((year - 2012)**3)", "I(year**3 - year)", "rounded", "I(x + year**2)"]
)
def test_what_is_left_by_rounding_is_still_aliased(rows, extra):
    rows = rows.assign(rounded=(rows.x / 3).astype("float32"))
    with pytest.warns(fs.FreqSevWarning, match="aliased.*within rounding"):
        model = fs.fit_gam(f"count ~ x + {CUBIC} + {extra}", rows, "poisson")
    without = fs.fit_gam("count ~ x + poly(year, 3)", rows, "poisson")
    assert_allclose(model.fitted, without.fitted, rtol=1e-6)


# No intercept, and no rows


@pytest.mark.parametrize(
    ("family", "formula"),
    [
        ("gaussian", "normal ~ 0 + x"),
        ("poisson", "count ~ 0 + f + offset(log(e))"),
        ("gamma", "size ~ 0 + x + u"),
    ],
)
def test_without_an_intercept_the_null_model_has_none(data, family, formula):
    model, theirs = fs.fit_gam(formula, data, family), R["no_intercept"][family]
    assert_allclose(
        [model.deviance, model.null_deviance], [theirs["deviance"], theirs["null_deviance"]], 1e-7
    )


@pytest.mark.parametrize(
    "terms",
    [
        "s(x)",
        "s(x, bs='cp') + te(z, u)",
        "rank + s(x) + s(x, by=rank) + s(u, by=z)",
        f"{CUBIC} + I(f == 'a') + poly(z, 2)",
        "s(tied) + re(id) + re(f)",
    ],
)
def test_no_rows_predict_to_no_rows(rows, terms):
    model, none = fs.fit_gam(f"panel_count ~ {terms}", rows, "poisson", exposure="e"), rows[:0]
    assert model.predict(none).shape == (0,)
    assert model.predict_interval(none).shape == (0, 4)
    assert model.model_matrix(none).shape == (0, len(model.all_coef))
    for label in model.smooth_table().index[:1]:
        assert len(model.smooth(label, none)) == 0


def test_no_policies_have_no_premiums(dependent, tweedie, motor):
    for model in (dependent, tweedie):
        assert model.predict(motor[:0]).shape == (0, model.predict(motor[:1]).shape[1])
