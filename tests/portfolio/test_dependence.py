"""The first look at dependence, against pandas and scipy.stats."""

import numpy as np
import pandas as pd
import pytest
from premium.books import simulated
from scipy import stats

import freqsev_gam as fs


def test_the_table_and_the_correlations(motor, as_book):
    data = motor.assign(claim_total=np.ceil(motor["claim_total"] / 600) * 600)  # with ties
    check = fs.check_dependence(as_book(data))
    claims = data.query("claim_count > 0").eval("average = claim_total / claim_count")
    by_count = claims.groupby("claim_count")
    expected = by_count["average"].agg(["size", "mean", "sem"]).join(by_count["claim_total"].mean())
    np.testing.assert_allclose(check.table, expected)
    assert check.table.index.tolist() == expected.index.tolist()
    for name, test in (("Pearson", stats.pearsonr), ("Spearman", stats.spearmanr)):
        result = test(claims["claim_count"], claims["average"])
        np.testing.assert_allclose(check.tests.loc["policies", name], result)
    over_means = stats.pearsonr(expected.index, expected["mean"])
    np.testing.assert_allclose(check.tests.loc["means", "Pearson"], over_means)


def test_spearman_over_a_few_means_counts_every_order():
    data = pd.DataFrame({"n": [1, 2, 3, 4, 5], "average": [9.0, 10.0, 6.0, 5.0, 4.0]})
    check = fs.check_dependence(fs.Portfolio(data, count="n", average="average"))
    exact = stats.permutation_test(
        [data["n"]],
        lambda n: stats.spearmanr(n, data["average"]).statistic,
        permutation_type="pairings",
    )
    np.testing.assert_allclose(
        check.tests.loc["means", "Spearman"], [exact.statistic, exact.pvalue]
    )


def test_one_distinct_count_has_no_correlation(motor, as_book):
    with pytest.raises(fs.FreqSevError, match="differ in 'claim_count'"):
        fs.check_dependence(as_book(motor.assign(claim_count=motor["claim_count"].clip(upper=1))))


@pytest.mark.parametrize("beta_n", [-0.1, 0.0, 0.1])
def test_a_total_given_as_an_average_warns_and_a_true_average_does_not(beta_n):
    book = simulated(beta_n=beta_n)
    with pytest.warns(fs.FreqSevWarning, match="looks like a total.*total='total'"):
        fs.Portfolio(book.data, count="count", average="total")
    true = fs.Portfolio(book.data.eval("mean = total / count"), count="count", average="mean")
    pd.testing.assert_frame_equal(fs.check_dependence(true).table, fs.check_dependence(book).table)
