"""R's answers on the public portfolios. reference/real.R prints them."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs

TERMS = "gender + area + agecat + s(veh_value, k=20)"


@pytest.fixture(scope="module")
def cars(real_file):
    return pd.read_csv(real_file("dataCar.csv"))


@pytest.mark.parametrize(
    ("method", "edf", "deviance"), [("GCV", 16.967, 25338.59), ("REML", 17.611, 25337.79)]
)
def test_frequency(cars, method, edf, deviance):
    formula = "numclaims ~ veh_body + agecat + s(veh_value, k=20)"
    model = fs.fit_gam(formula, cars, "poisson", exposure="exposure", method=method)
    assert_allclose([model.edf, model.deviance], [edf, deviance], atol=0.01, rtol=0)


@pytest.mark.parametrize(
    ("method", "edf", "deviance", "scale", "beta_n", "se"),
    [
        ("GCV", 22.919, 7360.118, 2.99936, -0.233647, 0.064067),
        ("REML", 12.702, 7411.505, 3.11193, -0.231880, 0.065130),
    ],
)
def test_severity(cars, method, edf, deviance, scale, beta_n, se):
    formula, claims = f"I(claimcst0 / numclaims) ~ {TERMS} + numclaims", cars[cars.numclaims > 0]
    model = fs.fit_gam(formula, claims, "gamma", weights="numclaims", method=method)
    assert_allclose([model.edf, model.deviance], [edf, deviance], atol=0.01, rtol=0)
    found = [model.scale, model.coef["numclaims"], model.se["numclaims"]]
    assert_allclose(found, [scale, beta_n, se], atol=2e-5, rtol=0)


def test_tweedie_passes_the_minimum_at_a_straight_line(cars):
    model = fs.fit_gam(f"claimcst0 ~ {TERMS}", cars, "tweedie", exposure="exposure")
    assert model.family.power == pytest.approx(1.57186, abs=1e-5)
    assert_allclose([model.scale, model.edf], [288.65, 20.73], atol=0.01, rtol=0)


def test_tweedie_weights_divide_the_dispersion(cars):
    formula = "I(claimcst0 / exposure) ~ gender + area + agecat"
    model = fs.fit_gam(formula, cars, "tweedie", weights="exposure")
    assert model.family.power == pytest.approx(1.570, abs=0.001)
    assert model.scale == pytest.approx(175, abs=1)


@pytest.mark.parametrize(
    ("family", "coef", "se", "variance"),
    [
        ("poisson", [-0.455724, 0.755174, -0.360545], [0.204676, 0.027235, 0.030778], 0.969763),
        ("negbin", [-0.016325, 0.778790, -0.424142], [0.230828, 0.028599, 0.035691], 0.875954),
    ],
)
def test_random_intercepts_on_a_real_panel(real_file, family, coef, se, variance):
    fund = pd.read_csv(real_file("PropertyFundInsample.csv"))
    model = fs.fit_gam("Freq ~ LnCoverage + lnDeduct + re(PolicyNum)", fund, family, method="ML")
    found = model.variance_components["PolicyNum"]
    # glmmTMB has Laplace's approximation.
    assert ((model.coef - coef) / se).abs().max() < 0.05
    assert found == pytest.approx(variance, rel=0.005)
    if family == "poisson":  # lme4's quadrature has the same integral
        exact = [-0.4566429, 0.7561653, -0.3605100, 0.9711862]
        assert_allclose([*model.coef, found], exact, atol=1e-5)
