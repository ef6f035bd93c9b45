import numpy as np
import pandas as pd
import pytest
from scipy import stats

import freqsev_gam as fs

LAWS = {
    "poisson": fs.Poisson(),
    "negbin": fs.NegativeBinomial(theta=2),
    "zip": fs.ZeroInflatedPoisson(zero_probability=0.3),
    "binomial": fs.Binomial(trials=5),
}


def counts(law, n=3000, level=-0.2, seed=0):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"x": rng.uniform(0, 3, n), "e": rng.uniform(0.5, 1, n)})
    return d.assign(y=law.sample(rng, d["e"] * np.exp(level + np.sin(2 * d["x"]))))


def check(data, formula="y ~ s(x)", **options):
    return fs.check_counts(fs.fit_gam(formula, data, "poisson", exposure="e"), **options)


@pytest.mark.parametrize("level", [-0.5, 3], ids=["single counts", "ranges"])
def test_the_table_is_that_of_scipy_and_of_separate_fits(level):
    d = counts(fs.NegativeBinomial(theta=2), 800, level)
    d.loc[::5, "y"] = 0
    result = check(d)
    assert any("-" in label for label in result.table.index) == (level == 3)
    for name in LAWS:
        fit = fs.fit_gam("y ~ s(x)", d, name, exposure="e")
        law, mean = fit.family, fit.fitted.to_numpy()
        pi = getattr(law, "zero_probability", 0)
        if name == "negbin":
            frozen = stats.nbinom(law.theta, law.theta / (law.theta + mean))
        elif name == "binomial":
            frozen = stats.binom(law.trials, mean / law.trials)
        else:
            frozen = stats.poisson(mean / (1 - pi))
        for label, row in result.table.iterrows():
            low = int(label.rstrip("+").split("-")[0])
            high = np.inf if "+" in label else int(label.split("-")[-1])
            chance = pi * (low == 0) + (1 - pi) * (frozen.cdf(high) - frozen.cdf(low - 1))
            assert row[name] == pytest.approx(chance.sum(), rel=1e-5, abs=1e-8)
            assert row["observed"] == d["y"].between(low, high).sum()
        assert result.tests.loc[name, "aic"] == pytest.approx(fit.aic)


def test_with_one_mean_it_is_the_textbook_test():
    y = np.random.default_rng(1).poisson(1.0, 4000)
    result = fs.check_counts(fs.fit_gam("y ~ 1", {"y": y}, "poisson"), "poisson")
    expected = len(y) * np.diff(stats.poisson.cdf(np.arange(5), y.mean()), prepend=0, append=1)
    textbook = stats.chisquare(np.bincount(np.minimum(y, 5)), expected, ddof=1)
    row = result.tests.loc["poisson"]
    assert row["chi2"] == pytest.approx(textbook.statistic)
    assert row["df"] == pytest.approx(4, abs=0.01)
    assert row["p_value"] == pytest.approx(textbook.pvalue, abs=0.002)
    # Fisher's index of dispersion, standardised.
    index = ((y - y.mean()) ** 2).sum() / y.mean()
    assert result.overdispersion_z == pytest.approx((index - len(y) + 1) / np.sqrt(2 * len(y)))


@pytest.mark.parametrize("name", ["poisson", "negbin", "zip"])
def test_p_values_are_uniform_under_the_true_family(name):
    rng, d = np.random.default_rng(2), counts(LAWS[name], 1000)
    fit = fs.fit_gam("y ~ s(x)", d, name, exposure="e")
    draws = (fit.family.sample(rng, fit.fitted.to_numpy()) for _ in range(150))
    results = [fs.check_counts(fit.refit(y), name) for y in draws]
    tests = pd.concat([result.tests for result in results])
    assert stats.kstest(tests["p_value"], "uniform").pvalue > 0.01
    assert stats.ttest_1samp(tests["chi2"] - tests["df"], 0).pvalue > 0.01
    z = [result.overdispersion_z for result in results]
    assert (stats.kstest(z, "norm").pvalue > 0.01) == (name == "poisson")


@pytest.mark.parametrize("name", ["negbin", "zip", "binomial"])
def test_the_true_family_wins_and_the_poisson_fails(name):
    result = check(counts(LAWS[name], 6000))
    assert result.tests["aic"].idxmin() == name
    assert result.tests.loc["poisson", "p_value"] < 0.001 < result.tests.loc[name, "p_value"]
    assert (result.overdispersion_p_value < 0.001) == (name != "binomial")


def test_the_poisson_limit_is_reported_and_not_warned_of():
    result = check(counts(LAWS["binomial"]))
    assert "negbin: The counts show no overdispersion" in repr(result)
    np.testing.assert_allclose(result.table["negbin"], result.table["poisson"], rtol=1e-3)


def test_a_weight_is_a_number_of_rows():
    d = counts(LAWS["negbin"]).assign(x=lambda d: d["x"].round(), e=1.0)
    grouped = d.value_counts().reset_index(name="rows")
    a = check(d, "y ~ C(x)")
    b = fs.check_counts(fs.fit_gam("y ~ C(x)", grouped, "poisson", weights="rows"))
    np.testing.assert_allclose(b.table, a.table, rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(b.tests, a.tests, rtol=1e-3, atol=1e-6)
    assert b.overdispersion_z == pytest.approx(a.overdispersion_z)


def test_a_table_with_no_freedom_has_no_p_value():
    d = counts(fs.Poisson(), 300, level=-3).assign(y=lambda d: d["y"].clip(0, 1))
    result = check(d, "y ~ x")
    assert list(result.table.index) == ["0", "1+"]
    assert result.tests["p_value"].isna().all()


def test_mistakes_are_named():
    d = counts(LAWS["negbin"], 400).assign(id=lambda d: (d["x"] * 5).astype(int))
    with pytest.raises(fs.FreqSevError, match="model of counts"):
        fs.check_counts(fs.fit_gam("x ~ e", d, "gamma"))
    with pytest.raises(fs.FreqSevError, match="fractional"):
        fs.check_counts(fs.fit_gam("x ~ e", d, "quasipoisson"))
    with pytest.raises(fs.FreqSevError, match="without re"):
        check(d, "y ~ re(id)")
    with pytest.raises(fs.FreqSevError, match="laws for counts"):
        check(d, families=["poisson", "gamma"])
