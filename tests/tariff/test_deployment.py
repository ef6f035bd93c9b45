"""Pricing from the tables alone, with bands and without."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from premium.books import FAMILIES, simulated
from tariff import rated

import freqsev_gam as fs

NUMBERS = {"driver_age": [18, 25, 40, 61, 80], "veh_value": [2, 9.5, 12, 40], "veh_age": [0, 4, 9]}


@pytest.mark.parametrize("name", rated.FORMULAS)
def test_at_their_own_values_the_tables_give_the_models_premium(name):
    model, rng = rated.model(name), np.random.default_rng(0)
    grids = NUMBERS | {"worth": NUMBERS["veh_value"]}
    at = {x: grid for x, grid in grids.items() if x in rated.FORMULAS[name] + "veh_value"}
    rows = rated.book().data[:2000].copy()
    for column, grid in at.items():
        rows[column] = rows[column].where(rows[column].isna(), rng.choice(grid, len(rows)))
    rows.loc[:20, "area"] = "unseen"
    prices = fs.tariff(model, at=at).predict(rows)
    assert_allclose(prices, model.predict(rows)["expected_loss"], rtol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("mixed", [False, True])
def test_the_correction_is_as_exact_for_every_law_of_the_counts(name, mixed):
    data = simulated(name, variances=(0.3 * mixed, 0.0)).data[:600]
    book = fs.Portfolio(data, count="count", total="total", exposure="exposure")
    terms = "zone" + " + re(holder)" * mixed
    model = fs.fit_frequency_severity(book, terms, "zone", count_family=FAMILIES[name])
    rows = data.assign(exposure=np.geomspace(1e-4, 1, len(data)))
    expected = model.predict(rows, experience=False)["expected_loss"]
    assert_allclose(fs.tariff(model).predict(rows), expected, rtol=1e-6)


@pytest.mark.parametrize("bands", [None, 1, 6, {"veh_value": [5, 10.5, 900]}])
@pytest.mark.parametrize("name", rated.FORMULAS)
def test_the_cost_is_what_the_tables_lose_and_bands_keep_the_total(name, bands):
    model, rows = rated.model(name), rated.book().data
    rates = fs.tariff(model, bands=bands)
    ours, its = rates.predict(rows), model.predict(rows)["expected_loss"]
    cost = rates.banding_cost
    assert cost["total"] == pytest.approx(ours.sum() / its.sum())
    assert cost["mean_error"] == pytest.approx((ours - its).abs().sum() / its.sum())
    assert cost["largest_error"] == pytest.approx((ours / its - 1).abs().max())
    assert cost["total"] == pytest.approx(1, abs=1e-9 if bands else 0.005)
    assert_allclose(rates.base["frequency"] * rates.base["severity"], rates.base["premium"])
    table = rates.relativities
    assert_allclose(table["frequency"] * table["severity"], table["premium"])
    assert (table[table["is_base"]].filter(like="premium") == 1).all(axis=None)


def test_a_band_keeps_its_premium_and_has_the_interval_of_its_average(book, motor):
    model = fs.fit_tweedie(book, "s(driver_age)", power=1.5)
    rates = fs.tariff(model, bands={"driver_age": [25, 60]})
    band, premiums = np.digitize(motor.driver_age, [25, 60]), model.predict(motor)["expected_loss"]
    assert_allclose(rates.predict(motor).groupby(band).sum(), premiums.groupby(band).sum())
    table = rates.relativities
    assert table["level"].tolist() == ["<25", "[25, 60)", ">=60"]
    x = model.model.model_matrix(motor)
    means = x.mul(premiums, axis=0).groupby(band).sum().div(premiums.groupby(band).sum(), axis=0)
    contrast = means - means.iloc[1]
    se = np.sqrt((contrast @ model.model.vcov() * contrast).sum(axis=1))
    assert_allclose(np.log(table["premium_upper"] / table["premium"]), 1.959964 * se, rtol=1e-5)
    seen = motor.groupby(band)[["exposure", "claim_count", "claim_total"]].sum()
    assert rates.experience["claims"].tolist() == seen.claim_count.tolist()
    assert_allclose(rates.experience["observed_premium"], seen.claim_total / seen.exposure)


def test_chosen_edges_lose_hardly_more_than_the_best_of_all(book, motor):
    model = fs.fit_tweedie(book, "s(driver_age)", power=1.5)
    rows = model.predict(motor).groupby(motor.driver_age)
    w, r = rows["expected_loss"].sum(), np.log(rows["pure_premium"].first()).to_numpy()

    def loss(edges):
        band = np.digitize(w.index, edges)
        return w @ (r - (np.bincount(band, w * r) / np.bincount(band, w))[band]) ** 2

    levels = fs.tariff(model, bands=3).relativities["level"]
    chosen = [float(levels[0][1:]), float(levels[2][2:])]
    assert loss(chosen) <= 1.1 * min(map(loss, combinations(w.index[1:], 2)))


def test_edges_are_round_and_more_bands_lose_less():
    made = [fs.tariff(rated.model("curves"), bands=count) for count in (2, 5, 12)]
    assert np.all(np.diff([rates.banding_cost["mean_error"] for rates in made]) < 0)
    levels = made[1].relativities.query("factor == 'veh_value'")["level"]
    assert all(len(level.split(",")[0].strip("<[>=")) <= 3 for level in levels)


def test_imposed_relativities_enter_once_and_are_shown(book, motor):
    imposed = "fixed(gender, {'F': 1, 'M': 1.25})"
    for model in (
        fs.fit_frequency_severity(book, imposed),
        fs.fit_tweedie(book, imposed, power=1.5),
    ):
        premiums = fs.tariff(model).relativities["premium"]
        assert premiums[1] / premiums[0] == pytest.approx(1.25)


def test_predict_follows_the_tables_and_not_the_model(tweedie, motor):
    rates = fs.tariff(tweedie, bands=4)
    table = rates.relativities
    raised = table.assign(premium=table["premium"] * np.where(table["level"] == "E", 2, 1))
    ratio = replace(rates, relativities=raised).predict(motor) / rates.predict(motor)
    assert_allclose(ratio, np.where(motor.area == "E", 2, 1))
    with pytest.raises(fs.FreqSevError, match="not those that the tariff was made with"):
        replace(rates, relativities=table[1:]).predict(motor)


def test_a_fitted_level_that_the_book_lacks_keeps_its_rate(motor, book, as_book):
    model = fs.fit_tweedie(book, "credibility(area)", power=1.5)
    rates = fs.tariff(model, as_book(motor[motor.area != "E"]))
    assert_allclose(rates.predict(motor), model.predict(motor)["expected_loss"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"area": "Q"}, "'area' has 'Q', which the tariff lacks"),
        ({"driver_age": np.nan}, "'driver_age' is missing"),
        ({"driver_age": "old"}, "must hold numbers"),
        ({"exposure": 1e4}, "where the table of corrections ends"),
    ],
)
def test_a_policy_that_has_no_rate_is_refused(dependent, motor, change, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.tariff(dependent).predict(motor[:3].assign(**change))


@pytest.mark.parametrize(
    ("bands", "message"),
    [
        (0, "from 1 to 100"),
        ([25, 30], "for one column"),
        ({"area": 3}, "is a factor"),
        ({"driver_age": [30, 25]}, "increasing order"),
        ({"driver_age": [25, np.nan]}, "missing"),
        ({"driver_age": "5"}, "without quotes"),
    ],
)
def test_bad_bands(dependent, bands, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.tariff(dependent, bands=bands)


def test_a_model_with_no_terms_has_a_tariff(book, motor, tmp_path):
    rates = fs.tariff(model := fs.fit_frequency_severity(book, "1"), bands=5)
    assert_allclose(rates.predict(motor), model.predict(motor)["expected_loss"], rtol=1e-6)
    rates.to_excel(tmp_path / "flat.xlsx")
    assert pd.read_excel(tmp_path / "flat.xlsx", "relativities", engine="openpyxl").empty
