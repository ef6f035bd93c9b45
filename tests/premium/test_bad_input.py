"""Each mistake gets an error that names the cause and the way out."""

import pandas as pd
import pytest

import freqsev_gam as fs


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequency": "aera"}, "frequency model: There is no column 'aera'. Did you mean 'area'"),
        ({"frequency": "claim_total ~ area"}, "Give the terms alone"),
        ({"frequency": "area + claim_count"}, "count 'claim_count' is not known when"),
        ({"frequency": "offset(log(exposure))"}, "would count twice"),
        ({"severity": "log(claim_total)"}, "amount 'claim_total' is not known when"),
        ({"severity": "s(claim_count)"}, r"inside s\(claim_count\).*enters linearly"),
        ({"severity": "area:claim_count"}, "enters linearly"),
        ({"severity": "s(driver_age, by=claim_count)"}, "enters linearly"),
        ({"severity": "C(claim_count)"}, "enters linearly"),
        ({"severity": "claim_count", "dependent": False}, "but dependent=False"),
        ({"severity": "s(veh_age, k=26)"}, r"severity model \(848 rows with claims\).*distinct"),
        ({"count_family": "quasipoisson"}, "not a law for counts"),
        ({"count_family": fs.Binomial(2)}, "frequency model.*trials"),
        ({"severity_family": "gaussian"}, "must be 'gamma' or 'inverse_gaussian'"),
        ({"dependent": "no"}, "must be True or False"),
        ({"method": "AIC"}, "Choose from 'REML'"),
        ({"max_count": 1}, "whole number, 2 or more"),
        ({"max_count": 10**9}, "above the limit"),
    ],
)
def test_fitting(book, arguments, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.fit_frequency_severity(book, **{"frequency": "area"} | arguments)


def test_the_count_may_be_written_in_a_dependent_severity(book):
    written = fs.fit_frequency_severity(book, "claim_count ~ area", "area + claim_count")
    assert written.beta_n == fs.fit_frequency_severity(book, "area").beta_n


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure": [1, -1, 1]}, r"'exposure' is negative in 1 row \(index 1\)"),
        ({"exposure": None}, "fitted with the exposure 'exposure'.*Add it"),
        ({"driver_age": [30, 40, float("nan")]}, r"'driver_age' is missing in 1 row \(index 2\)"),
        ({"area": ["A", "B", "Q"]}, r"'area' has 'Q'.*\(index 2\)"),
        ({"driver_age": [-1e6, 40, 50]}, r"infinite in 1 row \(index 0\). It overflows"),
    ],
)
def test_pricing(dependent, tweedie, motor, change, message):
    new = motor[:3].assign(**change).dropna(axis=1, how="all")
    for call in (dependent.predict, dependent.predict_interval, tweedie.predict):
        with pytest.raises(fs.FreqSevError, match=message):
            call(new)


def test_a_held_out_count_above_the_binomial_trials(book, motor, as_book):
    few = as_book(motor.query("claim_count < 3"))
    model = fs.fit_frequency_severity(few, "area", count_family="binomial")
    with pytest.raises(
        fs.FreqSevError, match=r"impossible under binomial\(trials=2\).*more trials"
    ):
        fs.validate(model, book, target="frequency")


def test_everything_else(book, motor, dependent, tweedie, as_book):
    both = fs.validate({"two": dependent, "one": tweedie}, book)
    law = dependent.distribution(motor[:3])
    independent = fs.fit_frequency_severity(book, "1", dependent=False)
    for call, message in [
        (lambda: fs.fit_tweedie(motor, "area"), "must be a Portfolio, not DataFrame"),
        (lambda: fs.fit_tweedie(book, "area", power=2), "between 1"),
        (lambda: fs.fit_tweedie(book, "area", exposure_as="weights"), "'weight', 'offset'"),
        (lambda: dependent.predict(motor[:1].assign(exposure=1e6)), "underflows to zero in 1 row"),
        (independent.dependence_test, "no beta_N"),
        (lambda: fs.compare(book, frequency="area"), "both frequency= and severity="),
        (lambda: fs.compare(book, "area", test=motor), "test must be a Portfolio"),
        (lambda: dependent.predict_interval(motor, level=95), "such as 0.95"),
        (lambda: law.cdf(pd.Series([1.0, 2.0, 3.0], [2, 1, 0])), "another index"),
        (lambda: law.total(n_sim=1000).tvar(0.9999), r"total\(n_sim=1_000_000\)"),
        (lambda: law.total(n_sim=1000).cdf(float("nan")), "none missing"),
        (lambda: fs.validate(dependent.frequency, book), "not GAM.*target='frequency'"),
        (lambda: fs.validate(tweedie, book, target="severity"), "Tweedie model has no severity"),
        (lambda: fs.validate(tweedie, book, power=1), "target='frequency' or 'severity'"),
        (lambda: fs.validate(tweedie, as_book(motor.query("claim_count == 0"))), "Hold out more"),
        (lambda: fs.cross_validate(tweedie, book, folds=1), "2 or more"),
        (lambda: fs.cross_validate(tweedie, book, folds=6, group="area"), "the 5 groups"),
        (both.lift, "Say which model: 'two', 'one'"),
        (lambda: both.difference("two", "ones"), "Did you mean 'one'"),
        (lambda: fs.tariff(both), "not Validation"),
        (lambda: fs.tariff(dependent, at=[20, 40]), "dict of grids"),
        (lambda: fs.tariff(dependent, at={"driver": [20]}), "Did you mean 'driver_age'"),
        (lambda: fs.tariff(dependent, at={"area": [1]}), "'area' is a factor"),
    ]:
        with pytest.raises(fs.FreqSevError, match=message):
            call()
