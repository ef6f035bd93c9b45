import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs

REFERENCE = Path(__file__).parent / "reference"
CASES = json.loads((REFERENCE / "r.json").read_text())["cases"]
each_case = pytest.mark.parametrize("case", CASES, ids=[case["formula"] for case in CASES])


def as_sets(labels):
    """R spells an interaction in its own order."""
    return {frozenset(label.split(":")) for label in labels if label != "1"}


def fit_case(case):
    return fs.fit_gam(
        case["formula"],
        pd.read_csv(REFERENCE / "data.csv"),
        case["family"],
        weights="w" if case["weights"] else None,
        exposure="e" if case["exposure"] else None,
    )


@each_case
def test_stepwise_picks_the_terms_of_r(case):
    model = fit_case(case)
    for r in case["step"]:
        chosen = fs.stepwise(model, r["criterion"], direction=r["direction"])
        assert as_sets(chosen.terms.split(" + ")) == as_sets(r["settled"])
        if case["family"] != "gamma":
            assert r["terms"] == r["settled"]
        moves = [move.split() for move in chosen.path["move"][1:]]
        for (verb, label), theirs in zip(moves, r["moves"], strict=False):
            assert {"drop": "-", "add": "+"}[verb] == theirs[0]
            assert as_sets([label]) == as_sets([theirs[2:]])


@each_case
def test_drop1_is_the_table_of_r(case):
    model, r = fit_case(case), case["drop1"]
    table = fs.drop1(model)
    assert table.loc["none", "aic"] == pytest.approx(model.aic)
    rows = table.iloc[1:]
    assert [as_sets([move[5:]]) for move in rows.index] == [as_sets([x]) for x in r["terms"]]
    np.testing.assert_allclose(rows["df"], r["df"], atol=1e-8)
    np.testing.assert_allclose(rows["deviance"], r["deviance"], rtol=1e-7)
    # R's dispersion is Pearson's without Fletcher's correction, which weights bring into play.
    pearson = (model.residuals("pearson") ** 2).sum() / (model.n_obs - model.edf)
    ratio = model.scale / pearson if case["family"] == "gamma" else 1
    misfit = (rows["aic"] - model.aic + 2 * rows["df"]) * ratio
    np.testing.assert_allclose(misfit - 2 * rows["df"], r["aic_change"], atol=1e-4)
    if case["family"] in ("poisson", "binomial"):
        np.testing.assert_allclose(rows["p_value"], r["p_value"], rtol=1e-5)


def test_the_datacar_choices_are_those_of_r(real_file):
    """From step(glm(...)) in R 4.2.2; for the gamma it was run until it changed nothing."""
    cars = pd.read_csv(real_file("dataCar.csv"))
    book = fs.Portfolio(cars, count="numclaims", total="claimcst0", exposure="exposure")
    full = fs.fit_frequency_severity(
        book, "veh_value + veh_body + veh_age + gender + area + agecat"
    )
    assert fs.stepwise(full.frequency).terms == "veh_body + veh_age + area + agecat"
    assert fs.stepwise(full.severity).terms == "veh_age + gender + area + agecat + numclaims"


@pytest.fixture(scope="module")
def curves():
    rng, n = np.random.default_rng(4), 1500
    d = pd.DataFrame(rng.uniform(0, 3, (n, 3)), columns=["bent", "straight", "idle"])
    d["f"], d["id"], d["o"] = rng.choice(list("abc"), n), rng.integers(50, size=n), rng.random(n)
    mean = np.exp(0.5 * np.sin(3 * d["bent"]) + 0.3 * d["straight"])
    d["y"], d["size"] = rng.poisson(mean), rng.gamma(2, mean / 2)
    d["over"] = rng.poisson(mean * rng.gamma(2, 0.5, n))
    d["panel"] = rng.poisson(mean * np.exp(rng.normal(0, 0.4, 50))[d["id"]])
    return d


SMOOTHS = "s(bent) + s(straight) + s(idle)"


@pytest.mark.parametrize(
    ("response", "family", "direction"),
    [
        ("y", "poisson", "both"),
        ("size", "gamma", "backward"),
        ("over", "negbin", "forward"),
        ("over", "quasipoisson", "backward"),
    ],
)
def test_smooths_are_kept_made_linear_or_dropped(curves, response, family, direction):
    full = fs.fit_gam(f"{response} ~ f + {SMOOTHS}", curves, family)
    chosen = fs.stepwise(full, "bic", direction=direction)
    assert chosen.terms == "straight + s(bent)"
    assert (chosen.path["bic"].diff()[1:] < 1e-3).all()


def test_a_term_dropped_early_can_come_back():
    """A noisy sum is redundant beside its two parts, and better than either alone."""
    rng = np.random.default_rng(37)
    d = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"])
    d["c"] = d["a"] + d["b"] + rng.normal(0, 0.3, 200)
    d["y"] = 0.15 * (d["a"] + d["b"]) + rng.normal(size=200)
    full = fs.fit_gam("y ~ a + b + c", d)
    both = fs.stepwise(full, "BIC", direction="both")
    assert both.path["move"].str.startswith("add").any()
    assert both.model.bic < fs.stepwise(full, "BIC").model.bic


