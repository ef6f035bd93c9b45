"""What ``predict`` only carries along comes out as it went in."""

import codecs
import csv
import datetime as dt
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import freqsev_gam as fs
from freqsev_gam._cli import main

DAY, NOON = dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 1, 12, 30)
LONG = [202400000000000001, 202400000000000002]


@pytest.fixture(scope="module")
def model(motor, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    fs.save(fs.fit_gam("claim_count ~ area", motor, "poisson"), path)
    return path


@pytest.fixture
def predict(model, tmp_path, monkeypatch, capsys):
    """Prices the file "in", and returns what went to standard output and to standard error."""
    monkeypatch.chdir(tmp_path)

    def predict(out=None, *options, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(["predict", str(model), "in", *(["--out", out] if out else []), *options])
        shown = capsys.readouterr()
        assert stopped.value.code == status, shown.err
        return shown

    return predict


def text_file(cells, delimiter=",", **more):
    table = pd.DataFrame({"x": cells, "area": "A", **more})
    table.to_csv("in", index=False, sep=delimiter)


def parquet_file(values):
    pq.write_table(pa.table({"x": values, "area": ["A"] * len(values)}), "in")


def workbook(cells):
    book = openpyxl.Workbook()
    for row in [["x", "area"], *([cell, "A"] for cell in cells)]:
        book.active.append(row)
    book.save("in")


def in_sheet():
    return [row[0] for row in openpyxl.load_workbook("out.xlsx").active.values][1:]


def in_text():
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        return [row[0] for row in csv.reader(file)][1:]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["880.85", "0.00", ""], [880.85, 0, None]),
        (["1,234.50", "12.00"], [1234.5, 12]),
        (["2024-03-01", ""], [DAY, None]),
        (["TRUE", "FALSE"], [True, False]),
        (["007", "12"], None),
        (["1.1", "1.10"], None),
        (["1.9", "1.10"], None),
        (["12E3", "14E1"], None),
        (["+4930123456", "+4930123457"], None),
        (list(map(str, LONG)), None),
        (["01/03/2024", "02/03/2024"], None),
        (["2024-02-30", "2024-03-01"], None),
        (["1.5", "2.5", "tbc"], None),
        ([" padded ", "<r>a & b</r>"], None),
        (['a "b",\nc', "d"], None),
    ],
)
def test_from_a_text_file(predict, cells, expected):
    text_file(cells)
    assert predict("out.csv").err == predict("out.xlsx").err == ""
    assert in_text() == cells
    assert in_sheet() == (expected or cells)


def test_the_reading_options_hold_for_carried_columns(predict):
    text_file(["2024.10", "2024.11"])
    predict("out.xlsx", "--text", "x")
    assert in_sheet() == ["2024.10", "2024.11"]


@pytest.mark.parametrize(
    ("cells", "written", "numbers"),
    [
        (["20,70", "-0,5"], ["20.70", "-0.5"], [20.7, -0.5]),
        (["12.800", "28.700"], ["12800", "28700"], [12800, 28700]),
        (["1.234,50 €", "-3,00 €"], ["1234.50 €", "-3.00 €"], [1234.5, -3]),
    ],
)
def test_the_output_has_one_decimal_mark(predict, cells, written, numbers):
    text_file(cells, ";", share="0,5")
    assert predict("out.csv").err == predict("out.xlsx").err == ""
    assert in_text() == written
    assert fs.read_table("out.csv").x.tolist() == in_sheet() == numbers


def test_an_ambiguous_column_is_copied_with_a_warning(predict):
    text_file(["12.800", "28.700"], ";")
    assert "--decimal" in predict("out.csv").err
    assert in_text() == ["12.800", "28.700"]


