"""Files that could be read wrongly, or at great cost, without a word."""

import pandas as pd
import pytest
import python_calamine
import xlsxwriter

import freqsev_gam as fs


@pytest.fixture
def read(tmp_path):
    def read(delimiter, **columns):
        pd.DataFrame(columns).to_csv(tmp_path / "t.csv", sep=delimiter, index=False)
        return fs.read_table(tmp_path / "t.csv")

    return read


@pytest.mark.parametrize(
    ("delimiter", "other"),
    [(";", "2024.01"), ("\t", "2024.01"), ("\t", "1.2024"), (";", "1.10"), (",", "1,2")],
)
def test_a_code_does_not_settle_the_decimal_mark(read, delimiter, other):
    with pytest.raises(fs.FreqSevError, match="'amount' is ambiguous"):
        read(delimiter, amount=["12.800", "950"], other=other)


def test_a_code_does_not_contradict_a_number(read):
    table = read(";", amount=["12.800", "950"], period="2024.01", cls="1.10", share="0,5")
    assert table.amount.tolist() == [12800, 950]


@pytest.mark.parametrize(
    ("delimiter", "other", "expected"),
    [
        (";", ["12,5"], 12800),
        (";", ["0.5"], 12.8),
        ("\t", ["1.234,5"], 12800),
        ("\t", ["12.5 €"], 12.8),
        ("\t", [f"12.{cents}" for cents in range(10, 99)], 12.8),
    ],
)
def test_a_number_settles_it(read, delimiter, other, expected):
    assert read(delimiter, other=other, amount="12.800").amount[0] == expected


def test_slight_evidence_is_named(read):
    with pytest.warns(fs.FreqSevWarning, match="only because column 'other' has '12.5'"):
        assert read("\t", amount=["12.800"], other="12.5").amount[0] == 12.8


def test_codes_that_become_one_number_are_pointed_out(read):
    with pytest.warns(fs.FreqSevWarning, match=r"'1.1' and '1.10'.*text=\['cls'\]"):
        read(",", cls=["1.1", "1.2", "1.10"], n=1)
    assert read(",", years=["0.5", "0.50", "1", "1.0"], n=1).years.tolist() == [0.5, 0.5, 1, 1]


@pytest.fixture
def with_stray(tmp_path, monkeypatch):
    """Reads a workbook with one far cell, and checks that the space around it is never built."""
    real = python_calamine.CalamineWorkbook

    class Watched:
        @staticmethod
        def from_filelike(file):
            book = real.from_filelike(file)
            assert all(book.get_sheet_by_name(name).height < 10 for name in book.sheet_names)
            return book

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Watched)

    def read(sheet, place, value, last=4, **options):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            sheets = book.add_worksheet(), book.add_worksheet()
            sheets[0].write_column("Z3", ["a", 1, 3, 5])
            sheets[0].write_column("AB3", ["b", 2, 6, last])
            sheets[sheet].write(place, value)
            sheets[1].hide()
        return fs.read_table(tmp_path / "t.xlsx", **options).to_dict("list")

    return read


@pytest.mark.parametrize("place", ["XFD1048576", "J1048576"])
@pytest.mark.parametrize("sheet", [0, 1])
def test_a_far_blank_cell_changes_nothing(with_stray, sheet, place):
    assert with_stray(sheet, place, " ") == {"a": [1, 3, 5], "b": [2, 6, 4]}


def test_rows_keep_their_numbers_beside_a_far_cell(with_stray):
    with pytest.warns(fs.FreqSevWarning, match="above row 1048576.*'checked'"):
        assert list(with_stray(0, "XFD1048576", "checked", header_row=3)) == ["a", "b"]
    with pytest.raises(fs.FreqSevError, match=r"'tbc' in 1 row \(row 6\)"):
        with_stray(0, "XFD1048576", " ", last="tbc")
