"""An iteration's rows, against the public fits to the same data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam import simulation as sim

SMOOTH = 'x1 + s(x2, k=8, knots="even")'


@pytest.fixture(scope="module", params=["fixed", "redrawn"])
def iteration(request):
    """A data set and its rows."""
    study = sim.Study(
        scenario=sim.Scenario(policies=1000, counts=request.param),
        beta_n=[0.05],
        models=["frequency", "independent", "dependent", "tweedie", "tweedie_gcv"],
        k=8,
    )
    return study.data(0.05, 7), sim.run_iteration(study, 0.05, 7).set_index("model")


@pytest.mark.parametrize(("kind", "terms"), [("glm", "x1 + x2"), ("gam", SMOOTH)])
def test_rows_are_those_of_the_public_fits(iteration, kind, terms):
    data, rows = iteration
    book = fs.Portfolio(data, count="count", total="total")
    independent, dependent = (
        fs.fit_frequency_severity(book, terms, terms, dependent=flag, method="GCV")
        for flag in (False, True)
    )
    tweedie = fs.fit_gam(f"total ~ {terms}", data, "tweedie")
    by_gcv = fs.fit_gam(f"total ~ {terms}", data, tweedie.family, method="GCV")
    for pair, model, premium in [
        ("frequency", dependent.frequency, np.nan),
        ("independent", independent.severity, independent.predict(data)["expected_loss"]),
        ("dependent", dependent.severity, dependent.predict(data)["expected_loss"]),
        ("tweedie", tweedie, tweedie.predict(data)),
        ("tweedie_gcv", by_gcv, by_gcv.predict(data)),
    ]:
        expected = {
            "intercept": model.coef["Intercept"],
            "x1": model.coef["x1"],
            "x1_se": model.se["x1"],
            "edf": model.edf,
            "aic": model.aic,
            "r2_adjusted": model.r2_adjusted,
            "power": getattr(model.family, "power", np.nan),
            "premium_ratio": np.sum(premium) / data["premium"].sum(),
            "premium_error": np.mean(np.abs(premium / data["premium"] - 1)),
        }
        found = rows.loc[f"{pair}_{kind}", list(expected)].to_dict()
        assert found == pytest.approx(expected, rel=1e-3, nan_ok=True), pair
    assert rows.loc[f"dependent_{kind}", "count"] == pytest.approx(dependent.beta_n, rel=1e-3)


def test_the_band_is_measured_against_the_centred_curve(iteration):
    data, rows = iteration
    claims = data[data["count"] > 0]
    formula = f"average ~ count + {SMOOTH}"
    model = fs.fit_gam(formula, claims, "gamma", weights="count", method="GCV")
    band = model.smooth("x2", at=np.quantile(claims["x2"], np.linspace(0.005, 0.995, 100)))
    shift = np.mean(np.sin(claims["x2"]) + np.cos(claims["x2"]))
    true = np.sin(band["x2"]) + np.cos(band["x2"]) - shift
    row = rows.loc["dependent_gam"]
    assert row["intercept_true"] == pytest.approx(1 + shift)
    assert row["band_coverage"] == pytest.approx(true.between(band["lower"], band["upper"]).mean())
    assert row["band_width"] == pytest.approx((band["upper"] - band["lower"]).mean(), rel=1e-3)
    assert row["curve_rmse"] == pytest.approx(np.mean((band["fit"] - true) ** 2) ** 0.5, rel=1e-3)


def test_a_replayed_iteration_is_the_stored_one(small, finished):
    stored = sim.read_results(finished).query("beta_n == 0.02 and iteration == 2")
    replayed = sim.run_iteration(small, 0.02, 2)
    pd.testing.assert_frame_equal(
        replayed.drop(columns="p_bootstrap"),
        stored.drop(columns="p_bootstrap").reset_index(drop=True),
        check_exact=True,
    )


def test_a_model_does_not_depend_on_which_others_are_fitted(small):
    together = sim.run_iteration(small, 0.02, 2).iloc[4:6].reset_index(drop=True)
    alone = sim.run_iteration(replace(small, models=["dependent"]), 0.02, 2)
    pd.testing.assert_frame_equal(alone, together, check_exact=True)


def test_the_pooled_bootstrap_agrees_with_the_full_one_under_the_null(tmp_path):
    scenario = sim.Scenario(policies=300, severity="1 + x1 - 0.2*x2")
    study = sim.Study(scenario=scenario, models="dependent", k=6, iterations=5, replicates=200)
    p = {}
    for kind in ("pooled", "full"):
        sim.run(replace(study, bootstrap=kind), tmp_path / kind)
        p[kind] = sim.read_results(tmp_path / kind)["p_bootstrap"].dropna().to_numpy()
    assert np.ptp(p["full"]) > 0.3
    np.testing.assert_array_less(np.abs(p["pooled"] - p["full"]), 3 * np.sqrt(2 * 0.25 / 200))


def unlucky(policies, beta_n, policy_rng, claim_rng):
    """Some data sets have no claim, and some are never drawn."""
    x1, x2, luck = policy_rng.uniform(size=(3, policies))
    if luck[0] < 0.2:
        raise ArithmeticError("no luck")
    count = policy_rng.poisson(2, policies) * (luck[0] > 0.5)
    return {
        "x1": x1,
        "x2": x2,
        "count": count,
        "average": claim_rng.gamma(2, size=policies) * (count > 0),
    }


def test_a_failed_fit_is_recorded_counted_and_replayed(tmp_path):
    scenario = sim.Scenario(policies=100, counts="redrawn", generator=unlucky)
    study = sim.Study(scenario=scenario, iterations=12, models="independent", k=5, seed=4)
    done = sim.run(study, tmp_path)
    rows = sim.read_results(tmp_path)
    failed = rows[rows["error"].notna()]
    assert len(rows) == 24
    assert 0 < len(failed) == done.n_failed < 24
    assert failed["x1"].isna().all()
    assert failed["error"].nunique() > 1
    for row in failed.itertuples():
        again = sim.run_iteration(study, 0, row.iteration).set_index("model")
        assert again.loc[row.model, "error"] == row.error

    with pytest.warns(fs.FreqSevWarning, match=f"{len(failed)} fits failed"):
        summary = sim.summarize(tmp_path, figures=False).set_index(["model", "quantity"])
    assert summary.loc[("independent_gam", "failed"), "mean"] == len(failed) / 24
    assert summary.loc[("independent_gam", "x1"), "n"] == 12 - len(failed) / 2
    assert summary["truth"].isna().all()