def test_the_search_finds_the_best_of_all_subsets(curves):
    states = [("1", name, f"s({name})") for name in ("bent", "straight", "idle")]
    fits = [fs.fit_gam("size ~ " + " + ".join(t), curves, "gamma") for t in product(*states)]
    chosen = fs.stepwise(fits[-1], dispersion="likelihood")
    assert chosen.model.aic == pytest.approx(min(fit.aic for fit in fits), abs=2e-3)
    assert chosen.path["aic"].iloc[-1] == pytest.approx(chosen.model.aic)


def test_drop1_tests_a_smooth_as_anova_does(curves):
    full = fs.fit_gam("size ~ f + s(bent, k=6) + offset(o)", curves, "gamma")
    table = fs.drop1(full)
    assert list(table.index) == ["none", "drop f", "drop s(bent)", "make s(bent) linear"]
    test = fs.anova(fs.fit_gam("size ~ f + bent + offset(o)", curves, "gamma"), full).iloc[1]
    row = table.loc["make s(bent) linear"]
    np.testing.assert_allclose(row[["df", "chi2", "p_value"]], test[["df", "chi2", "f_p_value"]])


@pytest.mark.parametrize(
    ("terms", "moves"),
    [
        ("f + s(bent, by=f)", ["drop s(bent):f", "make s(bent):f linear"]),
        ("f + f:idle + s(bent, bs='cp')", ["drop f:idle", "drop s(bent)"]),
        ("te(bent, idle, k=3)", ["drop te(bent, idle)", "make te(bent, idle) linear"]),
        ("s(f, bs='re') + idle", ["drop idle", "drop s(f)"]),
        ("0 + f", []),
        ("1", []),
    ],
)
def test_the_moves_on_offer(curves, terms, moves):
    assert list(fs.drop1(fs.fit_gam(f"y ~ {terms}", curves, "poisson")).index[1:]) == moves


def test_a_tensor_comes_apart_into_what_is_needed(curves):
    full = fs.fit_gam("y ~ s(bent) + te(straight, idle, k=3)", curves, "poisson")
    assert fs.stepwise(full, "BIC").terms == "straight + s(bent)"


@pytest.mark.parametrize("direction", ["backward", "forward"])
@pytest.mark.parametrize(
    ("keep", "terms"),
    [
        ("f", "f + straight + s(bent)"),
        ("idle", "straight + idle + s(bent)"),
        (["s(idle)", "bent"], "straight + s(bent) + s(idle)"),
    ],
)
def test_kept_terms_stay(curves, keep, terms, direction):
    full = fs.fit_gam(f"y ~ f + {SMOOTHS}", curves, "poisson")
    assert fs.stepwise(full, "BIC", keep=keep, direction=direction).terms == terms


def test_heavy_tails_do_not_pass_for_signal_when_the_power_is_estimated(curves):
    rng = np.random.default_rng(5)
    d = curves.assign(loss=curves["y"] * rng.lognormal(0, 1.5, len(curves)))
    free = fs.fit_gam("loss ~ straight + f", d, "tweedie")
    held = fs.fit_gam("loss ~ straight + f", d, free.family)
    chi2 = fs.drop1(free)["chi2"][1:]
    np.testing.assert_allclose(chi2, fs.drop1(held)["chi2"][1:], rtol=0.05)
    assert (fs.drop1(free, dispersion="likelihood")["chi2"][1:] > 2 * chi2).all()


def test_a_random_intercept_is_a_term_like_another(curves):
    full = fs.fit_gam("panel ~ f + straight + s(bent) + re(id)", curves, "poisson")
    assert fs.stepwise(full, "BIC").terms == "straight + s(bent) + re(id)"


def test_the_chosen_terms_make_a_premium_model():
    policies = fs.datasets.synthetic_motor().assign(noise=lambda d: np.arange(len(d)) % 7)
    book = fs.Portfolio(policies, count="claim_count", total="claim_total", exposure="exposure")
    chosen = fs.stepwise(fs.fit_frequency_severity(book, "area + C(noise)").severity, "BIC")
    assert "drop C(noise)" in repr(chosen)
    again = fs.fit_frequency_severity(book, "area", chosen.terms)
    assert again.severity.deviance == pytest.approx(chosen.model.deviance)


def test_mistakes_are_named(curves):
    model = fs.fit_gam("y ~ s(bent)", curves, "quasipoisson")
    for options, message in [
        ({"keep": "s(bant)"}, "Did you mean 's.bent.'"),
        ({"criterion": "GCV"}, "'AIC', 'BIC'"),
        ({"direction": "up"}, "'backward'"),
        ({"dispersion": "likelihood"}, "no likelihood"),
    ]:
        with pytest.raises(fs.FreqSevError, match=message):
            fs.stepwise(model, **options)
    with pytest.raises(fs.FreqSevError, match="pass its .frequency"):
        fs.drop1(curves)
