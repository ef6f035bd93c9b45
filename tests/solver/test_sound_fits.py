"""No fit claims an optimum that it has not reached, however long the response's tail."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from solver.long_tails import FAMILIES, long_tailed

import freqsev_gam as fs
from freqsev_gam import simulation
from freqsev_gam._inference import sampler
from freqsev_gam._solver import pirls, stopping
from freqsev_gam._solver.solve import solve

WAYS = [("REML", False), ("GCV", False), ("ML", False), ("REML", True), ("GCV", True)]


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.FreqSevWarning)
        return fs.fit_gam(*arguments, **options)


def wald_rows(seed):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"x": rng.normal(size=500), "z": rng.uniform(size=500)})
    return rows.assign(y=rng.wald(np.exp(7 + 0.5 * np.sin(2 * rows.x)), 300.0))


def deviance_of(model, y, mean):
    return model.family.unit_deviance(y.to_numpy(), np.asarray(mean)).sum()


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_no_converged_fit_is_worse_than_its_null_model(family):
    converged = []
    for seed in range(14):
        formula, rows, options = long_tailed(family, seed)
        for method, robust in WAYS:
            model = quiet_fit(formula, rows, family, method=method, robust=robust, **options)
            converged.append(model.converged)
            if model.converged:
                own = deviance_of(model, rows.y, model.fitted)
                null = quiet_fit("y ~ 1", rows, model.family, **options)
                assert own < deviance_of(model, rows.y, null.fitted), (seed, method, robust)
                assert model.deviance == pytest.approx(own, rel=1e-4)
    assert np.mean(converged) > 0.95


def test_a_search_that_ends_above_the_null_model_has_not_converged(monkeypatch):
    """The first fit of long-tailed claims is to their logs, and far too low. It is left there."""
    _, rows, _ = long_tailed("gamma", 3)
    monkeypatch.setattr(pirls, "_MOST_STEPS", 0)
    monkeypatch.setattr(stopping.ForFit, "end", lambda self, model, *gains: model.mode)
    with pytest.warns(fs.ConvergenceWarning, match="not converged"):
        model = fs.fit_gam("y ~ z", rows, "gamma", method="GCV")
    assert model.deviance > model.null_deviance


@pytest.mark.parametrize("seed", [0, 17, 100])
def test_at_fixed_smoothing_the_method_does_not_matter(seed):
    arguments = "y ~ s(x, k=6) + s(z, k=6)", wald_rows(seed), "inverse_gaussian"
    reml, *others = (quiet_fit(*arguments, method=m, sp=0.01) for m in ("REML", "GCV", "ML"))
    for other in others:
        assert_allclose(other.fitted, reml.fitted, rtol=1e-4)


def test_refits_and_the_bootstrap_of_long_tails_hold():
    rows, terms = wald_rows(0), "s(z, k=6) + "
    null, model = (
        fs.fit_gam(f"y ~ {terms}{x}", rows, "inverse_gaussian", method="GCV")
        for x in ("x", "s(x, k=6)")
    )
    for y in model.simulate(8):
        assert model.refit(y).deviance_explained > 0
    test = fs.bootstrap_test(null, model, n_boot=20, resample="parametric")
    assert test.n_failed == 0
    assert test.replicates.max() < 40  # the scaled drop of a true null, on at most 4 df


def test_a_marginal_likelihood_without_a_minimum_gives_way_to_fishers():
    """These claims make the observed information singular as the penalty falls."""
    formula, rows, _ = long_tailed("inverse_gaussian", 3)
    model = fs.fit_gam(formula, rows, "inverse_gaussian")
    assert model.converged
    held = fs.fit_gam(formula, rows, "inverse_gaussian", method="GCV", sp=model.sp)
    assert_allclose(model.fitted, held.fitted, rtol=1e-3)


def test_an_optimum_with_absurd_means_is_warned_of():
    formula, rows, _ = long_tailed("inverse_gaussian", 10)
    with pytest.warns(fs.FreqSevWarning, match="far too high"):
        model = fs.fit_gam(formula, rows, "inverse_gaussian", method="ML")
    assert model.fitted.max() > 10 * rows.y.max()


def test_real_claims_keep_to_the_plausible_minimum(real_file):
    """GCV has a lower one, with means of 8e11. The figures are those of mgcv 1.8-41."""
    claims = pd.read_csv(real_file("dataCar.csv")).query("numclaims > 0")
    formula = "I(claimcst0 / numclaims) ~ gender + area + s(veh_value) + s(agecat)"
    model = fs.fit_gam(formula, claims, "inverse_gaussian", weights="numclaims", method="GCV")
    assert model.edf == pytest.approx(11.333, abs=0.01)
    assert model.fitted.max() == pytest.approx(4779.5, rel=1e-3)


@pytest.mark.parametrize(("method", "robust"), WAYS)
@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("count", "poisson"),
        ("over", fs.NegativeBinomial(2)),
        ("zeros", fs.ZeroInflatedPoisson(0.3)),
        ("trials", "binomial"),
        ("loss", fs.Tweedie(1.5)),
    ],
)
def test_a_by_level_with_no_claims_leaves_the_others_alone(data, response, family, method, robust):
    rows, rest = data.assign(y=data[response] * (data.f != "c")), data.f != "c"
    formula = "y ~ f + s(x, by=f, knots=[0, 1, 2, 3, 4])"
    with pytest.warns(fs.FreqSevWarning, match="no finite estimate"):
        model = fs.fit_gam(formula, rows, family, method=method, robust=robust)
    assert model.converged
    assert model.fitted[~rest].max() < 1e-4
    # The empty rows count towards an estimated scale, so that case is compared at one smoothing.
    sp = model.sp[:2] if robust or response == "loss" else None
    without = fs.fit_gam(formula, rows[rest], family, method=method, sp=sp)
    assert_allclose(model.fitted[rest], without.fitted, rtol=2e-3)


@pytest.fixture
def refits(monkeypatch):
    """Each solution that a bootstrap finds, with its problem and its response."""
    solved = []

    def recording(problem, y, *start, **options):
        solved.append((solve(problem, y, *start, **options), problem, y))
        return solved[-1][0]

    monkeypatch.setattr(sampler, "solve", recording)
    return solved


def test_the_search_does_not_cycle_on_a_flat_criterion(refits):
    """In one replicate here, GCV's local model near a straight line shows a false minimum."""
    simulation.run_iteration(simulation.preset("paper"), -0.094949494949, 532)
    longest, problem, y = max(refits, key=lambda each: each[0].rounds)
    grid = [solve(replace(problem, fixed_rho=np.array([rho])), y) for rho in np.arange(10.0, 30)]
    assert longest.converged
    assert longest.criterion == pytest.approx(min(fit.criterion for fit in grid), rel=1e-9)


def test_a_replicate_ends_wherever_a_fit_would(refits):
    """In one here, the dispersion's smoothing goes to and fro at its optimum."""
    study = Path(__file__).parents[2] / "simulation" / "dispersion-true-null" / "study.toml"
    simulation.run_iteration(simulation.read_study(study), 0.0, 606)
    longest, problem, y = max(refits, key=lambda each: each[0].rounds)
    assert longest.converged
    assert_allclose(longest.point.beta, solve(problem, y).point.beta, atol=1e-4)
