"""From an untidy file to a workbook, with no Python between."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs

DOCS = Path(__file__).parents[2] / "docs"
COVER = ["extract.csv.gz", "--start", "start", "--end", "end"]
AMOUNTS = ["--total", "paid", "--negative-amounts", "zero"]


@pytest.fixture
def raw(command):
    shutil.copy(DOCS / "extract.csv.gz", ".")
    table = pd.read_csv("extract.csv.gz", sep=";", decimal=",")
    start, end = (pd.to_datetime(table[x], format="%d/%m/%Y") for x in ("start", "end"))
    return table.assign(years=(end - start).dt.days / 365.25)


def test_the_manuals_page_goes_from_the_extract_to_a_workbook(raw, command):
    page = (DOCS / "tariff.md").read_text(encoding="utf-8")
    for line in re.findall(r"```sh\n(.*?)```", page, re.DOTALL):
        command(*shlex.split(line.replace("\\\n", ""))[1:])
    losses = raw.drop_duplicates()["paid"].clip(lower=0).sum()
    cells = openpyxl.load_workbook("tariff.xlsx").active.iter_rows(values_only=True)
    summary = " ".join(str(cell) for row in cells for cell in row)
    report = Path("report/report.html").read_text(encoding="utf-8").partition("<main>")[0]
    for text in ("extract.csv.gz: 8,000 rows", "duplicates (drop) in 25 rows", "cap of 25,000"):
        assert text in summary
        assert text in report
    assert f"losses of {losses:,.0f}" in summary
    assert "predict better than premium?" in report

    command("predict", "motor.json", "extract.csv.gz", "--out", "priced.parquet")
    priced = pd.read_parquet("priced.parquet").drop_duplicates("policy")
    assert priced["expected_loss"].sum() == pytest.approx(losses)
    seen = pd.read_excel("tariff.xlsx", "1 area", header=3, engine="openpyxl")
    assert seen["area"].tolist() == [*"ABCDE", "(missing)"]
    assert seen["Exposure"] @ seen["Fitted loss rate"] == pytest.approx(losses)


def test_one_run_lists_every_fault_with_its_flag(raw, command):
    options = ["--count", "claims", "--total", "paid", "--formula", "area + value"]
    error = command("fit", *COVER, *options, status=1).err
    assert all(x in error for x in ("--negative-amounts zero", "'area' is missing", "'value' is"))


def test_rows_that_differ_in_an_unused_column_are_no_duplicates(raw, command):
    shown = command("fit", *COVER, "--count", "claims", "--formula", "1", "--duplicates", "drop")
    assert "8,000 rows" in shown.out


@pytest.mark.parametrize(
    ("book", "column", "price"),
    [(["--count", "claims"], "claims", "expected_count"), (AMOUNTS, "paid", "expected_loss")],
)
def test_counts_alone_and_amounts_alone(raw, command, book, column, price):
    options = [*COVER, *book, "--formula", "area + value", "--missing-values", "level"]
    assert "Use the " in command("compare", *options, "--out", "report").out
    command("fit", *options, "--out", "model.json")
    command("predict", "model.json", "extract.csv.gz", "--level", 0.9, "--out", "priced.csv")
    priced = pd.read_csv("priced.csv")
    assert priced[price].sum() == pytest.approx(raw[column].clip(lower=0).sum(), rel=0.02)
    assert (priced[f"{price}_lower"] < priced[price]).all()
    for name in ("rates.xlsx", "rates.csv"):
        command("tariff", "model.json", "extract.csv.gz", "--rebalance", "--out", name)
    assert "loading" in pd.read_csv("rates_base.csv")["part"].tolist()


def test_a_search_takes_an_age_and_gaps(raw, command):
    options = ["--count", "claims", "--missing-values", "value=level", "--out", "found.json"]
    command("search", *COVER, *options, "--columns", "age(born, start),value", "--no-pairs")
    assert "age(born, start" in fs.load("found.json").frequency.formula
    shown = command("tariff", "found.json", "extract.csv.gz", "--bands", "age(born, start)=25,")
    assert "<25" in shown.out
    assert ">=25" in shown.out


def test_another_exposure_is_in_the_unit_of_the_fit(raw, command):
    raw.assign(days=raw["years"] * 365.25, year=365.25).to_csv("days.csv", index=False)
    options = ["--count", "claims", "--exposure", "days", "--exposure-unit", "days"]
    command("fit", "days.csv", *options, "--formula", "1", "--out", "model.json")
    rate = raw["claims"].sum() / raw["years"].sum()
    for exposure, expected in {"year": rate, 1: rate, 0: 0, "days": rate * raw["years"]}.items():
        command("predict", "model.json", "days.csv", "--exposure", exposure, "--out", "p.csv")
        priced = pd.read_csv("p.csv")
        assert_allclose(priced["expected_count"], expected, rtol=1e-6)
        assert_allclose(priced["frequency"], rate, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--bands", "3,4"], "takes one count"),
        (["--bands", "value=a,b"], "Give numbers"),
        (["--bands", "value=20,10"], "increasing order"),
        (["--bands", "valu=3"], "Did you mean 'value'"),
        (["--bands", "value=3", "--at", "value=5,9"], "--at and --bands both name"),
        (["--out", "rates.pdf"], ".xlsx or .csv"),
    ],
)
def test_bad_tariff_options(raw, command, options, message):
    book = [*COVER, "--count", "claims", "--missing-values", "drop"]
    command("fit", *book, "--formula", "value", "--out", "model.json")
    assert message in command("tariff", "model.json", "extract.csv.gz", *options, status=1).err


def test_a_tariff_asks_for_the_claim_file_again(command):
    rng = np.random.default_rng(0)
    pd.DataFrame({"id": range(300), "zone": rng.choice([*"AB"], 300)}).to_csv("p.csv", index=False)
    claims = pd.DataFrame({"id": rng.integers(0, 300, 90), "cost": rng.integers(50, 900, 90)})
    claims.to_csv("c.csv", index=False)
    joined = ["--claims", "c.csv", "--on", "id", "--amount", "cost", "--cap", 800]
    command("fit", "p.csv", *joined, "--formula", "zone", "--out", "model.json")
    assert "Name it with --claims" in command("tariff", "model.json", "p.csv", status=1).err
    shown = command("tariff", "model.json", "p.csv", "--claims", "c.csv").out
    assert f"90 claims, amount {claims['cost'].clip(upper=800).sum():,}" in shown
