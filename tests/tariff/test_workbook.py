"""The workbook as a spreadsheet sees it. LibreOffice recalculates it, where that is installed."""

import re
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from tariff import rated

import freqsev_gam as fs


def price(workbook):
    ((sheet, cell),) = workbook.defined_names["price"].destinations
    return workbook[sheet][cell].value


def inputs(workbook):
    """The calculator's cells to fill in, by name."""
    rows = workbook["Calculator"].iter_rows(min_row=5)
    return {a.value: b for a, b, *_ in rows if b.fill.fgColor.rgb == "FFFFF8DC"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    rates, path = (
        fs.tariff(rated.model("curves").rebalanced(), bands=4),
        tmp_path_factory.mktemp("x") / "t.xlsx",
    )
    rates.to_excel(path)
    return rates, path


def test_it_opens_on_a_summary_and_each_factor_has_a_sheet_with_charts(written):
    rates, path = written
    workbook = openpyxl.load_workbook(path, data_only=True)
    assert workbook.active.title == "Summary"
    assert workbook.sheetnames[1:5] == ["Calculator", "1 it s a", "2 veh_value", "3 driver_age"]
    lines = {row[0]: row[1] for row in workbook["Summary"].iter_rows(values_only=True)}
    assert lines["Loading"] == pytest.approx(rates.base["loading"])
    assert all(len(sheet._charts) == 2 for sheet in workbook.worksheets[2:5])
    shown = pd.read_excel(path, "3 driver_age", header=3, engine="openpyxl")
    own = rates.relativities["factor"] == "driver_age"
    np.testing.assert_allclose(shown["Upper 95%"], rates.relativities["premium_upper"][own])
    np.testing.assert_allclose(shown["Observed frequency"], shown["Claims"] / shown["Exposure"])
    policy = {
        name.replace("Exposure", "exposure"): [x.value] for name, x in inputs(workbook).items()
    }
    assert price(workbook) == pytest.approx(rates.predict(policy)[0])


def test_a_level_with_few_claims_is_flagged(dependent, tmp_path):
    fs.tariff(dependent).to_excel(tmp_path / "t.xlsx")
    shown = pd.read_excel(tmp_path / "t.xlsx", "2 driver_age", header=3, engine="openpyxl")
    thin = shown["Flag"].fillna("").str.contains("thin")
    assert thin.equals(shown["Claims"] < 30)
    assert 0 < thin.mean() < 1


def test_users_text_is_text_and_is_in_no_formula(written):
    workbook = openpyxl.load_workbook(written[1])
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert {rated.NAME, *rated.AWKWARD} <= {cell.value for cell in cells if cell.data_type == "s"}
    formulas = [cell.value for cell in cells if cell.data_type == "f"]
    with zipfile.ZipFile(written[1]) as file:
        charts = (file.read(name).decode() for name in file.namelist() if "charts/chart" in name)
        formulas += re.findall(r"<c:f>(.*?)</c:f>", "".join(charts))
    assert not [
        text for text in formulas if re.search(r"it's|=1\+1|[~?]|MATCH|LOOKUP|COUNTIF", text)
    ]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_the_calculator_recalculated_gives_the_tariffs_price(tmp_path):
    cars, expected = rated.book().data, {}
    counts = fs.Portfolio(cars, count="claim_count", exposure="exposure")
    awkward = cars.drop_duplicates(rated.NAME)
    gaps = cars[cars.zone.isna() & cars.worth.isna()][:1]
    odd = pd.concat([gaps, cars[:1].assign(area="new", driver_age=99, veh_value=0.1)])
    cases = [(rated.model("curves"), 5, awkward), (rated.model("curves", "negbin"), None, odd)]
    cases += [(rated.model(x), n, odd) for x in ("pairs", "crossed", "gaps") for n in (None, 4)]
    cases += [(fs.fit_frequency_severity(counts, "s(veh_value)").rebalanced(), 1, odd[:1])]
    cases += [(fs.fit_tweedie(rated.book(), "veh_age", power=1.5).rebalanced(), None, odd[:1])]
    for model, bands, rows in cases:
        rates = fs.tariff(model, bands=bands, points=6)
        rates.to_excel(tmp_path / "rates.xlsx")
        workbook = openpyxl.load_workbook(tmp_path / "rates.xlsx")
        for name in ("relativities", "notes"):  # they only take time
            del workbook[name]
        prices = [pytest.approx(x, rel=1e-9) for x in rates.predict(rows)]
        policies = list(zip(rows.to_dict("records"), prices, strict=True))
        if rows is awkward:
            policies += [(policies[0][0] | {rated.NAME: x}, "#N/A") for x in ("*", "AB", None)]
            policies += [(policies[0][0] | {"driver_age": "old"}, "#N/A")]
        for policy, value in policies:
            for name, cell in inputs(workbook).items():
                given = policy[name.replace("Exposure", "exposure")]
                cell.value = None if pd.isna(given) else given
                cell.data_type = "s" if isinstance(given, str) else cell.data_type
            expected[f"{len(expected)}.xlsx"] = value
            workbook.save(tmp_path / list(expected)[-1])  # with no value stored for any formula
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "done"]
    subprocess.run([*command, *expected], cwd=tmp_path, check=True, capture_output=True)
    found = {
        x: price(openpyxl.load_workbook(tmp_path / "done" / x, data_only=True)) for x in expected
    }
    assert found == expected
