"""Premiums from elsewhere, beside a model's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs


@pytest.fixture(scope="module")
def rated(motor, as_book):
    rate = np.where(motor.driver_age < 25, 900.0, 600.0)
    return as_book(motor.assign(rate=rate, current=rate * motor.exposure, year=motor.index % 4))


def test_a_models_premiums_score_the_same_from_outside(dependent, book, as_book):
    premiums = dependent.predict(book.data)["expected_loss"]
    rows = book.data.assign(own=premiums, yearly=premiums / book.data.exposure)
    forms = {"column": "own", "text": "yearly * exposure", "array": premiums.to_numpy()}
    result = fs.validate({"model": dependent, "labels": premiums[::-1]} | forms, as_book(rows))
    table = result.table
    assert_allclose(table.drop(columns="log_score"), [table.iloc[0, :-1]] * 5)
    assert table["log_score"].isna().tolist() == [False] + [True] * 4
    with pytest.raises(fs.FreqSevError, match="'column' has no log_score"):
        result.difference("model", "column", "log_score")


def test_who_moves_and_the_loss_ratios(dependent, rated):
    result, rows = fs.validate({"new": dependent, "old": "current"}, rated), rated.data
    new = result.predictions["new"] * rows.current.sum() / result.predictions["new"].sum()
    change = new / rows.current - 1
    sums = rows.assign(new=new).groupby(np.digitize(change, [-0.1, 0.1]))
    sums = sums[["claim_total", "current", "new"]].sum()
    table = result.price_change("new", "old", [-0.1, 0.1])
    assert table.index.tolist() == ["below -10%", "-10% to +10%", "+10% or more"]
    assert_allclose(table["current_loss_ratio"], sums.claim_total / sums.current)
    assert_allclose(table["new_loss_ratio"], sums.claim_total / sums.new)
    movers = result.movers("area", "new", "old")
    assert_allclose(
        movers["change"], new.groupby(rows.area).sum() / rows.groupby("area").current.sum() - 1
    )
    rising = (rows.exposure * (change > 0.1)).groupby(rows.area).sum()
    assert_allclose(movers["share_up"], rising / movers["exposure"])
    plain = result.price_change("new", "old", neutral=False)["new"].sum()
    assert plain == pytest.approx(result.predictions["new"].sum())


def test_yearly_rates_are_noticed(rated):
    with pytest.warns(fs.FreqSevWarning, match=r"give 'rate \* exposure'"):
        fs.validate({"current": "rate"}, rated)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("curent", "Did you mean 'current'"),
        (np.ones(5), "5 values for 6,000 rows"),
        (np.zeros(6000), "zero or negative"),
        (pd.Series([1.0, 2.0]), "lacks some of the rows' labels"),
        ("area", "must hold numbers"),
    ],
)
def test_bad_premiums(rated, given, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.validate({"old": given}, rated)


def test_a_comparison_in_time_judges_them_on_the_same_rows(rated, tmp_path):
    current = rated.data["current"]
    outside = {"column": "current", "array": current.to_numpy()}
    result = fs.compare(rated, "s(driver_age)", power=1.5, by="year", at=3, outside=outside)
    for name in outside:
        assert result.validation.predictions[name].equals(current[rated.data.year == 3])
    assert result.table.index[-2:].tolist() == [*outside]
    assert result.recommended in result.models
    assert "Beside array" in fs.write_report(result, tmp_path).read_text(encoding="utf-8")
    folds = fs.cross_validate({"ours": result.models["Tweedie GLM"], "old": "current"}, rated, 2)
    assert_allclose(folds.predictions["old"], current)
