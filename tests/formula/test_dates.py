"""Ages and spans of time, in the spellings that extracts have."""

import datetime

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta

import freqsev_gam as fs
from freqsev_gam._formula.expression import expression

RNG = np.random.default_rng(0)
BORN = pd.Series(pd.Timestamp("1950-01-01") + pd.to_timedelta(RNG.integers(0, 18000, 400), "D"))
START = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(RNG.integers(0, 1500, 400), "D"))
AGES = [relativedelta(b, a).years for a, b in zip(BORN, START, strict=True)]
SPELLINGS = "%Y-%m-%d|%Y%m%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%d %b %Y|%d%b%Y|%B %d, %Y|%Y-%m-%dT09:30:00"


def ages(born, start, text="age(born, start)"):
    return expression(text).evaluate(pd.DataFrame({"born": born, "start": start})).tolist()


@pytest.mark.parametrize("spelling", SPELLINGS.split("|"))
def test_an_age_is_in_completed_years(spelling):
    assert ages(BORN.dt.strftime(spelling), START.dt.strftime(spelling)) == AGES


def test_dates_may_have_their_own_types():
    assert ages(BORN, START.dt.date) == ages(BORN.dt.strftime("%Y%m%d").astype(int), START) == AGES
    assert ages(BORN, START, "days(born, start)") == (START - BORN).dt.days.tolist()
    birthdays = [datetime.date(2000, 3, day) for day in (1, 2)]
    assert ages(birthdays, birthdays, "age(born, '2025-03-01')") == [25, 24]


@pytest.mark.parametrize(
    ("born", "message"),
    [
        (["01/02/1990", "03/04/1991"], "day and month are ambiguous"),
        (["13/02/1990", "03/14/1991"], "all one way"),
        (["1990-02-30", "1991-03-04"], "'1990-02-30', which is no date"),
        (["13/02/90", "14/03/91"], "year of four digits"),
        (["9999-12-31", "1991-03-04"], "to 2200"),
        ([1990, 1991], "subtract them"),
        (["2030-01-01", "1991-03-04"], "is after 'start'"),
    ],
)
def test_a_doubtful_date_is_an_error(born, message):
    with pytest.raises(fs.FreqSevError, match=message):
        ages(born, ["2020-01-01"] * 2)


@pytest.mark.parametrize(("spelling", "age"), [("%d/%m/%Y", 30), ("%m/%d/%Y", 29)])
def test_a_saved_model_keeps_the_order_that_its_data_showed(spelling, age, tmp_path):
    rows = pd.DataFrame({"born": BORN.dt.strftime(spelling), "start": START, "y": AGES})
    fs.save(
        fs.fit_gam("y ~ age(born, start)", rows.assign(y=rows.y + 1e-4 * RNG.normal(size=400))),
        tmp_path / "m",
    )
    new = pd.DataFrame({"born": ["09/02/1990"], "start": ["2020-06-01"]})
    assert fs.load(tmp_path / "m").predict(new)[0] == pytest.approx(age, abs=1e-3)
