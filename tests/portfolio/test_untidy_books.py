"""Books as they come: each repair against the same work done in pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs

COUNTS = {"count": "claim_count", "exposure": "exposure"}


def saved(model, folder):
    fs.save(model, folder / "model.json")
    return fs.load(folder / "model.json")


@pytest.fixture(scope="module")
def gappy(motor):
    rng = np.random.default_rng(1)
    return motor.assign(**{x: motor[x].mask(rng.random(6000) < 0.1) for x in ("area", "veh_value")})


def test_nothing_is_repaired_unless_asked(gappy, as_book):
    doubled = pd.concat([gappy, gappy[:5]], ignore_index=True)
    book = as_book(doubled)
    assert (len(book), len(book.repairs)) == (6005, 0)
    with pytest.raises(fs.FreqSevError, match="missing_values='level'"):
        fs.fit_tweedie(book, "area")
    with pytest.raises(fs.FreqSevError, match="repeats an earlier row in 5 rows"):
        as_book(doubled, duplicates="error")
    with pytest.raises(fs.FreqSevError, match="negative_amounts='zero'"):
        as_book(gappy.assign(claim_total=-gappy.claim_total))


def test_gaps_get_a_rate_of_their_own_and_a_saved_model_repeats_that(gappy, as_book, tmp_path):
    model = fs.fit_frequency_severity(as_book(gappy, missing_values="level"), "area + veh_value")
    gaps = gappy.veh_value.isna()
    by_hand = gappy.assign(
        area=gappy.area.fillna("?"), veh_value=gappy.veh_value.fillna(0), gap=gaps
    )
    expected = fs.fit_frequency_severity(as_book(by_hand), "area + veh_value + gap").predict(
        by_hand
    )
    assert_allclose(saved(model, tmp_path).predict(gappy), expected, rtol=1e-5)
    assert model.frequency.smooth("veh_value", [5, 9])["veh_value"].tolist() == [5, 9]
    assert f"(level, for veh_value) in {gaps.sum()} rows" in str(model.summary())


def test_the_repairs_account_for_every_row_and_amount(gappy, as_book):
    raw = pd.concat([gappy, gappy[:50]], ignore_index=True)
    raw.loc[raw.claim_total.nlargest(3).index, "claim_total"] *= -1
    options = {"duplicates": "drop", "negative_amounts": "drop", "missing_values": {"area": "drop"}}
    book = as_book(raw, **options)
    pd.testing.assert_frame_equal(
        book.data, raw.drop_duplicates().dropna(subset="area").query("claim_total >= 0")
    )
    before = [len(raw), *raw[["claim_count", "claim_total", "exposure"]].sum()]
    after = [len(book), book.counts.sum(), book.totals.sum(), book.exposures.sum()]
    assert_allclose(
        before + book.repairs[["policies", "claims", "amount", "exposure"]].sum(), after
    )


def test_repairs_in_a_claim_table():
    claims = {"id": [1, 1, 1, 2], "ref": [7, 7, 8, 9], "paid": [100, 100, 100, -40]}
    options = {"duplicate_claims": "drop", "negative_amounts": "zero", "nil_claims": "keep"}
    book = fs.Portfolio.from_claims({"id": [1, 2]}, claims, on="id", amount="paid", **options)
    assert (book.totals.tolist(), book.counts.tolist()) == ([200, 0], [2, 1])


@pytest.mark.parametrize("kind", ["days", "months", "dates", "last day"])
def test_exposure_in_any_form_gives_yearly_rates(motor, kind, tmp_path):
    days = np.ceil(motor.exposure * 365)
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(motor.index % 700, "D")
    end = start + pd.to_timedelta(days - (kind == "last day"), "D")
    rows = motor.assign(days=days, months=days / 365.25 * 12, exposure=days / 365.25)
    rows = rows.assign(start=start.strftime("%d/%m/%Y"), end=end.dt.strftime("%d/%m/%Y"))
    cover = {"exposure": kind, "exposure_unit": kind}
    if kind not in rows:
        cover = {"start": "start", "end": "end", "end_inclusive": kind == "last day"}
    ours, plain = (
        fs.fit_frequency_severity(
            fs.Portfolio(rows, count="claim_count", total="claim_total", **options), "area"
        )
        for options in (cover, {"exposure": "exposure"})
    )
    new = rows[:3].drop(columns="exposure")  # alone, their days and months are ambiguous
    assert_allclose(saved(ours, tmp_path).predict(new), plain.predict(rows[:3]), rtol=1e-6)
    assert_allclose(fs.tariff(ours).predict(new), plain.predict(rows[:3])["expected_loss"], 1e-6)


def test_a_row_with_no_exposure_costs_nothing_and_has_a_rate(dependent, tweedie, motor):
    for model in (dependent, tweedie):
        none, brief = (model.predict(motor[:4].assign(exposure=x)) for x in (0, 1e-9))
        assert not none[["expected_loss", "variance"]].any(axis=None)
        assert_allclose(none["pure_premium"], brief["pure_premium"], rtol=1e-6)
        assert not fs.tariff(model).predict(motor[:4].assign(exposure=0)).any()


def test_counts_alone_and_amounts_alone_give_the_parts_of_the_whole(motor, book, tweedie, tmp_path):
    counts = fs.Portfolio(motor, **COUNTS)
    model = saved(fs.fit_frequency_severity(counts, "area + s(driver_age)"), tmp_path)
    alone = fs.fit_gam(
        "claim_count ~ area + s(driver_age)", motor, "poisson", exposure="exposure", method="REML"
    )
    assert_allclose(model.predict(motor)["expected_count"], alone.fitted, rtol=1e-6)
    assert_allclose(fs.tariff(model, counts).predict(motor), alone.fitted, rtol=1e-6)
    assert fs.validate(model, counts).target == "frequency"
    amounts = fs.Portfolio(motor, total="claim_total", exposure="exposure")
    assert_allclose(
        fs.fit_tweedie(amounts, "area + s(driver_age)").predict(motor), tweedie.predict(motor)
    )
    for refused, message in [
        (lambda: fs.fit_tweedie(counts, "area"), "counts alone"),
        (lambda: fs.fit_frequency_severity(amounts, "area"), "amounts alone"),
        (lambda: fs.search_terms(amounts, ["area"]), "amounts alone"),
        (lambda: model.severity, "no amounts"),
        (lambda: fs.validate(model, book), "target='frequency'"),
    ]:
        with pytest.raises(fs.FreqSevError, match=message):
            refused()


def test_a_split_in_time(motor, as_book):
    year = 2015 + motor.index % 5
    book = as_book(motor.assign(year=year, day=[f"31/12/{x}" for x in year]))
    for options in (
        {"by": "year", "at": 2018},
        {"by": "day", "at": 2018},
        {"by": "day", "at": "2018-12-31"},
    ):
        train, test = book.split(**options)
        assert (set(train.data.year), set(test.data.year)) == ({2015, 2016, 2017}, {2018, 2019})
    with pytest.raises(fs.FreqSevError, match="after 2015, up to 2019"):
        book.split(by="year", at=2020)
