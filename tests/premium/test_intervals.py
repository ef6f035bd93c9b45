"""Confidence intervals for the premium. simulation/premium_coverage.py measures them at length."""

import numpy as np
import pandas as pd
import pytest
from premium.books import FAMILIES, N, count_law, simulated
from scipy import optimize, stats

import freqsev_gam as fs


def hessian(function, at, step=1e-3):
    moves = step * np.eye(len(at))
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]

    def second(u, v):
        return sum(i * j * function(at + i * u + j * v) for i, j in corners) / (4 * step**2)

    return np.array([[second(u, v) for v in moves] for u in moves])


@pytest.mark.parametrize("name", FAMILIES)
def test_the_standard_error_is_the_delta_method_done_by_hand(name):
    """From the count likelihood's own Hessian, and the gamma regression's X'WX."""
    book = simulated(name)
    model = fs.fit_frequency_severity(book, "x", count_family=FAMILIES[name])
    x, n, log_exposure = book.data["x"].to_numpy(), book.counts, np.log(book.exposures)
    rows, size = np.arange(5), 2 + (name in ("negbin", "zip"))

    def chances(a, rows, counts=N):
        link = a[0] + a[1] * x[rows] + log_exposure[rows]
        return count_law(name, link, a[size - 1], a[size - 1], n=counts)

    def log_premium(p):
        claim = np.exp(p[-3] + p[-2] * x[rows] + p[-1] * N)
        return np.log((chances(p, rows) * N * claim).sum(axis=0))

    family = model.frequency.family
    shape = {"negbin": "theta", "zip": "zero_probability"}.get(name)
    counts = np.append(model.frequency.coef, [getattr(family, shape)] if shape else [])
    covariance = np.zeros((size + 3, size + 3))
    information = hessian(lambda a: -np.log(chances(a, slice(None), n)).sum(), counts)
    covariance[:size, :size] = np.linalg.inv(information)
    terms = np.column_stack([np.ones_like(x), x, n])
    covariance[size:, size:] = model.severity.scale * np.linalg.inv(terms.T * n @ terms)
    slopes = optimize.approx_fprime(np.append(counts, model.severity.coef), log_premium)
    log_se = np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes))

    ours = model.predict_interval(book.data[:5], level=0.9)
    np.testing.assert_allclose(ours["se"] / ours["fit"], log_se, rtol=0.02)
    margin = np.exp(stats.norm.ppf(0.95) * ours["se"] / ours["fit"])
    np.testing.assert_allclose(ours["lower"], ours["fit"] / margin)
    np.testing.assert_allclose(ours["upper"], ours["fit"] * margin)


def test_the_tweedie_interval_is_its_regressions(tweedie, motor):
    ours = tweedie.predict_interval(motor, kind="pure_premium")
    pd.testing.assert_frame_equal(ours, tweedie.model.predict_interval(motor))


def test_the_pure_premium_is_the_expected_loss_per_exposure(dependent, motor):
    loss, rate = (
        dependent.predict_interval(motor, kind=k) for k in ("expected_loss", "pure_premium")
    )
    pd.testing.assert_frame_equal(loss.div(motor["exposure"], axis=0), rate)
    np.testing.assert_allclose(loss["fit"], dependent.predict(motor)["expected_loss"])
