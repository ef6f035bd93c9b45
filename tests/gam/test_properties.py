"""What must not change a fit, and what a fitted model owes its user."""

import pickle

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import freqsev_gam as fs

TERMS = "f + line + s(x) + s(skewed)"
MODELS = st.tuples(
    st.sampled_from(
        [("count", "poisson"), ("size", "gamma"), ("loss", "tweedie"), ("over", "negbin")]
    ),
    st.sampled_from(["GCV", "REML"]),
)
POWERS = st.integers(-6, 6)
seeded = settings(
    derandomize=True, max_examples=10, deadline=None, database=None, phases=[Phase.generate]
)


def fit(model, data):
    (response, family), method = model
    return fs.fit_gam(f"{response} ~ {TERMS}", data, family, method=method)


@seeded
@given(MODELS, st.integers(0, 999))
def test_row_order(data, model, seed):
    shuffled = fit(model, data.sample(frac=1, random_state=seed))
    assert_allclose(shuffled.fitted.sort_index(), fit(model, data).fitted, rtol=1e-7)


@seeded
@given(MODELS, POWERS, POWERS, st.integers(-2000, 2000))
def test_covariate_units(data, model, a, b, shift):
    other = data.assign(x=(data.x + shift) * 10.0**a, line=(data.line + shift) * 10.0**b)
    assert_allclose(fit(model, other).fitted, fit(model, data).fitted, rtol=1e-6)


@seeded
@given(MODELS.filter(lambda model: model[0][0] in ("size", "loss")), POWERS)
def test_currency(data, model, power):
    response, rate = model[0][0], 10.0**power
    other, own = fit(model, data.assign(**{response: data[response] * rate})), fit(model, data)
    assert_allclose(other.fitted / rate, own.fitted, rtol=1e-4)
    assert other.edf == pytest.approx(own.edf, abs=1e-3)


@seeded
@given(MODELS, st.lists(st.integers(0, 599), min_size=1, max_size=20))
def test_predicting_a_subset(data, model, rows):
    fitted = fit(model, data)
    assert_allclose(
        fitted.predict_interval(data.iloc[rows]), fitted.predict_interval().iloc[rows], rtol=1e-9
    )


@pytest.mark.parametrize(
    "formula", ["count ~ f * g + te(x, u) + s(z, by=g)", "panel_count ~ s(x) + re(id)"]
)
def test_a_model_pickles(data, new, formula):
    model = fs.fit_gam(formula, data, "poisson", exposure="e")
    copy = pickle.loads(pickle.dumps(model))
    assert copy.predict_interval(new).equals(model.predict_interval(new))
    assert copy.residuals().equals(model.residuals())


def test_later_edits_of_the_frame_do_not_reach_the_model(data):
    own = data.copy()
    model = fs.fit_gam("count ~ s(x)", own, "poisson", exposure="e")
    before = model.partial_residuals("x"), model.predict(kind="rate")
    own.loc[:, ["x", "count", "e"]] = 1
    assert model.partial_residuals("x").equals(before[0])
    assert model.predict(kind="rate").equals(before[1])


def test_refit_is_a_fit_to_the_other_response(data):
    refitted = fs.fit_gam("count ~ f + s(x)", data, "poisson").refit(data.over)
    assert_allclose(
        refitted.fitted, fs.fit_gam("over ~ f + s(x)", data, "poisson").fitted, rtol=1e-5
    )


def test_terms_add_up_to_the_predictor(data):
    model = fs.fit_gam("size ~ s(x) + s(z)", data, "gamma")
    x, z = (model.partial_residuals(name) for name in "xz")
    assert_allclose(model.coef["Intercept"] + x.fit + z.fit, np.log(model.fitted), atol=1e-12)
    assert_allclose(x.partial_residual - x.fit, data["size"] / model.fitted - 1, atol=1e-12)
    assert x.fit.sum() == pytest.approx(0, abs=1e-9)


def test_residuals_square_to_their_statistics(data):
    model = fs.fit_gam("size ~ f + s(x)", data, "gamma", weights="w")
    assert (model.residuals() ** 2).sum() == pytest.approx(model.deviance)
    pearson = (data.w * (data["size"] / model.fitted - 1) ** 2).sum()
    assert (model.residuals("pearson") ** 2).sum() == pytest.approx(pearson)


def test_quantile_residuals_of_a_true_model_are_normal(paper):
    from scipy import stats

    book, _ = paper(4000)
    model = fs.fit_gam("N ~ x1 + s(x2)", book, "poisson")
    assert stats.kstest(model.residuals("quantile"), "norm").pvalue > 0.05


def test_aic_uses_the_likelihood_at_its_best_dispersion(data):
    from scipy import optimize, stats

    model = fs.fit_gam("size ~ f + s(x)", data, "gamma", weights="w")

    def misfit(scale):
        return -stats.gamma.logpdf(
            data["size"], data.w / scale, scale=model.fitted * scale / data.w
        ).sum()

    least = optimize.minimize_scalar(misfit, bounds=(0.1, 5)).fun
    assert model.aic == pytest.approx(2 * least + 2 * (model.edf + 1), abs=1e-4)
    assert model.bic == pytest.approx(2 * least + np.log(600) * (model.edf + 1), abs=1e-4)


def test_k_check_spots_too_small_a_basis(data):
    wavy = data.assign(y=np.sin(5 * data.x) + 0.1 * data.z)
    assert fs.fit_gam("y ~ s(x, k=6)", wavy).k_check().raise_k.all()
    assert not fs.fit_gam("y ~ s(x, k=40)", wavy).k_check().raise_k.any()


def test_the_summary_shows_names_as_text(data):
    model = fs.fit_gam("count ~ f + s(x)", data.assign(f=data.f.replace("b", "b<i>")), "poisson")
    assert "f[T.b<i>]" in str(model.summary())
    assert "f[T.b&lt;i&gt;]" in model.summary()._repr_html_()
