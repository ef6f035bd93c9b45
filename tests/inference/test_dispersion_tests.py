"""The test of a constant dispersion, and the tests of the mean where it varies."""

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam._inference.sampler import NullSampler


def claims(seed, n=1500, slope=0.0):
    """Averages of lognormal claims, whose number rises with x."""
    rng = np.random.default_rng(seed)
    x = rng.random(n)
    count = 1 + rng.poisson(3 * x)
    owner = np.repeat(np.arange(n), count)
    sigma = 1.2 * np.exp(slope * (x[owner] - 0.5))
    sizes = rng.lognormal(x[owner] - sigma**2 / 2, sigma)
    return pd.DataFrame({"x": x, "n": count, "y": np.bincount(owner, sizes) / count})


def p_values(seeds, **design):
    fits = (fs.fit_gam("y ~ x", claims(seed, **design), "gamma", weights="n") for seed in seeds)
    return np.array([fs.dispersion_test(fit, "s(x)", n_draws=199).p_value for fit in fits])


def test_long_tails_and_weights_are_not_taken_for_a_dispersion():
    assert 0.01 < (p_values(range(200)) <= 0.05).mean() < 0.1


def test_a_dispersion_that_varies_is_found():
    assert (p_values(range(10), slope=0.6) <= 0.05).mean() >= 0.9


def test_a_power_that_long_tails_have_raised_is_not_taken_for_a_dispersion():
    rng = np.random.default_rng(0)
    x = rng.random(20_000)
    owner = np.repeat(np.arange(len(x)), rng.poisson(0.1 * np.exp(x)))
    y = np.bincount(owner, rng.lognormal(x[owner], 1.4), len(x))  # of power 1.5
    rows = pd.DataFrame({"x": x, "y": y})
    model = fs.fit_gam("y ~ x", rows, "tweedie")
    assert model.family.power > 1.58
    assert fs.dispersion_test(model).p_value > 0.05
    assert fs.dispersion_test(fs.fit_gam("y ~ x", rows, fs.Tweedie(1.75))).p_value < 0.01


def test_the_terms_default_to_the_models_own():
    rows = claims(0).assign(z=np.arange(1500) % 7)
    plain = fs.fit_gam("y ~ x", rows, "gamma", weights="n")
    double = fs.fit_gam("y ~ x", rows, "gamma", weights="n", dispersion_formula="z")
    assert fs.dispersion_test(plain).alternative == "log_dispersion ~ x"
    assert fs.dispersion_test(double).p_value == fs.dispersion_test(plain, "z").p_value
    with pytest.raises(fs.FreqSevError, match="leave nothing to test"):
        fs.dispersion_test(plain, "log(n)")


@pytest.fixture(scope="module")
def uneven():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"x": rng.random(800)})
    phi = np.exp(4 * rows["x"] - 4)
    rows["y"] = np.exp(rows["x"]) * rng.gamma(1 / phi) * phi
    return rows, *(
        fs.fit_gam(f"y ~ {x}", rows, "gamma", dispersion_formula="x") for x in ("x", "s(x)")
    )


@pytest.mark.parametrize("resample", ["parametric", "residual"])
def test_the_bootstrap_draws_each_row_with_its_dispersion(uneven, resample):
    rows, line, curve = uneven
    sampler, rng = NullSampler(line, curve, "deviance", resample), np.random.default_rng(0)
    ratios = np.array([sampler.draw(rng) for _ in range(200)]) / line.fitted.to_numpy()
    seen = ratios.var(axis=0) / line.predict(kind="dispersion")
    assert seen.groupby(rows["x"] // 0.25).mean().to_numpy() == pytest.approx(1, abs=0.3)


def test_a_replicate_is_the_statistic_of_two_new_fits(uneven):
    _, line, curve = uneven
    sampler = NullSampler(line, curve, "deviance")
    for seed in range(8):
        y = sampler.draw(np.random.default_rng(seed))
        anew = fs.anova(line.refit(y), curve.refit(y)).loc["alternative", "chi2"]
        assert sampler.replicate(np.random.default_rng(seed)) == pytest.approx(anew, abs=0.05)


def test_selection_and_the_score_test_keep_the_dispersion(uneven):
    _, line, curve = uneven
    assert fs.stepwise(curve, "BIC").model.dispersion_formula == "x"
    assert fs.drop1(line)["p_value"].min() < 1e-6
    assert fs.score_test(line, curve).p_value > 0.05
    assert fs.bootstrap_smooth(curve, "x", n_boot=19).n_failed == 0


@pytest.mark.parametrize("test", [fs.anova, fs.bootstrap_test, fs.score_test])
def test_models_with_other_dispersions_are_not_nested(uneven, test):
    rows, _, curve = uneven
    with pytest.raises(fs.FreqSevError, match="use dispersion_test"):
        test(fs.fit_gam("y ~ x", rows, "gamma"), curve)
