"""The simulated data, and the truth that estimates are measured against."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import freqsev_gam as fs
from freqsev_gam import simulation as sim
from freqsev_gam.simulation._paper import additive


@pytest.mark.parametrize(
    "law",
    [
        fs.Poisson(),
        fs.NegativeBinomial(theta=5),
        fs.ZeroInflatedPoisson(zero_probability=0.3),
        fs.Binomial(trials=4),
    ],
    ids=str,
)
def test_the_true_premium_is_the_mean_total(law):
    scenario = sim.Scenario(policies=200_000, frequency="0.3 * sin(x2)", count_family=law)
    data = sim.Study(scenario=scenario, beta_n=[0.1]).data(0.1, 0)
    ratio = data["total"] / data["premium"]
    assert abs(ratio.mean() - 1) < 4 * ratio.sem()


def test_claims_have_the_papers_mean_and_dispersion():
    study = sim.Study(scenario=sim.Scenario(policies=100_000), beta_n=[-0.2])
    data = study.data(-0.2, 0).query("count > 0")
    mean = np.exp(1 + 2 * data.x1 + np.cos(data.x2) + np.sin(data.x2) - 0.2 * data["count"])
    squares = data["count"] * (data["average"] / mean - 1) ** 2
    assert abs(squares.mean() - 0.1) < 4 * squares.sem()


@pytest.mark.parametrize("counts", ["fixed", "redrawn"])
def test_counts_are_held_or_redrawn(counts):
    study = sim.Study(scenario=sim.Scenario(policies=100, counts=counts), beta_n=[0, 0.1])
    first = study.data(0, 0)
    for other in (study.data(0, 1), study.data(0.1, 0)):
        assert first["count"].equals(other["count"]) == (counts == "fixed")
        assert not first["average"].equals(other["average"])


def test_a_data_set_depends_on_the_seed_and_its_own_coordinates_alone(small):
    larger = replace(small, beta_n=[-1, 0.05], iterations=50, models=["tweedie"])
    pd.testing.assert_frame_equal(small.data(0.05, 2), larger.data(0.05, 2), check_exact=True)
    assert not small.data(0.05, 2).equals(replace(small, seed=4).data(0.05, 2))


def test_coordinates_outside_the_study_are_refused(small):
    with pytest.raises(fs.FreqSevError, match=r"The nearest is 0\.05"):
        small.data(0.06, 0)
    with pytest.raises(fs.FreqSevError, match="iteration=3 must be from 0 to 2"):
        small.data(0.05, 3)


def test_the_truth_is_centred_as_a_gam_is():
    x2 = (np.arange(4000) + 0.5) / 1000
    true = additive(sim.Scenario(), "frequency", np.cos(7 * x2) ** 2, x2)
    shift = (1 - np.cos(4)) / 4
    assert (true.origin, true.centre, true.x1) == pytest.approx((1, 1 + shift, 0.5))
    np.testing.assert_allclose(true.curve, np.sin(true.grid) - shift, atol=1e-7)
    assert np.isnan(true.x2)


def test_only_an_additive_curve_has_a_truth():
    x1, x2 = np.random.default_rng(0).uniform(size=(2, 50))
    scenario = sim.Scenario(frequency="x1 * x2", severity="1 + x1 - 0.3 * x2")
    assert np.isnan(additive(scenario, "frequency", x1, x2).x1)
    assert additive(scenario, "severity", x1, x2).x2 == pytest.approx(-0.3)


def constant(**changes):
    table = {"x1": [0.0, 1.0], "x2": [1.0, 2.0], "count": [0, 2], "average": [0.0, 5.0]} | changes
    return lambda *_: {name: values for name, values in table.items() if values is not None}


@pytest.mark.parametrize(
    ("generator", "message"),
    [
        (constant(x2=None), "no column 'x2'"),
        (constant(count=[0, 1.5]), "'count' is negative or fractional in 1 row"),
        (constant(average=[3.0, 5.0]), "'average' has no claim"),
        (constant(average=[0.0, np.nan]), "'average' is missing"),
        (lambda n, b, _, rng: constant(x1=rng.uniform(size=2))(), "policy_rng alone"),
        (lambda policies: None, "generator failed.*TypeError"),
    ],
)
def test_a_bad_generator_stops_the_run_before_it_writes(tmp_path, generator, message):
    with pytest.raises(fs.FreqSevError, match=message):
        sim.run(sim.Study(scenario=sim.Scenario(generator=generator)), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_lognormal_claims_have_the_mean_and_the_dispersion_asked_for():
    scenario = sim.Scenario(policies=200_000, severity="2", dispersion=0.5, claims="lognormal")
    data = sim.Study(scenario=scenario, beta_n=0.1).data(0.1, 0).query("count > 0")
    ratio = data["average"] / np.exp(2 + 0.1 * data["count"])
    assert ratio.mean() == pytest.approx(1, abs=0.005)
    assert (data["count"] * (ratio - 1) ** 2).mean() == pytest.approx(0.5, rel=0.02)
    assert stats.normaltest(np.log(ratio[data["count"] == 1])).pvalue > 0.01


def test_a_dispersion_formula_finds_the_power_of_the_claims():
    """Gamma claims of shape 10 make a Tweedie total of power 12 / 11."""
    study = sim.Study(
        scenario=sim.Scenario(policies=4000), models=["tweedie", "tweedie_dispersion"]
    )
    rows = sim.run_iteration(study, 0, 0).set_index("model")
    assert rows.loc["tweedie_dispersion_gam", "power"] == pytest.approx(12 / 11, abs=0.02)
    assert rows.loc["tweedie_dispersion_gam", "aic"] < rows.loc["tweedie_gam", "aic"] - 300
