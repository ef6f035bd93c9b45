"""The laws of the aggregate loss, against sums over N made with scipy.stats, and Monte Carlo."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import freqsev_gam as fs
from freqsev_gam._losses.claim_counts import ClaimCounts
from freqsev_gam._losses.claim_sizes import ClaimSizes
from freqsev_gam._losses.laws import CompoundLaw, TweedieLaw

# Each family, and its law at a value of the linear predictor.
COUNTS = {
    "poisson": (fs.Poisson(), lambda n, eta: stats.poisson.pmf(n, np.exp(eta))),
    "negbin": (
        fs.NegativeBinomial(3),
        lambda n, eta: stats.nbinom.pmf(n, 3, 3 / (3 + np.exp(eta))),
    ),
    "zip": (
        fs.ZeroInflatedPoisson(0.3),
        lambda n, eta: 0.3 * (n == 0) + 0.7 * stats.poisson.pmf(n, np.exp(eta)),
    ),
    "binomial": (fs.Binomial(6), lambda n, eta: stats.binom.pmf(n, 6, special.expit(eta))),
}


@dataclass(frozen=True)
class Case:
    counts: str = "poisson"
    v: float = 1.7
    b: float = 0.15
    phi: float = 0.6
    mu: float = 3.0
    sizes: str = "gamma"
    count_effect: float = 0.0
    size_effect: float = 0.0
    cap: int | None = None

    def law(self, rows=1):
        def full(x):
            return np.full(rows, x)

        counts = ClaimCounts(COUNTS[self.counts][0], full(np.log(self.v)), full(self.count_effect))
        family = fs.Gamma() if self.sizes == "gamma" else fs.InverseGaussian()
        sizes = ClaimSizes(family, full(np.log(self.mu)), full(self.size_effect), self.phi)
        return CompoundLaw(counts, sizes, self.b, self.cap)

    def brute_force(self):
        """P(N = 0), and the weights and laws of S over a grid of N and the severity's effect."""
        n = np.arange(400.0)[:, None]
        u, weights = normal_grid(self.count_effect)
        chances = COUNTS[self.counts][1](n, np.log(self.v) + u) @ weights
        n, kept = n[1:], chances[1:] > 1e-70
        u, weights = normal_grid(self.size_effect)
        n = n[kept]
        mean = self.mu * np.exp(self.b * np.minimum(n, self.cap or np.inf) + u)
        if self.sizes == "gamma":
            given = stats.gamma(n / self.phi, scale=mean * self.phi)
        else:
            given = stats.invgauss(mean * self.phi / n, scale=n**2 / self.phi)
        return chances[0], np.outer(chances[1:][kept], weights), given


def normal_grid(variance):
    z = np.linspace(-9, 9, 301) if variance else np.zeros(1)
    return z * variance**0.5, stats.norm.pdf(z) / stats.norm.pdf(z).sum()


def distribution(law, groups=None):
    rows = len(law.effect_variances[0])
    return fs.LossDistribution(pd.RangeIndex(rows), law, {} if groups is None else {"g": groups})


CASES = [
    case
    for name in COUNTS
    for case in (
        Case(name),
        Case(name, v=0.09, b=-0.25, phi=3.0),
        Case(name, b=0.05, phi=0.2, sizes="inverse_gaussian"),
        Case(name, v=0.3, b=-0.1, count_effect=0.4, size_effect=0.3),
        Case(name, v=0.3, b=0.4, count_effect=0.4, cap=4),
        Case(name, v=0.1, b=0.9, cap=25),
    )
] + [
    Case("binomial", b=0.3, count_effect=1.0),
    Case(v=0.5, b=-0.1, phi=0.1, sizes="inverse_gaussian", size_effect=0.3),
    Case(v=8, b=-0.2, phi=0.01),  # the mean of S given N rises and falls, so its density has gaps
]


