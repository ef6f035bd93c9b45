"""Hold-out measures, against scikit-learn and plain definitions, with ties and unequal exposure."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from premium.books import simulated
from scipy import stats
from sklearn import metrics

import freqsev_gam as fs
from freqsev_gam._validation.holdout import assign_folds
from freqsev_gam._validation.scoring import MEASURES, Forecast


@pytest.fixture(scope="module")
def parts(book):
    return book.split(0.5)


@pytest.fixture(scope="module")
def models(parts):
    """The coarse model has ten distinct rates, so nearly every row is in a tie."""
    return {
        "coarse": fs.fit_frequency_severity(parts[0], "area + gender", dependent=False),
        "fine": fs.fit_frequency_severity(parts[0], "s(driver_age) + s(veh_value)"),
    }


@pytest.fixture(scope="module")
def validation(parts, models):
    return fs.validate(models, parts[1], power=1.6)


def gini_by_auc(actual, rate, exposure):
    """2 AUC - 1, where each row is a positive weighing its loss and a negative its exposure."""
    labels, score = np.repeat([1, 0], len(rate)), np.tile(np.round(rate, 7), 2)
    return 2 * metrics.roc_auc_score(labels, score, sample_weight=np.append(actual, exposure)) - 1


@pytest.mark.parametrize("name", ["coarse", "fine"])
@pytest.mark.parametrize(("target", "power"), [("loss", 1.6), ("frequency", 1), ("severity", 2)])
def test_the_measures_are_scikit_learns(parts, models, name, target, power):
    model, test = models[name], parts[1]
    rows = test.data.query("claim_count > 0") if target == "severity" else test.data
    actual, weight, expected = {
        "loss": (rows["claim_total"], rows["exposure"], model.predict(rows)["expected_loss"]),
        "frequency": (rows["claim_count"], rows["exposure"], model.frequency.predict(rows)),
        "severity": (
            rows["claim_total"],
            rows["claim_count"],
            rows["claim_count"] * model.severity.predict(rows),
        ),
    }[target]
    claimed, rate = actual > 0, expected / weight
    theirs = {
        "deviance": metrics.mean_tweedie_deviance(
            actual / weight, rate, sample_weight=weight, power=power
        ),
        "rmse": metrics.root_mean_squared_error(actual, expected),
        "mae": metrics.mean_absolute_error(actual, expected),
        "mape": metrics.mean_absolute_percentage_error(actual[claimed], expected[claimed]),
        "gini": gini_by_auc(actual, rate, weight),
        "predicted_to_actual": expected.sum() / actual.sum(),
    }
    if target == "frequency":
        theirs["log_score"] = -stats.poisson.logpmf(actual, expected).mean()
    ours = fs.validate(model, test, target=target, power=1.6)
    assert ours.table.iloc[0][list(theirs)].to_dict() == pytest.approx(theirs, rel=1e-8)
    pd.testing.assert_series_equal(ours.predictions["model"], expected, check_names=False)


def test_the_lorenz_curve_runs_straight_across_ties(validation):
    curve = validation.lorenz("coarse")
    assert len(curve) == 11
    assert curve.iloc[[0, -1]].to_numpy().tolist() == [[0, 0], [1, 1]]
    area = metrics.auc(curve["exposure_share"], curve["loss_share"])
    assert validation.table.loc["coarse", "gini"] == pytest.approx(1 - 2 * area)


def test_row_order_changes_nothing(parts, models, validation, as_book):
    shuffled = fs.validate(models, as_book(parts[1].data.sample(frac=1, random_state=0)), power=1.6)
    pd.testing.assert_frame_equal(shuffled.table, validation.table)
    pd.testing.assert_frame_equal(shuffled.lift("coarse", 4), validation.lift("coarse", 4))


def test_lift_and_double_lift_are_by_deciles_of_exposure(parts, validation):
    rows = parts[1].data[["exposure", "claim_total"]].join(validation.predictions)
    for ours, score, columns in [
        (validation.lift("fine"), rows["fine"] / rows["exposure"], ["fine"]),
        (
            validation.double_lift("fine", "coarse"),
            rows["fine"] / rows["coarse"],
            ["fine", "coarse"],
        ),
    ]:
        ties = rows.groupby(score.round(9)).sum()
        middle = (ties["exposure"].cumsum() - ties["exposure"] / 2) / ties["exposure"].sum()
        sums = ties.groupby(np.floor(10 * middle)).sum()
        np.testing.assert_allclose(ours["exposure"], sums["exposure"])
        rates = sums[["claim_total", *columns]].div(sums["exposure"], axis=0)
        np.testing.assert_allclose(ours.drop(columns="exposure"), rates)
        np.testing.assert_allclose(ours["exposure"], rows["exposure"].sum() / 10, rtol=0.02)


def test_actual_against_expected_by_a_factor_and_by_bands(parts, validation):
    rows = parts[1].data.assign(expected=validation.predictions["fine"])
    sums = rows.groupby("veh_body")[["exposure", "claim_total", "expected"]].sum()
    ours = validation.actual_vs_expected("veh_body", "fine")
    assert ours.index.tolist() == sums.index.tolist()
    np.testing.assert_allclose(ours, sums.eval("ratio = claim_total / expected"))
    bands = validation.actual_vs_expected("driver_age", "fine", bins=4)
    assert len(bands) == 4
    for band, actual in bands["actual"].items():
        inside = rows["driver_age"].between(*map(float, band.split(" to ")))
        assert actual == pytest.approx(rows["claim_total"][inside].sum())


@pytest.mark.parametrize("metric", MEASURES)
def test_the_paired_standard_error_is_the_bootstraps(validation, metric):
    rng, known = np.random.default_rng(0), validation._outcomes

    def resampled():
        rows = rng.integers(len(known.actual), size=len(known.actual))
        outcomes = replace(known, actual=known.actual[rows], exposure=known.exposure[rows])
        one, other = (
            outcomes.measure(metric, Forecast(*(x[rows] for x in both))).value
            for both in validation._forecasts.values()
        )
        return one - other

    ours = validation.difference("coarse", "fine", metric, level=0.9)
    assert ours.estimate == pytest.approx(-validation.table[metric].diff().iloc[1])
    assert ours.se == pytest.approx(np.std([resampled() for _ in range(400)]), rel=0.12)
    interval = stats.norm.interval(0.9, ours.estimate, ours.se)
    assert (ours.lower, ours.upper) == pytest.approx(interval)


def test_a_real_gain_is_named_and_no_gain_is_not(models, as_book):
    validation = fs.validate(models, as_book(fs.datasets.synthetic_motor(20_000, seed=1)))
    for metric in ("deviance", "gini", "log_score"):
        assert validation.difference("coarse", "fine", metric).better == "fine"
        assert validation.difference("fine", "coarse", metric).better == "fine"
    same = validation.difference("fine", "fine")
    assert (same.better, same.p_value) == (None, 1)


def test_copies_of_a_row_count_once_when_they_are_grouped(parts, models, validation, as_book):
    copies = as_book(pd.concat([parts[1].data] * 4))
    grouped, apart = (fs.validate(models, copies, power=1.6, group=g) for g in ("policy_id", None))
    se = validation.difference("coarse", "fine").se
    assert grouped.difference("coarse", "fine").se == pytest.approx(se)
    assert apart.difference("coarse", "fine").se == pytest.approx(se / 2, rel=1e-3)


def test_cross_validation_refits_without_each_fold_and_keeps_groups_whole():
    book = simulated()
    folds = assign_folds(book, 3, "holder", seed=2)
    assert (book.data.assign(fold=folds).groupby("holder")["fold"].nunique() == 1).all()
    assert np.bincount(folds).tolist() == [500] * 3

    def fit(rows):
        return {
            "two": fs.fit_frequency_severity(rows, "s(x)", "zone", max_count=4),
            "one": fs.fit_tweedie(rows, "s(x)"),
        }

    ours = fs.cross_validate(fit(book), book, 3, group="holder", seed=2).predictions
    rest = fs.Portfolio(book.data[folds != 1], count="count", total="total", exposure="exposure")
    for name, model in fit(rest).items():
        expected = model.predict(book.data[folds == 1])["expected_loss"]
        np.testing.assert_allclose(ours[name][folds == 1], expected)


def test_claims_are_spread_evenly_over_the_folds(book):
    assert np.ptp(np.bincount(assign_folds(book, 7, None, 0)[book.counts > 0])) <= 1
