import numpy as np
import pandas as pd
import polars
import pytest
import sklearn
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import mean_tweedie_deviance
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import freqsev_gam as fs
from freqsev_gam.sklearn import FrequencySeverityRegressor, GAMRegressor, TweediePremiumRegressor

TERMS = "gender + veh_age + s(driver_age)"


class WithCounts(FrequencySeverityRegressor):
    """scikit-learn's checks pass only X and y, so this makes up the counts."""

    def fit(self, X, y):
        totals = np.asarray(y).ravel()
        return super().fit(X, y, (totals != 0) * (1 + np.arange(len(totals)) % 2))


@parametrize_with_checks(
    [GAMRegressor(), WithCounts(dependent=False), TweediePremiumRegressor(power=1.5)],
    expected_failed_checks=lambda estimator: {
        "check_sample_weight_equivalence_on_dense_data": "it has more columns than rows"
    },
)
@pytest.mark.filterwarnings("ignore::freqsev_gam.FreqSevWarning")  # the checks' data are tiny
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def policies():
    frame = fs.datasets.synthetic_motor(6000)
    return frame.set_axis(frame.index[::-1])


@pytest.fixture(scope="module")
def X(policies):
    return policies[["gender", "veh_age", "driver_age", "exposure"]]


def test_a_glm_with_weights_is_scikit_learns():
    rng = np.random.default_rng(0)
    X, weights = rng.normal(size=(300, 2)), rng.integers(0, 4, 300)
    y = rng.poisson(np.exp(X @ [0.3, -0.2]))
    ours = GAMRegressor("x0 + x1", family="poisson").fit(X, y, weights)
    theirs = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10).fit(X, y, weights)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-6)


def test_the_default_formula_takes_every_column_but_the_exposure(policies, X):
    renamed = X.rename(columns={"veh_age": "y", "driver_age": "age (years)"}).assign(
        y=lambda d: d["y"].clip(upper=5)
    )
    for frame in (renamed, polars.from_pandas(renamed)):
        fitted = GAMRegressor(family="poisson", exposure="exposure")
        fitted.fit(frame, policies["claim_count"].to_numpy())
        assert fitted.model_.formula == "y_ ~ gender + y + s(`age (years)`)"
        assert fitted.predict(frame).sum() == pytest.approx(policies["claim_count"].sum())


def test_a_grid_search_over_a_pipeline(policies, X):
    holed = X.assign(veh_age=X["veh_age"].mask(np.arange(len(X)) % 50 == 0))
    fill = make_column_transformer(
        (SimpleImputer(), ["veh_age"]), remainder="passthrough", verbose_feature_names_out=False
    ).set_output(transform="pandas")
    pipeline = Pipeline(
        [("fill", fill), ("gam", GAMRegressor(family="poisson", exposure="exposure"))]
    )
    grid = {"gam__formula": ["gender", TERMS]}
    search = GridSearchCV(pipeline, grid, scoring="neg_mean_poisson_deviance", cv=3)
    weights = 1 + np.arange(len(X)) % 2
    search.fit(holed, policies["claim_count"], gam__sample_weight=weights)
    assert search.best_params_ == {"gam__formula": TERMS}

    filled = policies.assign(veh_age=holed["veh_age"].fillna(holed["veh_age"].mean()))
    direct = fs.fit_gam(
        f"claim_count ~ {TERMS}", filled, "poisson", exposure="exposure", weights=weights
    )
    np.testing.assert_allclose(search.predict(holed), direct.fitted)


@pytest.mark.parametrize("kind", ["dependent", "routed", "tweedie"])
def test_cross_validation_scores_the_packages_own_premiums(policies, X, kind):
    def score(estimator, X, y):
        return mean_tweedie_deviance(y, estimator.predict(X), power=1.5)

    by_hand = []
    for train, test in KFold(2).split(X):
        book = fs.Portfolio(
            policies.iloc[train], count="claim_count", total="claim_total", exposure="exposure"
        )
        fit = fs.fit_tweedie if kind == "tweedie" else fs.fit_frequency_severity
        held_out = policies.iloc[test]
        premium = fit(book, TERMS).predict(held_out)["expected_loss"]
        by_hand.append(mean_tweedie_deviance(held_out["claim_total"], premium, power=1.5))

    estimator = FrequencySeverityRegressor(TERMS, exposure="exposure")
    params = {"claim_count": policies["claim_count"]}
    if kind == "tweedie":
        estimator, params = TweediePremiumRegressor(TERMS, exposure="exposure"), {}
    with sklearn.config_context(enable_metadata_routing=kind == "routed"):
        if kind == "routed":
            estimator.set_fit_request(claim_count=True)
        options = {"scoring": score, "cv": 2, "params": params, "error_score": "raise"}
        scores = cross_val_score(estimator, X, policies["claim_total"], **options)
    np.testing.assert_allclose(scores, by_hand)


def test_mistakes_are_named(policies, X):
    y = policies["claim_total"]
    with pytest.raises(fs.FreqSevError, match="claim_count=counts"):
        FrequencySeverityRegressor(TERMS).fit(X, y)
    with pytest.raises(fs.FreqSevError, match="without '~'"):
        GAMRegressor("y ~ gender").fit(X, y)
    with pytest.raises(fs.FreqSevError, match="zero or negative"):
        GAMRegressor(TERMS).fit(X, y, pd.Series(-np.ones(len(X))))
    with pytest.raises(fs.FreqSevError, match="one value a row"):
        FrequencySeverityRegressor(TERMS).fit(X, y, [1, 2])
