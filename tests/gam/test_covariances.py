"""vcov, model_matrix and simulate, against mgcv, R's sandwich, dense algebra and Monte Carlo."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs

R = json.loads((Path(__file__).parents[1] / "reference" / "covariances.json").read_text())
FAMILIES = {"size": "gamma", "over": "poisson", "normal": "gaussian", "loss": fs.Tweedie(1.5)}


def fit(data, y, terms="f + line + s(x) + s(z)", **options):
    weights = "w" if y in ("size", "normal") else None
    return fs.fit_gam(f"{y} ~ {terms}", data, FAMILIES[y], weights=weights, **options)


def link_se(model, new, kind=None):
    matrix = model.model_matrix(new)
    return np.sqrt((matrix @ model.vcov(kind) * matrix).sum(axis=1))


@pytest.mark.parametrize("y", FAMILIES)
def test_the_three_kinds_are_mgcvs(data, new, y):
    model = fit(data, y)
    assert_allclose(link_se(model, new), R[y]["bayesian"], rtol=1e-4)
    unweighted = fit(data.assign(w=1), y)
    assert_allclose(link_se(unweighted, new, "sandwich"), R[y]["sandwich"], rtol=1e-4)
    assert_allclose(link_se(model, new, "unconditional"), R[y]["first_order"], rtol=0.01)


@pytest.mark.parametrize("y", ["size", "over", "normal"])
def test_a_glms_sandwiches_are_those_of_rs_sandwich(data, y):
    plain, clustered = (fit(data, y, "f + line + x", cluster=c) for c in (None, "id"))
    assert_allclose(plain.vcov("sandwich"), R[y]["glm_hc1"], rtol=1e-4, atol=1e-9)
    assert_allclose(clustered.vcov(), R[y]["glm_cluster"], rtol=1e-4, atol=1e-9)
    assert_allclose(clustered.vcov("bayesian"), plain.vcov())
    assert_allclose(clustered.coef, plain.coef)


@pytest.mark.parametrize("y", FAMILIES)
def test_a_robust_fit_is_mgcvs_at_the_scale_of_its_scores(data, new, y):
    model = fit(data, y, robust=True)
    assert model.edf == pytest.approx(R[y]["robust"]["edf"], abs=0.01)
    gaps = (model.predict(new, "link") - R[y]["robust"]["link"]) / link_se(model, new)
    assert gaps.abs().max() < 0.005


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"cluster": "id"}], ids=str)
@pytest.mark.parametrize("terms", ["f + I(x + 2000) + s(z, by=g)", "0 + f + te(x, z, k=4)"])
def test_the_matrix_gives_the_predictor_and_its_interval(data, new, terms, options, tmp_path):
    model = fit(data, "size", terms, **options)
    interval = model.predict_interval(new, kind="link")
    assert_allclose(model.model_matrix(new) @ model.all_coef, interval["fit"], atol=1e-9)
    assert_allclose(link_se(model, new), interval["se"], rtol=1e-6)
    assert_allclose(np.diag(model.vcov().loc[model.se.index, model.se.index]), model.se**2)
    assert model.vcov().equals(model.vcov("sandwich" if options else "bayesian"))
    assert_allclose(model.model_matrix() @ model.all_coef, np.log(model.fitted), atol=1e-9)

    fs.save(model, tmp_path / "model.json")
    loaded = fs.load(tmp_path / "model.json")
    assert loaded.vcov().equals(model.vcov())
    assert (loaded.robust, str(loaded.summary())) == (model.robust, str(model.summary()))
    with pytest.raises(fs.FreqSevError, match="read from a file"):
        loaded.vcov("unconditional")


def test_the_steadied_sandwich_follows_a_dispersion_that_truly_varies():
    rng, group = np.random.default_rng(0), np.arange(20_000) % 10 == 0
    rows = pd.DataFrame({"g": group, "y": rng.normal(0, np.where(group, 5, 1))})
    model = fs.fit_gam("y ~ g", rows, robust=True)
    assert_allclose(model.se, np.sqrt([1 / 18_000, 1 / 18_000 + 25 / 2000]), rtol=0.05)


def test_a_level_with_one_claim_is_as_uncertain_as_one_claim(data):
    rows = data.assign(level=np.where(data.index == 0, "rare", "common"))
    robust, plain = (fs.fit_gam("size ~ level", rows, "gamma", robust=x) for x in (True, False))
    assert plain.vcov("sandwich").iloc[1, 1] < 0.01 * plain.scale  # its own residual is zero
    assert robust.se.iloc[1] ** 2 == pytest.approx(robust.scale, rel=0.02)


@pytest.mark.parametrize("family", ["gamma", "poisson", fs.Tweedie(1.5), "negbin"], ids=str)
def test_simulated_responses_have_the_fitted_means_and_variances(data, family):
    y, weights = {"gamma": ("size", "w"), "poisson": ("over", "w")}.get(family, ("over", None))
    model = fs.fit_gam(f"{y} ~ s(x)", data, family, weights=weights)
    draws, mean = model.simulate(400, seed=1), model.fitted.to_numpy()
    z = (draws - mean) / np.sqrt(model.scale * model.family.variance(mean))
    z *= np.sqrt(data.w.to_numpy()) if weights else 1
    assert draws.shape == (400, len(data))
    assert (z.mean(), z.var()) == pytest.approx((0, 1), abs=0.02)
    assert np.array_equal(model.simulate(seed=1), draws[:1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: fit(d, "size").vcov("hc3"), "kind='hc3' is not known"),
        (lambda d: fit(d, "size", method="GCV").vcov("unconditional"), "method='REML'"),
        (lambda d: fit(d, "size", "re(id)").vcov("sandwich"), "cluster="),
        (lambda d: fit(d, "size", "re(id)", robust=True), r"robust=True cannot go with re\(id\)"),
        (lambda d: fit(d, "size", robust="yes"), "True or False"),
        (lambda d: fit(d, "size", cluster="di"), "no column 'di'"),
        (lambda d: fit(d.assign(id=1), "size", cluster="id"), "no groups"),
        (lambda d: fit(d.assign(id=d.id.mask(d.index == 4)), "size", cluster="id"), "index 4"),
        (lambda d: fit(d, "size").simulate(10**9), "n=1000000000 must be from 1"),
    ],
)
def test_what_cannot_be_done_is_refused(data, call, message):
    with pytest.raises(fs.FreqSevError, match=message):
        call(data)


def test_few_clusters_are_pointed_out(data):
    with pytest.warns(fs.FreqSevWarning, match="rest on 5 clusters"):
        fit(data, "size", cluster="five")
