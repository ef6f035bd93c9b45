"""Monotone, convex and concave smooths."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import freqsev_gam as fs

R = json.loads((Path(__file__).parents[1] / "reference" / "terms.json").read_text())
SIGNS = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}


def differences(values, shape):
    order, sign = SIGNS[shape]
    return sign * np.diff(values, order, axis=0)


@pytest.mark.parametrize("shapes", [*([x] for x in SIGNS), ["decreasing", "concave"]], ids=str)
@pytest.mark.parametrize(
    ("response", "family", "rest", "options"),
    [
        ("normal", "gaussian", "", {"method": "GCV"}),
        ("count", "poisson", ", by=g", {"robust": True}),
        ("size", "gamma", ", bs='ps'", {"select": True}),
        ("wald", "inverse_gaussian", ", k=25", {"sp": 0}),
        ("loss", "tweedie", ", k=3", {"method": "ML"}),
        ("panel_over", "negbin", ") + re(id", {}),
        ("zeros", "zip", "", {}),
    ],
)
def test_the_shape_holds_beyond_the_knots_too(data, shapes, response, family, rest, options):
    model = fs.fit_gam(f"{response} ~ g + s(x, shape={shapes}{rest})", data, family, **options)
    assert model.converged
    for level in data.g.unique():
        at = pd.DataFrame({"x": np.linspace(-5, 9, 3000), "g": level})
        curve = model.predict(at, kind="link", experience=False).to_numpy()
        assert all(differences(curve, shape).min() > -1e-11 for shape in shapes)


@pytest.mark.parametrize("shape", SIGNS)
def test_a_general_optimiser_finds_the_same_fit(data, shape):
    """Its constraints are differences on a fine grid, and its penalty is the free fit's."""
    free = fs.fit_gam("count ~ s(x)", data, "poisson", sp=20)
    model = fs.fit_gam(f"count ~ s(x, shape='{shape}')", data, "poisson", sp=20)
    x, y = free.model_matrix().to_numpy(), data["count"].to_numpy()
    penalty = np.linalg.inv(free.vcov()) - x.T @ (free.fitted.to_numpy()[:, None] * x)
    grid = pd.DataFrame({"x": np.linspace(data.x.min(), data.x.max(), 1500)})
    rows = differences(free.model_matrix(grid).to_numpy(), shape)
    rows /= np.abs(rows).max()

    def objective(b, price):
        mean, broken = np.exp(x @ b), rows[rows @ b < 0]
        stiff = penalty + price * broken.T @ broken
        value = mean.sum() - y @ x @ b + b @ stiff @ b / 2
        return value, x.T @ (mean - y) + stiff @ b, x.T @ (mean[:, None] * x) + stiff

    b = np.zeros(x.shape[1])
    for price in 10.0 ** np.arange(11):  # SLSQP gives up on constraints that are so much alike
        b = optimize.minimize(
            lambda *at: objective(*at)[:2],
            b,
            (price,),
            "trust-exact",
            jac=True,
            hess=lambda *at: objective(*at)[2],
        ).x
    found = model.predict_interval(kind="link")
    assert np.abs(found.fit - free.predict(kind="link")).max() > 0.1
    assert np.abs((found.fit - x @ b) / found.se).max() < 0.02


@pytest.mark.parametrize("case", R["scam"], ids=lambda case: case["formula"])
def test_scam_has_another_basis_and_much_the_same_fit(data, case):
    model = fs.fit_gam(case["formula"], data, case["family"], method="GCV")
    found = model.predict_interval(kind="link")
    assert np.abs((found.fit - case["link"]) / found.se).max() < 1
    assert model.deviance == pytest.approx(case["deviance"], rel=0.005)


def test_a_shape_that_does_not_bind_changes_nothing(data):
    free, shaped = (fs.fit_gam(f"normal ~ s(line{x})", data) for x in ("", ", shape='increasing'"))
    assert_allclose(shaped.predict_interval(), free.predict_interval(), atol=1e-8)
    assert shaped.edf == pytest.approx(free.edf)


def test_the_edf_is_the_response_of_the_fit_to_the_data(data):
    rows = data.head(80)
    model = fs.fit_gam("normal ~ s(x, shape='concave')", rows, sp=0.5)
    moved = (model.refit(rows.normal + 1e-6 * unit) for unit in np.eye(len(rows)))
    slopes = [(fit.fitted - model.fitted).iloc[j] / 1e-6 for j, fit in enumerate(moved)]
    assert model.edf == pytest.approx(sum(slopes), abs=0.001)
    assert model.edf < fs.fit_gam("normal ~ s(x)", rows, sp=0.5).edf - 1


@pytest.mark.parametrize("rate", [0.5, 3])
def test_a_true_shape_helps_and_its_band_covers(rate):
    """With few claims the step is oversmoothed, and the free band itself covers only 89%."""
    rng, errors, covered = np.random.default_rng(0), [], []
    x = rng.random(1000)
    truth = 1 / (1 + np.exp(20 * (0.5 - x)))
    for _ in range(60):
        rows = pd.DataFrame({"x": x, "y": rng.poisson(rate * np.exp(truth))})
        free, shaped = (
            fs.fit_gam(f"y ~ s(x{option})", rows, "poisson").smooth("x", at=x)
            for option in ("", ", shape='increasing'")
        )
        centred = truth - truth.mean()
        errors.append([np.mean((band.fit - centred) ** 2) for band in (free, shaped)])
        covered.append([np.mean((x.lower < centred) & (centred < x.upper)) for x in (free, shaped)])
    free_error, shaped_error = np.mean(errors, axis=0)
    assert shaped_error < 0.95 * free_error
    free_share, shaped_share = np.mean(covered, axis=0)
    assert shaped_share > (0.93 if rate > 1 else free_share)
