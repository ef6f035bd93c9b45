"""The sheet of one table of a tariff: its rates beside the book's experience, and its charts."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .experience import THIN
from .keys import Layout
from .sheet import (
    BLUE,
    FREQUENCY,
    GREY,
    MONEY,
    ORANGE,
    PALE,
    QUIET,
    RELATIVITY,
    TITLE,
    Sheet,
    width_for,
)

_FIRST = 4  # the first row of figures
_COLUMNS = {
    "exposure": ("Exposure", "#,##0.0"),
    "claims": ("Claims", "#,##0"),
    "observed_frequency": ("Observed frequency", FREQUENCY),
    "fitted_frequency": ("Fitted frequency", FREQUENCY),
    "observed_premium": ("Observed loss rate", MONEY),
    "fitted_premium": ("Fitted loss rate", MONEY),
    "frequency": ("Frequency relativity", RELATIVITY),
    "severity": ("Severity relativity", RELATIVITY),
    "premium": ("Premium relativity", RELATIVITY),
}
_LINES = BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", GREY
_CHART_ROWS = 17


class FactorSheet:
    """``rows`` has the table's relativities and experience. The part ``priced`` has an interval."""

    def __init__(
        self,
        workbook: Any,
        number: int,
        layout: Layout,
        rows: pd.DataFrame,
        priced: str,
        level: float,
    ) -> None:
        self.layout, self.rows, self.priced = layout, rows, priced
        ends = {
            f"{priced}_{x}": (f"{x.capitalize()} {100 * level:g}%", RELATIVITY)
            for x in ("lower", "upper")
        }
        self._shown = {name: shown for name, shown in (_COLUMNS | ends).items() if name in rows}
        widths = [width_for([key.source.name, *key.labels]) for key in layout.keys]
        # A sheet's name goes into formulas, and has 31 characters at most.
        name = f"{number} " + " ".join(re.findall(r"[\w×-]+", layout.name))
        name = name.encode("utf-16-le")[:62].decode("utf-16-le", "ignore").rstrip()
        self.sheet = Sheet(workbook, name, widths + [11] * (len(self._shown) + 1))
        self._write()
        self._draw()

    def column(self, name: str) -> str:
        return self.sheet.address(_FIRST, self._position(name), len(self.rows))

    def _position(self, name: str) -> int:
        return len(self.layout.keys) + list(self._shown).index(name)

    def _write(self) -> None:
        sheet, keys = self.sheet, self.layout.keys
        sheet.put(0, 0, self.layout.name, TITLE)
        guide = f"Rates are for a unit of exposure. A thin level has fewer than {THIN} claims."
        sheet.put(1, 0, guide, QUIET)
        names = [key.source.name for key in keys] + [name for name, _ in self._shown.values()]
        sheet.header(_FIRST - 1, [*names, "Flag"], len(keys))
        sheet.cells.set_row(_FIRST - 1, 32)
        rows = zip(self.layout.cells, self.rows.to_dict("records"), strict=True)
        for at, (labels, row) in enumerate(rows, start=_FIRST):
            style: dict[str, object] = {"bottom": 4, "bottom_color": "#BBBBBB"}
            style |= {"bg_color": PALE} if row["is_base"] else {}
            style |= {"font_color": GREY} if row["is_thin"] else {}
            for column, label in enumerate(labels):
                sheet.put(at, column, label, style)
            for column, (name, (_, form)) in enumerate(self._shown.items(), start=len(keys)):
                sheet.put(
                    at, column, row[name], style | {"num_format": form, "bold": name == self.priced}
                )
            flags = ", ".join(flag for flag in ("base", "thin") if row[f"is_{flag}"])
            sheet.put(at, len(names), flags, style | {"align": "right", "font_color": ORANGE})
        sheet.cells.freeze_panes(_FIRST, 0)
        sheet.cells.repeat_rows(_FIRST - 1)
        sheet.cells.set_landscape()

    def _draw(self) -> None:
        """Under a short table, and beside a long one. Users' text is only ever a reference."""
        if len(self.layout.keys) > 1:
            charts = [self._crossed()]
        else:
            ends = [(f"{self.priced}_{x}", GREY, "dash") for x in ("lower", "upper")]
            charts = [self._over_exposure("Relativity", [(self.priced, BLUE, "solid"), *ends])]
            if f"observed_{self.priced}" in self._shown:
                lines = [
                    (f"observed_{self.priced}", ORANGE, ""),
                    (f"fitted_{self.priced}", BLUE, "solid"),
                ]
                charts.append(self._over_exposure("For a unit of exposure", lines))
        sheet, width = self.sheet, 7 * sum(self.sheet.widths) + 5 * len(self.sheet.widths)
        for j, chart in enumerate(charts):
            chart.set_title({"name": [sheet.name, 0, 0], "name_font": {"size": 12}})
            chart.set_legend({"position": "bottom"})
            if len(self.rows) <= _CHART_ROWS:
                chart.set_size({"width": width / len(charts) - 8, "height": 20 * _CHART_ROWS})
                offset = {"x_offset": j * width // len(charts)}
                sheet.cells.insert_chart(_FIRST + len(self.rows) + 1, 0, chart, offset)
            else:
                chart.set_size({"width": 640, "height": 20 * _CHART_ROWS - 8})
                place = _FIRST + j * _CHART_ROWS, len(sheet.widths)
                sheet.cells.insert_chart(*place, chart, {"x_offset": 16})

    def _series(self, name: str, start: int = 0) -> dict[str, object]:
        """A column along the last key, from one of the rows."""
        sheet, column, key = self.sheet.name, self._position(name), len(self.layout.keys) - 1
        first, last = _FIRST + start, _FIRST + start + self.layout.shape[-1] - 1
        return {
            "name": [sheet, first, 0, first, key - 1] if key else [sheet, _FIRST - 1, column],
            "categories": [sheet, first, key, last, key],
            "values": [sheet, first, column, last, column],
        }

    def _over_exposure(self, axis: str, lines: list[tuple[str, str, str]]) -> Any:
        chart = self.sheet.workbook.add_chart({"type": "column"})
        chart.add_series(self._series("exposure") | {"fill": {"color": PALE}, "gap": 30})
        # Bars that fill a third of the height stay out of the lines' way.
        chart.set_y_axis(
            {
                "visible": False,
                "major_gridlines": {"visible": False},
                "min": 0,
                "max": 3 * float(self.rows["exposure"].max()),
            }
        )
        rates = self.sheet.workbook.add_chart({"type": "line"})
        for name, colour, dash in lines:
            rates.add_series(self._series(name) | self._pen(colour, dash) | {"y2_axis": True})
        rates.set_y2_axis(_value_axis(axis) | {"min": 0})
        chart.combine(rates)
        return chart

    def _crossed(self) -> Any:
        """A line along the last key for each level of the others, or for those of most exposure."""
        chart, length = self.sheet.workbook.add_chart({"type": "line"}), self.layout.shape[-1]
        exposure = self.rows["exposure"].to_numpy().reshape(-1, length).sum(axis=1)
        largest = np.sort(np.argsort(-exposure, kind="stable")[: len(_LINES)])
        for line, colour in zip(largest.tolist(), _LINES, strict=False):
            chart.add_series(self._series(self.priced, line * length) | self._pen(colour, "solid"))
        some = f", for the {len(largest)} largest of {len(exposure)}" * (
            len(largest) < len(exposure)
        )
        chart.set_y_axis(_value_axis(f"Relativity{some}"))
        chart.set_x_axis({"name": [self.sheet.name, _FIRST - 1, len(self.layout.keys) - 1]})
        return chart

    def _pen(self, colour: str, dash: str) -> dict[str, object]:
        """With no dash, markers alone."""
        paint = {"color": colour}
        line = paint | {"width": 2 if dash == "solid" else 1, "dash_type": dash}
        marker = {"type": "circle", "size": 5, "fill": paint, "border": paint}
        has_markers = not dash or (dash == "solid" and self.layout.shape[-1] <= 25)
        return {
            "line": line if dash else {"none": True},
            "marker": marker if has_markers else {"type": "none"},
        }


def _value_axis(name: str) -> dict[str, object]:
    grid = {"visible": True, "line": {"color": "#E4E4E4"}}
    return {"name": name, "major_gridlines": grid, "num_format": "General"}
