"""dataCar against R 4.2.2 and mgcv 1.8-41, and against the figures of Chen, Desmond and Adamic."""

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs

FREQUENCY = "veh_body + agecat + s(veh_value, k=20)"
SEVERITY = "gender + area + agecat + s(veh_value, k=20)"
ROLES = {"count": "numclaims", "exposure": "exposure"}


@pytest.fixture(scope="module")
def cars(real_file):
    return fs.Portfolio(pd.read_csv(real_file("dataCar.csv")), total="claimcst0", **ROLES)


# GCV's severity curve runs far out for the one dearest car.
@pytest.mark.filterwarnings("ignore:The frequency-severity premium of 1 row")
@pytest.mark.parametrize(
    ("method", "edfs", "deviances", "scale", "beta_n", "total"),
    [
        ("GCV", (16.967, 22.919), (25338.59, 7360.118), 2.99936, (-0.233647, 0.064067), 9384615),
        ("REML", (17.611, 12.702), (25337.79, 7411.505), 3.11193, (-0.231880, 0.065130), 9378671),
    ],
)
def test_the_dependent_model(cars, method, edfs, deviances, scale, beta_n, total):
    model = fs.fit_frequency_severity(cars, FREQUENCY, SEVERITY, method=method)
    parts = model.frequency, model.severity
    assert [part.edf for part in parts] == pytest.approx(edfs, abs=0.005)
    assert [part.deviance for part in parts] == pytest.approx(deviances, abs=0.02)
    assert model.severity.scale == pytest.approx(scale, rel=1e-4)
    assert (model.beta_n, model.dependence_test().se) == pytest.approx(beta_n, abs=1e-5)
    assert model.predict(cars.data)["expected_loss"].sum() == pytest.approx(total, rel=1e-5)


@pytest.mark.filterwarnings("ignore:The Tweedie premium of")  # the dearest cars again
def test_tweedie_with_an_offset_overprices_and_says_so(cars):
    with pytest.warns(fs.FreqSevWarning, match=r"1\.3[56] times their losses.*'weight'"):
        model = fs.fit_tweedie(cars, SEVERITY, exposure_as="offset")
    assert model.power == pytest.approx(1.57186, abs=1e-4)
    assert model.model.scale == pytest.approx(288.65, abs=0.05)
    assert model.edf == pytest.approx(20.73, abs=0.05)


def test_tweedie_with_weights_balances(cars):
    model = fs.fit_tweedie(cars, "gender + area + agecat")
    assert model.power == pytest.approx(1.570, abs=1e-3)
    assert model.model.scale == pytest.approx(175, abs=1)
    balance = model.predict(cars.data)["expected_loss"].sum() / cars.totals.sum()
    assert balance == pytest.approx(0.999, abs=1e-3)


def test_reading_the_total_as_an_average_flips_beta_n(cars):
    with pytest.warns(fs.FreqSevWarning, match="'claimcst0' looks like a total"):
        misread = fs.Portfolio(cars.data, average="claimcst0", **ROLES)
    slopes = [
        fs.fit_frequency_severity(b, "gender + area + agecat").beta_n for b in (misread, cars)
    ]
    assert slopes == pytest.approx([0.39, -0.24], abs=0.01)
    table_9 = [1947, 2945, 4024, 4439]
    assert fs.check_dependence(misread).table["mean_average"].round().tolist() == table_9
    assert fs.check_dependence(cars).table["mean_total"].round().tolist() == table_9


def test_the_level_of_a_book_that_poisson_counts_cannot_describe_is_questioned(real_file):
    book = fs.Portfolio(pd.read_csv(real_file("PropertyFundInsample.csv")), count="Freq", total="y")
    with pytest.warns(fs.FreqSevWarning, match=r"dependent premiums .* 2\.\d+ times their losses"):
        fs.fit_frequency_severity(book, "log(BCcov) + log(Deduct) + NoClaimCredit")


def test_wasa_zone_7_with_its_one_claim_is_named(real_file):
    data = pd.read_csv(real_file("dataOhlsson.csv"))
    roles = {"count": "antskad", "total": "skadkost", "exposure": "duration"}
    book = fs.Portfolio(data, **roles, zero_exposure="drop")
    with pytest.warns(fs.FreqSevWarning, match="few claims behind it in 'zon'"):
        fs.fit_frequency_severity(book, "kon + C(zon) + agarald", dependent=False)


@pytest.mark.filterwarnings("ignore:In the Tweedie model")
def test_one_stray_car_at_the_end_of_a_smooth_does_not_stop_the_fit(cars):
    train, test = cars.split(seed=1)
    terms = "area + agecat + gender + s(veh_value, k=20)"
    with pytest.warns(fs.FreqSevWarning, match=r"'veh_value'.*s\(minimum\(x, 10\)\)"):
        model = fs.fit_tweedie(train, terms, method="GCV")
    assert np.isfinite(fs.validate(model, test).table).all(axis=None)
