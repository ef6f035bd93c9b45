"""Each family's derivatives against finite differences, and its law against itself."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import freqsev_gam as fs
from freqsev_gam._families import row_loops, traits
from freqsev_gam._families.condense import condense

FAMILIES = [
    fs.Gaussian(),
    fs.Poisson(),
    fs.QuasiPoisson(),
    fs.Gamma(),
    fs.InverseGaussian(),
    fs.Binomial(5),
    fs.NegativeBinomial(2.0),
    fs.ZeroInflatedPoisson(0.3),
    fs.Tweedie(1.2),
    fs.Tweedie(1.8),
]
SHAPED = [f for f in FAMILIES if traits(f).shape_range is not None]
each = pytest.mark.parametrize("family", FAMILIES, ids=str)


def slope(function, at, h=1e-5):
    return (np.asarray(function(at + h)) - function(at - h)) / (2 * h)


def setting(family, n=300, equal=False):
    rng = np.random.default_rng(0)
    eta, w = rng.normal(0.3, 0.7, n), np.full(n, 2.0) if equal else rng.uniform(0.5, 3, n)
    y = family.sample(rng, family.mean(eta), 0.7)
    return traits(family).loss(y, w), eta, traits(family).shape


@each
def test_derivatives_in_the_predictor(family):
    loss, eta, shape = setting(family)
    rows = loss.at(eta, shape)
    for exact, function in [
        (-rows.score, lambda r: r.kernel),
        (-rows.curvature, lambda r: r.score),
        (loss.curvature_slope(rows), lambda r: r.curvature),
        (loss.fisher_slope(rows), loss.fisher),
    ]:
        numeric = slope(lambda eta, function=function: function(loss.at(eta, shape)), eta)
        assert_allclose(exact, numeric, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("family", SHAPED, ids=str)
def test_derivatives_in_the_family_parameter(family):
    loss, eta, shape = setting(family)
    exact = loss.shape_derivatives(loss.at(eta, shape))
    numeric = [
        slope(lambda t: loss.at(eta, t).kernel.sum(), shape),
        slope(lambda t: loss.shape_derivatives(loss.at(eta, t)).first, shape),
        slope(lambda t: loss.at(eta, t).score, shape),
        slope(lambda t: loss.at(eta, t).curvature, shape),
    ]
    for a, b in zip(exact, numeric, strict=True):
        assert_allclose(a, b, rtol=1e-6, atol=1e-7)


@each
@pytest.mark.parametrize("equal", [False, True])
def test_derivatives_of_the_normaliser(family, equal):
    loss, _, shape = setting(family, 3000, equal)
    exact = loss.normaliser(-0.4, shape)
    moves = [lambda h: loss.normaliser(h - 0.4, shape), lambda h: loss.normaliser(-0.4, shape + h)]
    for j, move in enumerate(moves):
        value = slope(lambda h, move=move: move(h).value, 0)
        gradient = slope(lambda h, move=move: move(h).gradient, 0)
        assert exact.gradient[j] == pytest.approx(value, rel=1e-6, abs=1e-5)
        assert_allclose(exact.hessian[j], gradient, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("family", [f for f in FAMILIES if f.name != "quasipoisson"], ids=str)
@pytest.mark.parametrize("equal", [False, True])
def test_the_loss_is_the_log_density(family, equal):
    loss, eta, shape = setting(family, 3000, equal)
    scale = 1.0 if traits(family).known_scale else 0.7
    split = loss.normaliser(np.log(scale), shape).value - loss.at(eta, shape).kernel.sum() / scale
    direct = family.log_density(loss.y, family.mean(eta), scale, loss.w).sum()
    assert split == pytest.approx(direct, rel=1e-10)


@each
def test_draws_have_the_stated_law(family):
    n, scale = 100_000, 1.0 if traits(family).known_scale else 0.7
    mean = np.full(n, 1.8)
    y = family.sample(np.random.default_rng(1), mean, scale)
    assert y.mean() == pytest.approx(1.8, abs=4 * y.std() / n**0.5)
    squares = (y - 1.8) ** 2
    assert squares.mean() == pytest.approx(
        scale * family.variance(mean)[0], abs=4 * squares.std() / n**0.5
    )
    at = np.array([0.0, 1.0, 2.0, 4.0])
    assert_allclose(family.cdf(at, mean[:4], scale), (y[:, None] <= at).mean(axis=0), atol=0.006)


@pytest.mark.parametrize("power", [1.01, 1.1, 1.5, 1.9, 1.99])
@pytest.mark.parametrize("scale", [0.01, 1.0, 30.0])
def test_the_tweedie_density_integrates_to_one(power, scale):
    family, mean = fs.Tweedie(power), np.array([2.0])
    # Near power 2 much of the mass lies below the smallest float. Its claims there are gamma.
    rate, alpha, size = family.compound(mean, scale)
    least, claims = 1e-250, np.arange(1, 20_000)
    below = stats.poisson.pmf(claims, rate) @ stats.gamma.cdf(least, claims * alpha, scale=size)
    t = np.append(np.linspace(np.log(least), -6, 10_001)[:-1], np.linspace(-6, 9, 15_001))
    density = np.exp(family.log_density(np.exp(t), mean, scale) + t)
    atom = np.exp(family.log_density(np.zeros(1), mean, scale))[0]
    assert atom + below + integrate.simpson(density, x=t) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("y", "power", "scale"),
    [(0.3, 1.05, 0.2), (5.0, 1.5, 2.0), (900.0, 1.3, 0.5), (2.0, 1.95, 0.05)],
)
def test_the_tweedie_density_is_a_poisson_mixture_of_gammas(y, power, scale):
    family, mean = fs.Tweedie(power), np.array([1.1 * y])
    rate, alpha, size = (mpmath.mpf(float(np.ravel(x)[0])) for x in family.compound(mean, scale))
    with mpmath.workdps(40):
        terms = (
            rate**n / mpmath.factorial(n) * (y / size) ** (n * alpha) / mpmath.gamma(n * alpha)
            for n in range(1, 900)
        )
        exact = mpmath.log(mpmath.fsum(terms) / y) - rate - y / size
    assert family.log_density(np.array([y]), mean, scale)[0] == pytest.approx(
        float(exact), abs=1e-10
    )


def test_the_compiled_exponential():
    x = np.append(np.linspace(-700, 700, 2001), np.linspace(-3, 3, 2001))
    found = np.array([row_loops.exp(value) for value in x])
    assert (np.abs(found / np.exp(x) - 1) < 3e-16 * (1.5 + np.abs(x))).all()
    assert np.isnan(row_loops.exp(np.nan))
    assert row_loops.exp(np.inf) > 1e307
    assert 0 < row_loops.exp(-np.inf) < 1e-307


def test_a_condensed_sum_is_the_plain_one():
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=5000), rng.uniform(size=(2, 5000))
    nodes, masses = condense(x, weights, 1 / 12)
    assert len(nodes) < 120
    assert_allclose(masses @ np.exp(nodes), weights @ np.exp(x), rtol=1e-10)


def test_the_compiled_log_is_numpys():
    rng = np.random.default_rng(0)
    x = np.concatenate([np.exp(rng.uniform(-744, 709, 9999)), 1 + rng.normal(0, 1e-6, 99), [1]])
    np.testing.assert_allclose(row_loops.logs(x), np.log(x), rtol=1e-15, atol=0)
