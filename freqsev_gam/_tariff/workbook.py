"""A tariff as a workbook for a committee, which opens on its summary."""

import io
from collections.abc import Mapping, Sequence
from itertools import count

import pandas as pd

from .._tables.sheets import add_sheets, new_workbook
from .._version import __version__
from .calculator import Calculator
from .factor_sheet import FactorSheet
from .lookup import Rates
from .sheet import BLUE, QUIET, RATE_FORMATS, RELATIVITY, TITLE, Sheet, Style, width_for


def workbook_bytes(
    rates: Rates,
    experience: pd.DataFrame,
    notes: Sequence[str],
    plain: Mapping[str, pd.DataFrame],
) -> bytes:
    """The ``plain`` tables come last, as they are."""
    scheme, buffer = rates.scheme, io.BytesIO()
    seen = experience.drop(columns=["factor", "level", "exposure"])
    width = width_for([layout.name for layout in scheme.layouts], 22)
    with new_workbook(buffer) as workbook:
        summary = Sheet(workbook, "Summary", [width, 24, 10, 11, 11, 11])
        calculator = Calculator(Sheet(workbook, "Calculator", [width, 18, 18]), rates)
        tables = [
            FactorSheet(workbook, number, x, rates.rows(x).join(seen), rates.priced, scheme.level)
            for number, x in enumerate(scheme.layouts, start=1)
        ]
        calculator.write(workbook, tables, _summarise(summary, rates, tables, notes))
        add_sheets(workbook, plain)
    return buffer.getvalue()


def _summarise(
    sheet: Sheet, rates: Rates, tables: Sequence[FactorSheet], notes: Sequence[str]
) -> dict[str, str]:
    """The address of each base rate."""
    scheme, rows, base = rates.scheme, count(), {}

    def section(title: str) -> None:
        next(rows)
        sheet.heading(next(rows), title)

    sheet.put(next(rows), 0, "Tariff" if rates.priced == "premium" else "Frequency tariff", TITLE)
    section("The book and the level")
    for line in scheme.book:
        sheet.paragraph(next(rows), line)
    section("The base policy, for a unit of exposure")
    for part, rate in rates.base.items():
        row, style = next(rows), {"bold": part == rates.priced}
        sheet.put(row, 0, "Loading" if part == "loading" else f"Base {part}", style)
        sheet.put(row, 1, float(rate), style | {"num_format": RATE_FORMATS[part], "align": "left"})
        base[part] = sheet.address(row, 1)
    if tables:
        section(f"The {rates.priced} relativities")
        sheet.header(
            next(rows), ["Factor", "Base", "Levels", "Lowest", "Highest", "Thin levels"], 2
        )
    for table in tables:
        _list_table(sheet, next(rows), table)
    section("How to use the tables")
    for note in (note for note in notes if note not in scheme.book):
        sheet.paragraph(next(rows), note)
    section("The model")
    for part, text in scheme.model.items():
        sheet.put(row := next(rows), 0, part, {"valign": "top"})
        sheet.paragraph(row, text, 1)
    section("Sign-off")
    for role in ("Prepared by", "Reviewed by", "Approved by"):
        sheet.cells.set_row(row := next(rows), 26)
        for column, text in enumerate([role, "", "", "  Date", "", ""]):
            sheet.put(row, column, text, None if text else {"bottom": 1})
    sheet.put(next(rows) + 1, 0, f"Written by freqsev_gam {__version__}.", QUIET)
    return base


def _list_table(sheet: Sheet, row: int, table: FactorSheet) -> None:
    rows = table.rows
    link: Style = {"font_color": BLUE, "underline": 1}
    sheet.cells.write_url(row, 0, f"internal:'{table.sheet.name}'!A1", string="sheet")
    sheet.put(row, 0, table.layout.name, link)
    sheet.put(row, 1, rows.loc[rows["is_base"], "level"].iloc[0])
    sheet.put(row, 2, len(rows))
    for column, end in enumerate(rows[table.priced].agg(["min", "max"]), start=3):
        sheet.put(row, column, end, {"num_format": RELATIVITY})
    sheet.put(row, 5, int(rows["is_thin"].sum()))