@pytest.mark.parametrize(
    ("cells", "in_parquet"),
    [
        ([100.5, None, 3], [100.5, None, 3]),
        ([DAY, NOON], [DAY, NOON]),
        ([dt.time(8, 15), None], [dt.time(8, 15), None]),
        ([dt.timedelta(hours=30), None], [dt.timedelta(hours=30), None]),
        (["12", "13"], ["12", "13"]),
        ([1, "4+", True, 2.5], ["1", "4+", "True", "2.5"]),
    ],
)
def test_from_a_workbook(predict, cells, in_parquet):
    workbook(cells)
    assert predict("out.xlsx").err == predict("out.parquet").err == ""
    assert [(type(x), x) for x in in_sheet()] == [(type(x), x) for x in cells]
    assert pq.read_table("out.parquet")["x"].to_pylist() == in_parquet


@pytest.mark.parametrize(
    ("values", "cells", "text"),
    [
        (pa.array([*LONG, None]), [*map(str, LONG), None], [*map(str, LONG), ""]),
        (pa.array([Decimal("0.50")]), [0.5], ["0.50"]),
        (pa.array([Decimal("1234567890123456.78")]), ["1234567890123456.78"], None),
        (pa.array([0.1], pa.float32()), [0.1], ["0.1"]),
        (pa.array([DAY.date()]), [DAY], ["2024-03-01"]),
        (pa.array([dt.date(1899, 5, 1)]), ["1899-05-01"], None),
        (pa.array([NOON], pa.timestamp("ms", "UTC")), ["2024-03-01 12:30:00.000Z"], None),
        (pa.array([dt.timedelta(days=2)]), ["2 days 00:00:00"], None),
        (pa.array(["b", "a"]).dictionary_encode(), ["b", "a"], None),
        (pa.array([10**7], pa.date32()), ["29349-01-26"], None),
        (pa.array([1], pa.time64("ns")), ["00:00:00.000000001"], None),
        (pa.array([None]), [None], [""]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_from_parquet(predict, values, cells, text):
    parquet_file(values)
    assert [predict(f"out.{kind}").err for kind in ("parquet", "xlsx", "csv")] == [""] * 3
    assert pq.read_table("out.parquet")["x"].equals(pq.read_table("in")["x"])
    assert in_sheet() == cells
    assert in_text() == (text or cells)


def test_pandas_reads_long_identifiers_with_gaps_back(predict):
    parquet_file([*LONG, None])
    predict("out.parquet")
    assert pd.read_parquet("out.parquet").x.dropna().tolist() == LONG


@pytest.mark.parametrize("name", ["policy", None])
@pytest.mark.parametrize("index", [pd.RangeIndex(1001, 1004), pd.Index([7, 3, 9])])
def test_a_parquet_index_becomes_a_column(predict, index, name):
    pd.DataFrame({"area": "A"}, index.rename(name)).to_parquet("in")
    predict("out.csv")
    assert fs.read_table("out.csv")[name or "index"].tolist() == list(index)
    assert list(fs.read_table("in")) == (["area", name] if name else ["area"])


def test_row_numbers_are_no_index(predict):
    pd.DataFrame({"area": ["A", "B"]}).to_parquet("in")
    assert predict().out.startswith("area,fit\n")


@pytest.mark.parametrize(
    ("values", "refused", "message"),
    [([[1, 2]], ["out.csv", "out.xlsx"], "'x' holds lists"), (["a" * 32_768], ["out.xlsx"], "cut")],
    ids=["list", "long text"],
)
def test_what_a_cell_cannot_hold_is_refused(predict, values, refused, message):
    parquet_file(values)
    for out in refused:
        assert message in predict(out, status=1).err
        assert not Path(out).exists()
    predict("out.parquet")
    assert pq.read_table("out.parquet")["x"].to_pylist() == values


def test_a_csv_file_is_for_spreadsheets_and_standard_output_is_exact(predict):
    cells = ["=1+1", "@a", "-x", "Zürich", "-5%", "-"]
    text_file(cells)
    assert "apostrophe" in predict("out.csv").err
    assert Path("out.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert in_text() == ["'=1+1", "'@a", "'-x", *cells[3:]]
    assert [line.split(",")[0] for line in predict().out.splitlines()] == ["x", *cells]