@pytest.mark.parametrize(
    ("counts", "mean", "variance"),
    [("poisson", 7.801833361, 84.93271347), ("negbin", 8.705800336, 194.9358264)],
)
def test_published_check_values(counts, mean, variance):
    law = Case(counts).law()
    assert law.mean()[0] == pytest.approx(mean, rel=1e-9)
    assert law.variance()[0] == pytest.approx(variance, rel=1e-9)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_whole_law_equals_a_brute_force_sum(case):
    none, weights, given = case.brute_force()
    ours = distribution(case.law())
    mean = (weights * given.mean()).sum()
    variance = (weights * (given.var() + given.mean() ** 2)).sum() - mean**2
    assert ours.mean[0] == pytest.approx(mean, rel=1e-7)
    assert ours.variance[0] == pytest.approx(variance, rel=1e-6)
    assert ours.prob_no_loss[0] == pytest.approx(none, rel=1e-7)

    for x in (0.05, 2.0, 20.0):
        assert ours.cdf(x)[0] == pytest.approx(none + (weights * given.cdf(x)).sum(), abs=1e-7)
        assert ours.pdf(x)[0] == pytest.approx((weights * given.pdf(x)).sum(), rel=1e-5)
    quantile = ours.quantile(0.99)[0]
    assert none + (weights * given.cdf(quantile)).sum() == pytest.approx(0.99, abs=1e-7)

    # E min(S, VaR) is the area above the cdf, which the lines above have checked.
    t, w = special.roots_legendre(80 if case.phi >= 0.1 else 600)
    t = (t + 1) / 2
    limited = (w * 2 * t**3 * quantile) @ (1 - ours.cdf(quantile * t**4))
    assert ours.tvar(0.99)[0] == pytest.approx(quantile + (mean - limited) / 0.01, rel=1e-5)


TWEEDIES = [
    TweedieLaw(fs.Tweedie(p), np.log([m]), np.array([effect]), phi, np.array([0.7]))
    for p, m, phi, effect in [(1.5, 2, 3, 0), (1.1, 30, 2, 0), (1.9, 5, 1, 0), (1.6, 2, 3, 0.4)]
]


@pytest.mark.parametrize("law", [case.law() for case in CASES[3::6] + CASES[2::6]] + TWEEDIES)
def test_samples_agree_with_the_law(law):
    ours, n = distribution(law), 100_000
    draws = ours.sample(n, seed=1)[:, 0]

    def close(values, expected):
        return abs(values.mean() - expected) <= 4 * values.std() / n**0.5 + 1 / n

    assert close(draws, ours.mean[0])
    assert close((draws - ours.mean[0]) ** 2, ours.variance[0])
    assert close(draws == 0, ours.prob_no_loss[0])
    for q in (0.9, 0.99):
        quantile = ours.quantile(q)[0]
        assert close(draws <= quantile, q)
        assert close(quantile + np.maximum(draws - quantile, 0) / (1 - q), ours.tvar(q)[0])


@pytest.mark.parametrize("law", TWEEDIES)
def test_the_tweedie_density_is_the_slope_of_its_cdf(law):
    ours, x = distribution(law), np.array([0.5, 3.0, 25.0])
    slope = (ours.cdf(x * (1 + 1e-4)) - ours.cdf(x * (1 - 1e-4))) / (2e-4 * x)
    np.testing.assert_allclose(ours.pdf(x), slope, rtol=1e-4, atol=1e-9)


def test_the_log_density_holds_far_in_the_tail():
    n = np.arange(1, 3000)
    terms = stats.poisson.logpmf(n, 0.1) + stats.gamma.logpdf(1e5, n / 0.6, scale=3 * 0.6)
    ours = distribution(Case(v=0.1, b=0).law()).log_density(1e5)[0]
    assert ours == pytest.approx(special.logsumexp(terms), abs=1e-6)


def test_a_large_count_with_a_wide_effect_has_the_right_probability():
    counts = ClaimCounts(fs.Poisson(), np.log([2.0]), np.array([1.5]))

    def integrand(u):
        return stats.poisson.pmf(263, 2 * np.exp(u)) * stats.norm.pdf(u, scale=1.5**0.5)

    exact = integrate.quad(integrand, 4, 6, epsabs=0)[0]
    assert np.exp(counts.log_probability(np.array([263.0]))) == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize(
    ("case", "moment", "condition"),
    [
        (Case("negbin", b=1.1), "mean", r"beta_N < log\(1 \+ theta / expected count\)"),
        (Case("negbin", b=0.6), "variance", r"2 beta_N < log\(1 \+ theta"),
        (Case("negbin", b=0.4, sizes="inverse_gaussian"), "variance", r"3 beta_N < log"),
        (Case(v=0.09, b=0.01, count_effect=0.01), "mean", "random effect.*beta_N <= 0"),
        (Case("zip", v=0.09, b=0.01, count_effect=0.1), "variance", "random effect"),
        (Case(v=2000, b=0.5), "mean", "overflows"),
    ],
)
def test_an_infinite_moment_is_an_error_with_a_way_on(case, moment, condition):
    message = rf"infinite in 2 rows \(index 0, 1\).*{condition}.*max_count"
    with pytest.raises(fs.FreqSevError, match=message):
        getattr(distribution(case.law(2)), moment)
    assert np.isfinite(getattr(distribution(replace(case, cap=5).law()), moment)[0])


