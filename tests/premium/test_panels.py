"""Policyholder random effects: new and known policyholders, and moments that do not exist."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from premium.books import FAMILIES, N, fitted_count_law, simulated

import freqsev_gam as fs

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "simulation" / "panel.py"))
VARIANCES = 0.4, 0.2


@pytest.mark.parametrize("name", FAMILIES)
def test_new_and_known_premiums_equal_sums_over_n_and_the_effects(name):
    book = simulated(name, variances=VARIANCES)
    model = fs.fit_frequency_severity(book, "s(x) + re(holder)", count_family=FAMILIES[name])
    known = book.data[:20:5].assign(count=0)
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    for rows in (known, known.assign(holder=-1)):
        if rows is known:
            sds = [
                m.random_effects()["se"].to_numpy()[:4] for m in (model.frequency, model.severity)
            ]
        else:
            sds = [
                m.variance_components["holder"] ** 0.5 for m in (model.frequency, model.severity)
            ]
        laws = [fitted_count_law(name, model.frequency, rows, sds[0] * node) for node in z]
        chances = np.average(laws, axis=0, weights=weights)
        claim = np.exp(model.severity.predict(rows, "link").to_numpy() + model.beta_n * N)
        mean = (chances * N * claim).sum(axis=0) * np.exp(sds[1] ** 2 / 2)
        square = (chances * (N * model.severity.scale + N**2) * claim**2).sum(axis=0)
        ours = model.predict(rows)
        np.testing.assert_allclose(ours["expected_loss"], mean, rtol=1e-6)
        variance = square * np.exp(2 * sds[1] ** 2) - mean**2
        np.testing.assert_allclose(ours["variance"], variance, rtol=1e-6)
    np.testing.assert_array_equal(model.predict(known, experience=False), ours)


def test_a_tweedie_panel_is_experience_rated_and_has_a_distribution():
    book = simulated(variances=VARIANCES)
    model = fs.fit_tweedie(book, "s(x) + re(holder)", power=1.4)
    known, new = (model.predict(book.data, experience=x)["expected_loss"] for x in (True, False))
    by_holder = book.data.assign(known=known, new=new).groupby("holder")[["total", "known", "new"]]
    sums = by_holder.sum()
    assert (sums["known"] < sums["new"])[sums["total"] == 0].all()
    assert new.sum() == pytest.approx(book.totals.sum(), rel=0.1)
    law = model.distribution(book.data[:2], experience=False)
    np.testing.assert_allclose(
        law.prob_no_loss, (law.sample(100_000) == 0).mean(axis=0), atol=0.006
    )
    np.testing.assert_allclose(law.pdf(0), law.prob_no_loss)


def test_a_sparse_panel_gives_back_its_variances_and_its_level():
    """Within about three of the standard deviations that panels of this size have."""
    design = STUDY["DESIGNS"]["independent effects"]
    found = STUDY["measure"](STUDY["draw_panel"](np.random.default_rng(0), 10_000, **design))
    assert found["frequency variance"] == pytest.approx(0.5, abs=0.15)
    assert found["severity variance"] == pytest.approx(0.3, abs=0.1)
    assert found["beta_N"] == pytest.approx(-0.15, abs=0.12)
    assert found["premiums / true total"] == pytest.approx(1, abs=0.09)


def test_random_effects_shrink_the_dependence_that_correlated_effects_mimic():
    design = STUDY["DESIGNS"]["correlated effects"]
    panel = STUDY["draw_panel"](np.random.default_rng(0), 2000, **design, mean_count=0.5)
    with pytest.warns(fs.FreqSevWarning, match="times their losses"):
        found = STUDY["measure"](panel)
    assert found["beta_N without re()"] < -0.15
    assert abs(found["beta_N"]) < 0.6 * abs(found["beta_N without re()"])


@pytest.mark.parametrize(
    ("book", "options", "message"),
    [
        (
            simulated(beta_n=0.1, variances=VARIANCES),
            {"frequency": "x + re(holder)"},
            r"expected loss is infinite in 3 rows \(index 0, 1, 2\).*random effect.*beta_N <= 0",
        ),
        (
            simulated("negbin", beta_n=0.15),
            {"frequency": "x", "count_family": "negbin"},
            r"variance of the loss is infinite in 1 row \(index 1\).*2 beta_N < log\(1 \+ theta",
        ),
    ],
    ids=["random effect", "negative binomial"],
)
def test_an_infinite_moment_is_refused_and_a_cap_is_the_way_on(book, options, message):
    rows = book.data[:3].assign(exposure=[0.1, 4, 0.1], x=0.5)
    with pytest.raises(fs.FreqSevError, match=f"{message}.*max_count=5"):
        fs.fit_frequency_severity(book, **options).predict(rows)
    capped = fs.fit_frequency_severity(book, **options, max_count=5)
    premiums = capped.predict(rows)
    assert np.isfinite(premiums).all(axis=None)
    assert premiums["correction"].between(1, np.exp(5 * capped.beta_n)).all()


def test_a_frequency_variance_of_zero_leaves_the_moments_finite():
    book = simulated("binomial", beta_n=0.1)
    with pytest.warns(fs.FreqSevWarning, match=r"frequency model: The variance of re\(holder\)"):
        mixed = fs.fit_frequency_severity(book, "zone + s(x) + re(holder)", "x")
    plain = fs.fit_frequency_severity(book, "zone + s(x)", "x")
    np.testing.assert_allclose(mixed.predict(book.data), plain.predict(book.data), rtol=1e-3)
