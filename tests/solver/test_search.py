"""The solver's optimum against brute force, and what it says when it has none."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs
from freqsev_gam._solver import search


@pytest.mark.parametrize("method", ["GCV", "REML", "ML"])
@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("count ~ s(x) + s(z)", "poisson"),
        ("size ~ s(x) + s(z)", "gamma"),
        ("loss ~ s(x) + s(z)", fs.Tweedie(1.5)),
    ],
)
def test_the_criterion_is_flat_at_the_optimum(data, formula, family, method):
    best = fs.fit_gam(formula, data, family, method=method)
    for move in 0.02 * np.eye(2):
        up, down = (
            fs.fit_gam(formula, data, family, method=method, sp=best.sp * np.exp(s)).criterion
            - best.criterion
            for s in (move, -move)
        )
        assert min(up, down) > 0
        assert abs(up - down) < 0.1 * (up + down)


def test_gcv_returns_its_lowest_minimum():
    """A faint fast wave on a slow one gives GCV a smooth minimum and a wiggly one."""
    several = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        x = rng.uniform(size=300)
        y = rng.poisson(np.exp(1 + x + 0.14 * np.sin(40 * x)))
        arguments = "y ~ s(x, k=25)", pd.DataFrame({"x": x, "y": y}), "poisson"
        grid = np.exp(np.arange(-2, 22, 1.0))
        curve = np.array([fs.fit_gam(*arguments, method="GCV", sp=sp).criterion for sp in grid])
        falls = np.append(np.diff(curve) < 0, False)
        several += (falls[:-1] & ~falls[1:]).sum() > 1
        assert fs.fit_gam(*arguments, method="GCV").criterion < curve.min() + 1e-6
    assert several >= 3


@pytest.mark.parametrize("method", ["GCV", "REML"])
@pytest.mark.parametrize("beta_n", [-0.5, -0.3, 0.3, 0.5])
def test_independent_severity_converges_far_past_the_published_range(paper, beta_n, method):
    _, claims = paper(10_000, beta_n)
    for term in ("x2", "s(x2, k=20)"):
        model = fs.fit_gam(f"Y ~ x1 + {term}", claims, "gamma", weights="N", method=method)
        assert model.converged
        score = claims.N * (claims.Y / model.fitted - 1)
        assert_allclose([score.sum(), score @ claims.x1, score @ claims.x2], 0, atol=1e-4)


def test_a_fit_that_has_not_converged_says_so(data, monkeypatch):
    monkeypatch.setattr(search, "_MOST_ROUNDS", 1)
    with pytest.warns(fs.ConvergenceWarning, match="not converged"):
        model = fs.fit_gam("loss ~ s(x) + s(z)", data, "tweedie")
    assert not model.converged
    assert "not converged" in str(model.summary()).lower()
    assert "NOT CONVERGED" in repr(model)


@pytest.mark.parametrize("family", ["negbin", "zip"])
def test_counts_with_nothing_extra_reach_the_poisson_limit(data, family):
    poisson = fs.fit_gam("trials ~ f + s(x)", data, "poisson")
    with pytest.warns(fs.FreqSevWarning, match="(?i)poisson"):
        model = fs.fit_gam("trials ~ f + s(x)", data, family)
    assert model.converged
    assert_allclose(model.fitted, poisson.fitted, rtol=1e-4)


def test_groups_that_do_not_differ_give_the_fit_without_them(data):
    alike = data.assign(y=np.tile([0, 1, 2, 1], 150), group=np.repeat(np.arange(150), 4))
    with pytest.warns(fs.FreqSevWarning, match="about zero"):
        model = fs.fit_gam("y ~ x + re(group)", alike, "poisson")
    assert_allclose(model.coef, fs.fit_gam("y ~ x", alike, "poisson").coef, atol=1e-5)


def test_the_marginal_likelihood_of_sparse_groups_is_the_integral():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": np.repeat(np.arange(400), 3), "x": rng.normal(size=1200)})
    rows["y"] = rng.poisson(np.exp(-2 + 0.3 * rows.x + rng.normal(size=400)[rows.id]))
    model = fs.fit_gam("y ~ x + re(id)", rows, "poisson", method="ML")
    z = np.linspace(-9, 9, 721)[:, None]

    def loglik(parameters):
        intercept, slope, variance = parameters
        mean = np.exp(intercept + slope * rows.x.to_numpy() + variance**0.5 * z)
        each = fs.Poisson().log_density(rows.y.to_numpy(), mean).reshape(len(z), 400, 3).sum(axis=2)
        return np.log(np.exp(each - z**2 / 2).sum(axis=0) * 0.025 / (2 * np.pi) ** 0.5).sum()

    found = np.array([*model.coef, model.variance_components["id"]])
    assert model.loglik == pytest.approx(loglik(found), abs=1e-4)
    slopes = [(loglik(found + h) - loglik(found - h)) / 2e-4 for h in 1e-4 * np.eye(3)]
    assert_allclose(slopes, 0, atol=0.01)


def test_a_nearly_flat_criterion_is_settled():
    """With ten claims, the local model bends the wrong way at the optimum."""
    arguments = "claim_count ~ gender + s(driver_age)", fs.datasets.synthetic_motor(6000)[:60]
    best = fs.fit_gam(*arguments, "poisson", exposure="exposure")
    for factor in (0.8, 1.25):
        near = fs.fit_gam(*arguments, "poisson", exposure="exposure", sp=best.sp * factor)
        assert best.criterion < near.criterion
