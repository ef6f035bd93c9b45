"""Fitted premiums, against sums over N and against regressions made elsewhere."""

import numpy as np
import pandas as pd
import pytest
from premium.books import FAMILIES, N, fitted_count_law, simulated
from scipy import stats
from sklearn.linear_model import GammaRegressor, PoissonRegressor, TweedieRegressor

import freqsev_gam as fs

TIGHT = {"alpha": 0, "solver": "newton-cholesky", "tol": 1e-12}


def design(data):
    return np.column_stack([data["zone"] == "b", data["zone"] == "c", data["x"]]).astype(float)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(
    ("beta_n", "options"),
    [
        (-0.2, {}),
        (0.05, {"severity_family": "inverse_gaussian"}),
        (0.1, {"max_count": 3}),
        (0.0, {"dependent": False}),
    ],
)
def test_premium_and_variance_equal_sums_over_n(name, beta_n, options):
    book = simulated(name, beta_n)
    model = fs.fit_frequency_severity(book, "zone + s(x)", count_family=FAMILIES[name], **options)
    rows = book.data[:8]
    chances = fitted_count_law(name, model.frequency, rows)
    every = rows.iloc[np.tile(np.arange(8), len(N))].assign(count=np.repeat(N, 8))
    claim = model.severity.predict(every).to_numpy().reshape(-1, 8)
    spread = model.severity.scale * claim ** (3 if "severity_family" in options else 2)
    mean = (chances * N * claim).sum(axis=0)
    variance = (chances * (N * spread + (N * claim) ** 2)).sum(axis=0) - mean**2
    count = (chances * N).sum(axis=0)
    expected = {
        "expected_count": count,
        "severity": claim[0],
        "correction": mean / count / claim[0],
        "expected_loss": mean,
        "variance": variance,
        "pure_premium": mean / rows["exposure"],
    }
    new = rows.drop(columns=["count", "total"])
    pd.testing.assert_frame_equal(model.predict(new), pd.DataFrame(expected), rtol=1e-8)
    np.testing.assert_allclose(model.distribution(new).variance, variance, rtol=1e-8)


def test_the_dependent_glm_is_two_scikit_learn_regressions():
    book = simulated()
    data, claimed = book.data, book.counts > 0
    model = fs.fit_frequency_severity(book, "zone + x")
    rate = PoissonRegressor(**TIGHT).fit(design(data), book.counts / book.exposures, book.exposures)
    n = book.counts[claimed]
    size = GammaRegressor(**TIGHT).fit(
        np.column_stack([design(data)[claimed], n]), book.totals[claimed] / n, n
    )
    v, b = rate.predict(design(data)) * book.exposures, size.coef_[-1]
    mu = size.predict(np.column_stack([design(data), np.zeros(len(data))]))
    assert model.beta_n == pytest.approx(b, abs=1e-5)
    premium = mu * v * np.exp(b + v * np.expm1(b))
    np.testing.assert_allclose(model.predict(data)["expected_loss"], premium, rtol=1e-4)


@pytest.mark.parametrize("exposure_as", ["weight", "offset"])
def test_the_tweedie_glm_is_scikit_learns(exposure_as):
    book, p = simulated(), 1.4
    e, x = book.exposures, design(book.data)
    # A log exposure offset is the same as a weight of exposure^(2 - p) on the rate.
    weights = e if exposure_as == "weight" else e ** (2 - p)
    rate = TweedieRegressor(power=p, **TIGHT).fit(x, book.totals / e, weights).predict(x)
    model = fs.fit_tweedie(book, "zone + x", power=p, exposure_as=exposure_as)
    expected = {
        "expected_loss": rate * e,
        "variance": e**2 * model.model.scale / weights * rate**p,
        "pure_premium": rate,
    }
    pd.testing.assert_frame_equal(model.predict(book.data), pd.DataFrame(expected), rtol=1e-4)