def test_quantiles_exist_where_the_mean_does_not():
    case = Case("negbin", b=1.1)
    none, weights, given = case.brute_force()
    ours = distribution(case.law())
    assert none + (weights * given.cdf(ours.quantile(0.9)[0])).sum() == pytest.approx(0.9)
    with pytest.raises(fs.FreqSevError, match="expected loss is infinite"):
        ours.tvar(0.9)


def test_edges_and_shapes():
    ours = distribution(Case(v=0.1).law(3))
    none = ours.prob_no_loss[0]
    assert ours.cdf([-1, 0, np.inf]).tolist() == [0, none, 1]
    assert ours.pdf([-1, 0, np.inf]).tolist() == [0, none, 0]
    assert ours.quantile(0.5).tolist() == [0, 0, 0]
    np.testing.assert_allclose(ours.tvar(0.5), 2 * ours.mean)
    assert ours.quantile([[0.95], [0.99]]).shape == (2, 3)
    assert ours.sample(5).shape == (5, 3)
    np.testing.assert_array_equal(ours.sample(50, seed=3), ours.sample(50, seed=3))
    for call, message in [
        (lambda: ours.quantile([0.9, 0.99]), "2 values for 3 rows"),
        (lambda: ours.tvar(99), "q must lie"),
        (lambda: ours.cdf(np.nan), "none missing"),
        (lambda: ours.sample(0), "n=0"),
    ]:
        with pytest.raises(fs.FreqSevError, match=message):
            call()


def test_the_total_of_like_tweedie_rows_is_tweedie():
    def rows(n, mean, weight):
        link, weights = np.full(n, np.log(mean)), np.full(n, weight)
        return distribution(TweedieLaw(fs.Tweedie(1.6), link, np.zeros(n), 30.0, weights))

    total, exact = rows(500, 2.0, 1.0).total(), rows(1, 1000.0, 500**0.6)
    assert total.n_sim is None
    assert (total.mean, total.variance) == pytest.approx((exact.mean[0], exact.variance[0]))
    for q in (0.05, 0.5, 0.995):
        assert total.quantile(q) == pytest.approx(exact.quantile(q)[0], abs=1e-3 * total.std)
        assert total.tvar(q) == pytest.approx(exact.tvar(q)[0], abs=1e-3 * total.std)
        assert total.cdf(total.quantile(q)) == pytest.approx(q, abs=1e-3)


@pytest.mark.parametrize(
    "case", [Case("negbin"), Case("zip", b=-0.1, sizes="inverse_gaussian", count_effect=0.3)]
)
def test_the_exact_total_agrees_with_simulation(case):
    ours, n = distribution(case.law(40)), 40_000
    exact, simulated = ours.total(), ours.total(n_sim=n)
    assert (exact.n_sim, simulated.n_sim) == (None, n)
    for q in (0.1, 0.9, 0.99):
        assert simulated.cdf(exact.quantile(q)) == pytest.approx(
            q, abs=4 * (q * (1 - q) / n) ** 0.5
        )
    assert simulated.tvar(0.9) == pytest.approx(exact.tvar(0.9), rel=0.01)


@pytest.mark.parametrize(
    "law",
    [
        Case(b=-0.1, count_effect=0.3, size_effect=0.15).law(6),
        TweedieLaw(fs.Tweedie(1.5), np.ones(6), np.full(6, 0.3), 1.0, np.ones(6)),
    ],
)
def test_the_total_allows_for_rows_that_share_an_effect(law):
    shared = distribution(law, np.array([0, 0, 0, 0, 1, 1]))
    variance = shared.total(n_sim=1000).variance
    squares = (shared.sample(200_000).sum(axis=1) - shared.mean.sum()) ** 2
    assert variance == pytest.approx(squares.mean(), abs=4 * squares.std() / len(squares) ** 0.5)
    assert variance > 1.3 * shared.variance.sum()


@pytest.mark.parametrize("cap", [None, 60])
@pytest.mark.parametrize("b", [-0.2, -0.02, 0, 0.05])
def test_the_density_with_a_long_tailed_count_misses_no_peak(b, cap):
    """With b < 0 a total is likely at two counts, far apart."""
    law = Case(v=0.4, b=b, phi=0.05, count_effect=2.0, cap=cap).law(4)
    x, n = np.array([0.01, 3, 9, 200]), np.arange(1.0, 6000)
    shape, scale = n / 0.05, 0.05 * 3 * np.exp(b * np.minimum(n, cap or np.inf))
    with np.errstate(all="ignore"):
        terms = law.counts.log_probability(n) + stats.gamma.logpdf(x[:, None], shape, scale=scale)
    exact = special.logsumexp(np.nan_to_num(terms, nan=-np.inf), axis=1)
    assert law.log_density(np.arange(4), x) == pytest.approx(exact, abs=1e-8)
