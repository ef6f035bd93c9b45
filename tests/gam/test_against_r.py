"""Agreement with the stored answers of mgcv, pscl and glmmTMB."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs

CASES = json.loads((Path(__file__).parents[1] / "reference" / "r.json").read_text())["mgcv"]
# Here mgcv stops in a higher minimum of the criterion.
LOWER = {("count ~ f + s(x, by=f)", "GCV")}


def fit(case, data):
    family = {
        "tweedie": fs.Tweedie,
        "negbin": fs.NegativeBinomial,
        "binomial": lambda _: fs.Binomial(4),
    }.get(case["family"], lambda _: case["family"])(case["parameter"])
    return fs.fit_gam(
        case["formula"],
        data,
        family,
        method=case["method"],
        exposure="e" if case["exposure"] else None,
        weights="w" if case["weights"] else None,
        sp=case["fixed_sp"] and [None if sp < 0 else sp for sp in case["fixed_sp"]],
    )


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['family']} {c['method']} {c['formula']}")
def test_mgcv(case, data, new):
    model = fit(case, data)
    assert model.converged
    if (case["formula"], case["method"]) in LOWER:
        assert model.criterion < case["criterion"] - 1e-5
        return
    found = model.predict_interval(new, kind="link")
    assert np.abs((found.fit - case["link"]) / case["se"]).max() < 0.01
    assert model.edf == pytest.approx(case["edf"], abs=0.05)
    assert_allclose(found.se, case["se"], rtol=0.005)
    assert model.scale == pytest.approx(case["scale"], rel=1e-4)
    assert model.deviance == pytest.approx(case["deviance"], rel=1e-4)
    assert model.r2_adjusted == pytest.approx(case["r2"], abs=1e-4)
    assert_allclose(model.smooth_table().edf, case["smooth_edf"], atol=0.05)
    assert_allclose(model.smooth_table().ref_df, case["smooth_ref_df"], atol=0.05)
    if case["parameter"] is None and case["estimate"] is not None:
        estimate = model.family.power if case["family"] == "tweedie" else model.family.theta
        assert estimate == pytest.approx(case["estimate"], rel=1e-4)
    if case["family"] in ("poisson", "negbin", "binomial"):
        assert model.loglik == pytest.approx(case["loglik"], abs=0.01)


def test_the_tables_agree_with_mgcv(data):
    for case in CASES[:36]:
        if (case["formula"], case["method"]) not in LOWER:
            model = fit(case, data)
            table = model.coef_table()
            assert_allclose(table.estimate, case["coef"], atol=1e-4)
            assert_allclose(table.se, case["coef_se"], rtol=1e-3)
            assert_allclose(table.p_value, case["coef_p"], atol=1e-3)
            assert_allclose(model.smooth_table().p_value, case["smooth_p"], atol=1e-3, rtol=0.02)


def test_anova(data, r):
    small, large = (
        fs.fit_gam(f"size ~ f + {term}", data, "gamma", weights="w", method="GCV")
        for term in ("x", "s(x)")
    )
    row = fs.anova(small, large).loc["alternative"]
    assert_allclose([row.df, row.f], [r["anova"]["df"], r["anova"]["f"]], rtol=1e-3)
    assert np.log(row.f_p_value) == pytest.approx(np.log(r["anova"]["p"]), abs=0.02)


def test_zeroinfl(data, r):
    model, theirs = (
        fs.fit_gam("zeros ~ f + x + line", data, "zip", exposure="e", method="ML"),
        r["zeroinfl"],
    )
    assert_allclose(model.coef, theirs["coef"], atol=1e-5)
    assert_allclose(model.se, theirs["se"], rtol=1e-3)
    assert model.family.zero_probability == pytest.approx(theirs["zero_probability"], abs=1e-5)
    assert model.loglik == pytest.approx(theirs["loglik"], abs=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "negbin", "gamma", "tweedie"])
def test_glmmtmb(family, data, r):
    """glmmTMB uses Laplace's approximation, which is close when each group has ten rows."""
    theirs = r["glmmTMB"][family]
    model = fs.fit_gam(f"{theirs['response']} ~ f + x + line + re(id)", data, family, method="ML")
    assert np.abs((model.coef - theirs["coef"]) / theirs["se"]).max() < 0.01
    assert_allclose(model.se, theirs["se"], rtol=0.01)
    assert model.variance_components["id"] == pytest.approx(theirs["variance"], rel=0.01)
    assert model.loglik == pytest.approx(theirs["loglik"], abs=0.2)


def test_crossed_random_effects(data, r):
    model, theirs = fs.fit_gam("panel_normal ~ s(x) + re(id) + re(f)", data), r["crossed"]
    assert_allclose(model.fitted[:30], theirs["fitted"], atol=1e-4)
    assert_allclose(model.variance_components[["id", "f"]], theirs["variances"], rtol=1e-3)
    assert model.scale == pytest.approx(theirs["scale"], rel=1e-4)
