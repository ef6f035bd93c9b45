"""Every writer takes a path the same way, and writes all of its files or none."""

import datetime
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam import simulation
from freqsev_gam._parallel import progress_bar
from freqsev_gam._report.page import Section, Table
from freqsev_gam._tables import sheets
from freqsev_gam._tables.atomic import write_files
from freqsev_gam._tables.writing import write_table

STUDY = simulation.Study(
    scenario=simulation.Scenario(policies=300), iterations=2, models=["dependent"], k=5
)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="module")
def rates(dependent):
    return fs.tariff(dependent)


@pytest.fixture
def writers(rates, comparison, monkeypatch):
    """Those that write several files. Nothing is drawn, which would take seconds."""
    tables = [Table(name, "", rates.relativities) for name in "ab"]
    monkeypatch.setattr("freqsev_gam._report.sections", lambda _: [Section("", tables=tables)])
    monkeypatch.setattr("freqsev_gam.simulation._figures.draw_figures", lambda *_: {"a": 0, "b": 0})
    monkeypatch.setattr("freqsev_gam.simulation._figures.png", lambda _: b"picture")
    simulation.run(STUDY, "~/run")
    return {
        "tariff": lambda: rates.to_csv("~/out/tariff.csv"),
        "report": lambda: fs.write_report(comparison, "~/out"),
        "summary": lambda: simulation.summarize("~/run", out="~/out"),
    }


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["tariff", "report", "summary"])
def test_one_locked_file_leaves_all_as_they_were(writers, name, home, monkeypatch):
    (home / "out").mkdir()
    writers[name]()
    paths, rename = list(contents(home / "out")), Path.replace
    assert len(paths) == 3
    for locked in paths:

        def guarded(source, target, locked=locked):
            if target.name == locked.name:
                raise PermissionError(13, "Access is denied")
            return rename(source, target)

        for path in paths:
            path.write_bytes(b"old")
        paths[1].unlink()
        before = contents(home)
        monkeypatch.setattr(Path, "replace", guarded)
        with pytest.raises(fs.FreqSevError, match=f"{locked.name}.*close it"):
            writers[name]()
        assert contents(home) == before
    assert list(Path().iterdir()) == [Path("home")]


def test_nothing_is_replaced_until_all_is_written(home):
    (home / "a").write_bytes(b"old")
    with pytest.raises(fs.FreqSevError, match="Make its folder"):
        write_files({home / "a": b"new", home / "absent" / "b": b"new"})
    assert contents(home) == {home / "a": b"old"}


def test_a_tilde_is_the_home_folder(dependent, rates, home):
    fs.save(dependent, "~/model.json")
    rates.to_excel("~/tariff.xlsx")
    assert simulation.run(STUDY, "~/run").folder == home / "run"
    assert len(simulation.read_results(["~/run"])) == 4
    assert fs.load("~/model.json").edf == dependent.edf
    assert len(fs.read_table("~/tariff.xlsx", sheet="relativities", columns="factor")) == len(
        rates.relativities
    )
    assert list(Path().iterdir()) == [Path("home")]


def test_a_name_may_start_with_a_tilde(dependent):
    fs.save(dependent, "~draft.json")
    assert Path("~draft.json").is_file()


def test_an_earlier_tariffs_correction_is_pointed_out(rates):
    rates.to_csv("tariff.csv")
    with pytest.warns(fs.FreqSevWarning, match="tariff_correction.csv is not of this tariff"):
        replace(rates, correction=None).to_csv("tariff.csv")


@pytest.mark.parametrize("text", [str, object])
def test_a_workbooks_memory_does_not_grow_with_its_rows(text):
    def peak(n):
        frame = pd.DataFrame({"x": np.arange(n) / 7, "id": [f"P{i}" for i in range(n)]})
        written = frame.astype({"id": text})
        tracemalloc.start()
        write_table(written, Path("long.xlsx"))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        pd.testing.assert_frame_equal(fs.read_table("long.xlsx"), frame, rtol=1e-15)
        return most

    peak(10)  # which does the imports
    assert peak(18_000) < 1.5 * peak(4500)


@pytest.mark.parametrize("gap", [None, np.nan, pd.NaT, pd.NA])
def test_a_gap_among_durations_is_an_empty_cell(gap):
    spans = pd.Series([datetime.timedelta(hours=30), gap], dtype=object)
    write_table(pd.DataFrame({"id": [1, 2], "span": spans}), Path("spans.xlsx"))
    cells = openpyxl.load_workbook("spans.xlsx").active["B"]
    assert [cell.value for cell in cells] == ["span", spans[0], None]


def test_a_long_workbook_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(sheets, "progress_bar", lambda n, unit, _: progress_bar(n, unit, True))
    write_table(pd.DataFrame({"x": range(4321)}), Path("long.xlsx"))
    assert "/4321" in capsys.readouterr().err


def test_a_fault_in_a_late_row_leaves_the_old_workbook():
    Path("long.xlsx").write_text("old")
    with pytest.raises(fs.FreqSevError, match="Row 3,001 of column 'x'"):
        write_table(pd.DataFrame({"x": ["a"] * 3000 + ["a" * 40_000]}), Path("long.xlsx"))
    assert [path.read_text() for path in Path().glob("*.*")] == ["old"]


def test_a_sheets_numbers_read_as_text_are_spelt_as_python_spells_them():
    x = [0.5, 1e-5, 1.25e-7, 12345678901.5, 3e12, -2, 0.1 + 0.25, None]
    write_table(pd.DataFrame({"x": x, "y": 1}), Path("x.xlsx"))
    assert fs.read_table("x.xlsx", text=["x"]).x.dropna().tolist() == [
        *("0.5", "1e-05", "1.25e-07", "12345678901.5", "3000000000000", "-2", "0.35")
    ]