def test_the_tests_of_beta_n_are_those_of_two_plain_fits():
    book = simulated(beta_n=-0.05)
    claims = book.data.query("count > 0").eval("average = total / count")
    full, reduced = (
        fs.fit_gam(f"average ~ {terms}", claims, "gamma", weights="count")
        for terms in ("zone + x + count", "zone + x")
    )
    test, df = fs.fit_frequency_severity(book, "zone + x").dependence_test(), len(claims) - 5
    t, f = full.coef["count"] / full.se["count"], (reduced.deviance - full.deviance) / full.scale
    assert (test.wald_statistic, test.f_statistic, test.df) == pytest.approx((t, f, df))
    assert test.wald_p_value == pytest.approx(2 * stats.t.sf(abs(t), df))
    assert test.f_p_value == pytest.approx(stats.f.sf(f, 1, df))


@pytest.mark.parametrize(
    ("formula", "variances"), [("s(x)", (0.0, 0.0)), ("s(x) + re(holder)", (0.3, 0.2))]
)
def test_f_is_near_the_square_of_wald_with_smooths(formula, variances):
    test = fs.fit_frequency_severity(simulated(variances=variances), formula).dependence_test()
    assert test.f_statistic == pytest.approx(test.wald_statistic**2, rel=0.2)
    assert abs(test.estimate + 0.2) < 3 * test.se


def test_the_synthetic_book_gives_back_its_truth(as_book):
    data = fs.datasets.synthetic_motor(truth=True)
    terms = "gender + area + veh_body + veh_age + s(driver_age) + s(veh_value)"
    model = fs.fit_frequency_severity(as_book(data), terms)
    assert abs(model.beta_n + 0.25) < 3 * model.dependence_test().se
    ratio = model.predict(data)["expected_loss"] / data["true_loss"]
    assert np.abs(np.log(ratio)).mean() < 0.08


def test_claims_closed_at_nil_add_to_the_count_and_not_to_the_premium(motor, as_book):
    nil = (motor["claim_count"] == 0) & (motor.index % 10 == 0)
    counted = as_book(motor.assign(claim_count=motor["claim_count"] + nil), nil_claims="keep")
    with_nil, without = (
        fs.fit_frequency_severity(b, "area").predict(motor) for b in (counted, as_book(motor))
    )
    np.testing.assert_allclose(with_nil["expected_loss"], without["expected_loss"])
    assert with_nil["expected_count"].sum() == pytest.approx(counted.counts.sum())
    product = with_nil[["expected_count", "severity", "correction"]].prod(axis=1)
    np.testing.assert_allclose(product, with_nil["expected_loss"])


def test_currency_and_row_order_do_not_matter(motor, as_book, dependent, tweedie):
    other = as_book(motor.eval("claim_total = 1000 * claim_total").sample(frac=1, random_state=0))
    again = (
        fs.fit_frequency_severity(other, "area + s(driver_age)", "gender + s(veh_value)"),
        fs.fit_tweedie(other, "area + s(driver_age)"),
    )
    for first, second in zip((dependent, tweedie), again, strict=True):
        expected = 1000 * first.predict(motor)["expected_loss"][other.data.index[:50]]
        premiums = second.predict(other.data[:50])["expected_loss"]
        pd.testing.assert_series_equal(premiums, expected, rtol=1e-3)


@pytest.mark.parametrize(("name", "said"), [("negbin", "overdispersion"), ("zip", "excess zeros")])
def test_poisson_counts_reach_the_poisson_limit_and_say_so(name, said):
    book = simulated("binomial")  # if anything, underdispersed
    with pytest.warns(fs.FreqSevWarning, match=f"In the frequency model: .* no {said}"):
        model = fs.fit_frequency_severity(book, "zone + s(x)", count_family=name)
    poisson = fs.fit_frequency_severity(book, "zone + s(x)")
    for method in ("predict", "predict_interval"):
        ours, limit = (getattr(each, method)(book.data) for each in (model, poisson))
        pd.testing.assert_frame_equal(ours, limit, rtol=1e-3)


def test_the_summary_shows_both_parts_and_the_dependence(dependent):
    text = repr(dependent.summary())
    for part in ("FREQUENCY", "s(driver_age)", "SEVERITY", "s(veh_value)", "Wald test", "F test"):
        assert part in text
    assert f"{dependent.beta_n:.4g}" in repr(dependent)
