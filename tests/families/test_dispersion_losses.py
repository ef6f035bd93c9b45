"""The likelihood in the log dispersion, against the densities, differences and Monte Carlo."""

import numpy as np
import pytest

import freqsev_gam as fs
from freqsev_gam._families import traits

FAMILIES = [fs.Gaussian(), fs.Gamma(), fs.InverseGaussian(), *map(fs.Tweedie, (1.1, 1.5, 1.9))]


def drawn(family, n, spread=1.0):
    """The loss of some rows, their true log dispersions, the power, and the rows themselves."""
    rng = np.random.default_rng(1)
    link, zeta = rng.normal(1, 0.5 * spread, n), rng.normal(0, 0.7 * spread, n)
    w = rng.integers(1, 4, n) ** spread
    mean, law = family.mean(link), traits(family)
    y = family.sample(rng, mean, 1.0, w / np.exp(zeta))
    leverage = np.full(n, 0.1 * spread)
    return law.dispersion_loss(law.loss(y, w), link, leverage), zeta, law.shape, (y, mean, w)


@pytest.mark.parametrize("family", FAMILIES, ids=str)
@pytest.mark.parametrize("n", [12, 3000], ids=["direct", "interpolated"])
def test_the_kernel_moves_as_the_restricted_log_density_does(family, n):
    loss, zeta, shape, (y, mean, w) = drawn(family, n)
    before, after = (family.log_density(y, mean, 1.0, w / np.exp(zeta + h)) for h in (0, 0.3))
    change = loss.at(zeta + 0.3, shape).kernel - loss.at(zeta, shape).kernel
    assert change == pytest.approx(before - after - 0.1 * 0.3 / 2, abs=1e-7)


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_the_derivatives_in_the_log_dispersion_are_finite_differences(family):
    loss, zeta, shape, _ = drawn(family, 40)
    below, rows, above = (loss.at(zeta + h, shape) for h in (-1e-5, 0, 1e-5))
    for part, slope in [
        ("kernel", -rows.score),
        ("score", -rows.curvature),
        ("curvature", loss.curvature_slope(rows)),
    ]:
        difference = (getattr(above, part) - getattr(below, part)) / 2e-5
        assert slope == pytest.approx(difference, rel=1e-5, abs=1e-5), part


@pytest.mark.parametrize("power", [1.1, 1.5, 1.9])
def test_the_derivatives_in_the_power_are_finite_differences(power):
    loss, zeta, _, _ = drawn(fs.Tweedie(power), 40)
    below, rows, above = (loss.at(zeta, power + h) for h in (-1e-6, 0, 1e-6))
    found, ends = loss.shape_derivatives(rows), map(loss.shape_derivatives, (below, above))
    assert found.first == pytest.approx((above.kernel - below.kernel).sum() / 2e-6, rel=1e-5)
    assert found.second == pytest.approx(np.diff([x.first for x in ends])[0] / 2e-6, rel=1e-5)
    assert found.score == pytest.approx((above.score - below.score) / 2e-6, rel=1e-4, abs=1e-4)
    slope = (above.curvature - below.curvature) / 2e-6
    assert found.curvature == pytest.approx(slope, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_the_information_is_the_variance_of_the_score(family):
    loss, zeta, shape, _ = drawn(family, 400_000, spread=0.0)
    rows = loss.at(zeta, shape)
    assert abs(rows.score.mean()) < 4 * rows.score.std() / 400_000**0.5
    assert loss.fisher(rows) == pytest.approx(rows.score.var(), rel=0.03)


@pytest.mark.parametrize("scale", [0.05, 5, 100])
def test_the_tweedie_information_holds_from_rare_claims_to_many(scale):
    family, n = fs.Tweedie(1.3), 400_000
    y, ones = family.sample(np.random.default_rng(2), np.ones(n), scale), np.ones(n)
    loss = traits(family).dispersion_loss(traits(family).loss(y, ones), 0 * ones, 0 * ones)
    rows = loss.at(np.log(scale) * ones, 1.3)
    assert loss.fisher(rows)[0] == pytest.approx(rows.curvature.mean(), rel=0.05)
