"""The tariff: it must give back the model's premiums, and keep users' text as text."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from premium.books import FAMILIES, simulated

import freqsev_gam as fs


def price(tariff, rows):
    """Look each row up, as a user of the tables would."""
    rates = {part: tariff.base[part] * rows["exposure"] for part in tariff.base.index}
    for factor, table in tariff.relativities.groupby("factor"):
        labels = [" × ".join(cell) for cell in rows[factor.split(" × ")].astype(str).to_numpy()]
        for part in rates.keys() - {"severity"}:
            rates[part] = rates[part] * table.set_index("level")[part][labels].to_numpy()
    if tariff.correction is None:
        return rates["premium"]
    return rates["premium"] * np.interp(rates["frequency"], *tariff.correction.to_numpy().T)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("mixed", [False, True])
def test_the_tables_give_back_the_dependent_premium(name, mixed):
    data = simulated(name, variances=(0.3 * mixed, 0.0)).data[:600]
    data = data.assign(age=(18 + 60 * data["x"]).astype(int), high=data["z"] > 0.7)
    book = fs.Portfolio(data, count="count", total="total", exposure="exposure")
    frequency = "zone + s(age)" + " + re(holder)" * mixed
    model = fs.fit_frequency_severity(book, frequency, "zone * high", count_family=FAMILIES[name])
    tariff = fs.tariff(model)
    expected = model.predict(data, experience=False)["expected_loss"]
    np.testing.assert_allclose(
        price(tariff, data), expected, rtol=0.005
    )  # the interpolation's error
    assert "not purely multiplicative" in " ".join(tariff.notes)


def test_independent_and_tweedie_tariffs_are_purely_multiplicative(book, tweedie):
    formula = "gender + area + s(driver_age, by=gender)"
    for model in (tweedie, fs.fit_frequency_severity(book, formula, dependent=False)):
        tariff = fs.tariff(model, points=100)
        assert tariff.correction is None
        rows = book.data[:200]
        np.testing.assert_allclose(price(tariff, rows), model.predict(rows)["expected_loss"])


def test_the_base_is_the_level_of_largest_exposure(dependent, motor):
    table = fs.tariff(dependent).relativities
    for factor in ("area", "gender", "driver_age"):
        exposure, rows = motor.groupby(factor)["exposure"].sum(), table[table["factor"] == factor]
        np.testing.assert_allclose(rows["exposure"], exposure)
        assert rows["level"][rows["is_base"]].tolist() == [str(exposure.idxmax())]
    assert (table[table["is_base"]].filter(regex="frequency|severity|premium") == 1).all(axis=None)


def test_the_intervals_are_those_of_a_fit_on_that_base(book):
    table = fs.tariff(fs.fit_frequency_severity(book, "area + veh_age"), level=0.9).relativities
    row = table.set_index(["factor", "level"]).loc["area", "E"]
    rebased = fs.fit_frequency_severity(book, "C(area, base='C') + veh_age")
    parts = {}
    for part in ("frequency", "severity"):
        line = getattr(rebased, part).coef_table().filter(like="T.E", axis=0).iloc[0]
        parts[part] = line["estimate"], line["se"]
    (a, a_se), (b, b_se) = parts.values()
    for part, (estimate, se) in (parts | {"premium": (a + b, np.hypot(a_se, b_se))}).items():
        expected = np.exp(estimate + 1.644854 * se * np.array([0, -1, 1]))
        ours = row[[part, f"{part}_lower", f"{part}_upper"]].to_numpy(float)
        np.testing.assert_allclose(ours, expected, rtol=1e-5)


def test_a_smooth_is_shown_on_a_grid(dependent, motor):
    def grid(**options):
        return fs.tariff(dependent, **options).relativities.query("factor == 'veh_value'")

    values = grid(points=8)["value"]
    assert (len(values), values.min(), values.max()) == (8, *motor["veh_value"].agg(["min", "max"]))
    given = grid(at={"veh_value": [40, 5, 15]})
    curve = dependent.severity.smooth("veh_value", [5, 15, 40])["fit"].to_numpy()
    np.testing.assert_allclose(given["severity"], np.exp(curve - curve[given["is_base"]]))


def test_a_loaded_model_needs_the_book(dependent, book, tmp_path):
    fs.save(dependent, tmp_path / "model.json")
    loaded = fs.load(tmp_path / "model.json")
    with pytest.raises(fs.FreqSevError, match=r"tariff\(model, book\)"):
        fs.tariff(loaded)
    ours = fs.tariff(loaded, book).relativities
    pd.testing.assert_frame_equal(ours, fs.tariff(dependent).relativities)


LEVELS = ["=1+1", "<b>$5</b>", r"..\..\zoné", "01", "http://example.org"]


@pytest.fixture(scope="module")
def awkward(motor, as_book):
    data = motor.assign(**{"=$a/b": motor["area"].map(dict(zip("ABCDE", LEVELS, strict=True)))})
    return fs.tariff(fs.fit_frequency_severity(as_book(data), "`=$a/b`"))


def test_the_workbook_holds_numbers_as_numbers_and_text_as_typed(awkward, tmp_path):
    awkward.to_excel(tmp_path / "tariff.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "tariff.xlsx")
    assert workbook.sheetnames[-4:] == ["relativities", "base", "correction", "notes"]
    cells = {column[0].value: column[1:] for column in workbook["relativities"].columns}
    assert [cell.value for cell in cells["level"]] == sorted(LEVELS)
    assert {cell.value for cell in cells["factor"]} == {"=$a/b"}
    assert {(cell.data_type, cell.hyperlink) for cell in cells["level"]} == {("s", None)}
    premiums = [cell.value for cell in cells["premium"]]
    assert premiums == pytest.approx(awkward.relativities["premium"].tolist())


def test_the_csv_files_hold_the_tables_and_no_formula(awkward, tmp_path):
    paths = awkward.to_csv(tmp_path / "rates.csv")
    assert [path.name for path in paths] == ["rates.csv", "rates_base.csv", "rates_correction.csv"]
    assert set(tmp_path.iterdir()) == set(paths)
    rows = list(csv.DictReader(paths[0].read_text("utf-8-sig").splitlines()))
    assert [row["level"] for row in rows] == [x.replace("=1", "'=1") for x in sorted(LEVELS)]
    assert [float(row["premium"]) for row in rows] == awkward.relativities["premium"].tolist()
    np.testing.assert_allclose(pd.read_csv(paths[1])["base"], awkward.base)
    pd.testing.assert_frame_equal(pd.read_csv(paths[2]), awkward.correction)


def test_a_missing_folder_is_a_clear_error(awkward, tmp_path):
    for write in (awkward.to_csv, awkward.to_excel):
        with pytest.raises(fs.FreqSevError, match="Cannot write"):
            write(tmp_path / "absent" / "tariff")
