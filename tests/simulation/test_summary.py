"""The summary's figures and their Monte Carlo errors."""

import numpy as np
import pandas as pd
import pytest

from freqsev_gam import simulation as sim
from freqsev_gam.simulation import _summary
from freqsev_gam.simulation._results import share_reaching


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


def test_ties_reach_a_statistic_and_failed_replicates_do_not_count():
    p = share_reaching(np.array([1.0, 2.0, np.nan, 3.0]), np.array([2.0, 9.0, np.nan]))
    np.testing.assert_array_equal(p, [3 / 4, 1 / 4, np.nan])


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
        p = share_reaching(draws, statistics)
        figures = _summary._mean(p) | _summary._mean(p <= 0.05, "rejection")
        studies.append(_summary._with_pool_error(figures, p, statistics, draws))
    assert_errors_match_the_spread(pd.DataFrame(studies), ["mean", "rejection"])


def test_fixed_counts_give_the_frequency_fit_no_monte_carlo_error(finished):
    summary = pd.read_csv(finished / "summary.csv").query("quantity == 'x1'")
    assert summary["mean_mcse"].isna().equals(summary["model"].str.startswith("frequency"))
