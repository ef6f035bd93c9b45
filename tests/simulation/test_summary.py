"""The summary's figures and their Monte Carlo errors."""

import numpy as np
import pandas as pd
import pytest

from freqsev_gam import simulation as sim
from freqsev_gam.simulation import _summary
from freqsev_gam.simulation._results import _with_pooled_p_values


def test_the_summary_is_that_of_the_rows(finished):
    rows = sim.read_results(finished).query("beta_n == 0.1 and model == 'dependent_gam'")
    summary = pd.read_csv(finished / "summary.csv").set_index(["beta_n", "model", "quantity"])
    error = rows["count"] - 0.1
    expected = {
        "n": 3,
        "truth": 0.1,
        "mean": rows["count"].mean(),
        "mean_mcse": rows["count"].sem(),
        "bias": error.mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "coverage": np.mean(error.abs() <= 1.96 * rows["count_se"]),
        "rejection": np.mean(rows["count"].abs() > 1.96 * rows["count_se"]),
    }
    found = summary.loc[(0.1, "dependent_gam", "count"), list(expected)].to_dict()
    assert found == pytest.approx(expected, rel=1e-6)


def test_a_pooled_p_value_counts_the_draws_of_all_iterations(finished):
    rows = sim.read_results(finished).query("beta_n == 0 and model == 'tweedie_gam'")
    draws = np.concatenate(rows["replicates"].tolist())
    assert len(draws) == 2
    assert rows["p_bootstrap"].tolist() == [(1 + sum(draws >= x)) / 3 for x in rows["statistic"]]


def pooled_p_values(statistics, draws):
    """The p-values of rows whose first holds all the draws."""
    rows = pd.DataFrame({"beta_n": 0.0, "model": "tweedie_gam", "statistic": statistics})
    rows["iteration"], rows["p_bootstrap"] = rows.index, np.nan
    rows["replicates"] = [np.array(draws)] + [None] * (len(rows) - 1)
    return _with_pooled_p_values(sim.Study(iterations=len(rows)), rows)["p_bootstrap"].to_numpy()


def test_ties_reach_a_statistic_and_failed_replicates_do_not_count():
    p = pooled_p_values([2.0, 9.0, np.nan], [1.0, 2.0, np.nan, 3.0])
    np.testing.assert_array_equal(p, [3 / 4, 1 / 4, np.nan])
    assert np.isnan(pooled_p_values([2.0], [np.nan]))


def test_smooths_that_collapse_to_a_line_spread_their_p_values_evenly():
    p = pooled_p_values([1e-5] * 1000, [5.0] * 500 + [1e-4] * 499)
    assert np.quantile(p, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx(
        [0.5, 0.625, 0.75, 0.875, 1], abs=0.025
    )


def assert_errors_match_the_spread(studies, names):
    for name in names:
        assert studies[f"{name}_mcse"].mean() == pytest.approx(studies[name].std(), rel=0.15), name


def test_monte_carlo_errors_are_the_spread_over_repeated_studies():
    estimates = np.random.default_rng(1).normal(1.3, 1, (600, 300))
    ones = np.ones(300)
    studies = pd.DataFrame([_summary._coefficient(each, ones, ones) for each in estimates])
    assert_errors_match_the_spread(studies, ["mean", "bias", "rmse", "coverage", "rejection"])


@pytest.mark.parametrize("shift", [0, 1.5])
def test_the_error_of_a_shared_pool_is_counted(shift):
    rng, studies = np.random.default_rng(2), []
    for _ in range(600):
        statistics, draws = rng.normal(shift, size=500), rng.normal(size=500)
        p = (501 - np.searchsorted(np.sort(draws), statistics)) / 501
        figures = _summary._mean(p) | _summary._mean(p <= 0.05, "rejection")
        studies.append(_summary._with_pool_error(figures, p, statistics, draws))
    assert_errors_match_the_spread(pd.DataFrame(studies), ["mean", "rejection"])


def test_fixed_counts_give_the_frequency_fit_no_monte_carlo_error(finished):
    summary = pd.read_csv(finished / "summary.csv").query("quantity == 'x1'")
    assert summary["mean_mcse"].isna().equals(summary["model"].str.startswith("frequency"))
