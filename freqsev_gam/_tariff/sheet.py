"""A formatted sheet of the tariff's workbook."""

import math
from collections.abc import Sequence
from typing import Any

from .._tables.sheets import write_text

BLUE, ORANGE, PALE, GREY = "#0072B2", "#D55E00", "#DCE6EE", "#666666"
RELATIVITY, MONEY, FREQUENCY = "0.000", "#,##0.00", "0.0000"
RATE_FORMATS = {"frequency": "0.00000", "severity": MONEY, "loading": "0.0000", "premium": MONEY}

TITLE = {"bold": True, "font_size": 16, "font_color": BLUE}
HEADING = {"bold": True, "font_size": 12, "font_color": BLUE, "bottom": 1, "bottom_color": BLUE}
HEADER = {"bold": True, "font_color": "white", "bg_color": BLUE, "text_wrap": True, "valign": "top"}
QUIET = {"font_color": GREY, "italic": True}
Style = dict[str, object]


class Sheet:
    """Rows and columns count from 0. It prints one page wide."""

    def __init__(self, workbook: Any, name: str, widths: Sequence[float]) -> None:
        self.workbook, self.name, self.widths = workbook, name, widths
        self.cells = workbook.add_worksheet(name)
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}
        self.cells.hide_gridlines(2)
        self.cells.set_paper(9)  # A4
        self.cells.fit_to_pages(1, 0)
        self.cells.set_footer("&L&A&RPage &P of &N")
        for column, width in enumerate(widths):
            self.cells.set_column(column, column, width)

    def format(self, style: Style | None) -> Any:
        key = tuple((style or {}).items())
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(dict(key))
        return self._formats[key]

    def put(self, row: int, column: int, value: object, style: Style | None = None) -> None:
        """Text, or a number. One that does not exist leaves the cell empty."""
        if isinstance(value, str) and value:
            write_text(self.cells, row, column, value, self.format(style))
        elif isinstance(value, int | float) and math.isfinite(value):
            self.cells.write_number(row, column, value, self.format(style))
        else:
            self.cells.write_blank(row, column, None, self.format(style))

    def formula(
        self, row: int, column: int, text: str, value: float, style: Style | None = None
    ) -> str:
        """Its address. ``value`` is shown by a viewer that does not calculate."""
        self.cells.write_formula(row, column, f"={text}", self.format(style), float(value))
        return self.address(row, column)

    def heading(self, row: int, text: str) -> None:
        for column in range(len(self.widths)):
            self.put(row, column, "" if column else text, HEADING)

    def header(self, row: int, names: Sequence[str], of_text: int = 1) -> None:
        for column, name in enumerate(names):
            self.put(row, column, name, HEADER | {"align": "left" if column < of_text else "right"})

    def paragraph(self, row: int, text: str, first: int = 0, style: Style | None = None) -> None:
        """Across the columns from ``first`` on, in a row that is tall enough."""
        style = {"text_wrap": True, "valign": "top"} | (style or {})
        self.cells.merge_range(row, first, row, len(self.widths) - 1, "", self.format(style))
        self.put(row, first, text, style)
        lines = math.ceil(len(text) / (1.05 * sum(self.widths[first:])))
        self.cells.set_row(row, min(15 * lines + 1, 409))

    def address(self, row: int, column: int, rows: int = 1) -> str:
        """Of a cell, or of so many down from it, for a formula on any sheet."""
        from xlsxwriter.utility import xl_range_abs

        return f"'{self.name}'!{xl_range_abs(row, column, row + rows - 1, column)}"


def width_for(texts: Sequence[str], least: int = 12) -> int:
    return min(max([least, *(len(text) + 2 for text in texts)]), 44)
