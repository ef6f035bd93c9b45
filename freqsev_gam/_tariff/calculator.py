"""The sheet that prices one policy, by the lookups of ``Tariff.predict``.

A level is found with EXACT. MATCH and VLOOKUP would ignore case, and take *, ? and ~ as wildcards.
"""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._columns import levels
from .._formula.sources import MISSING
from .correction import interpolated
from .factor_sheet import FactorSheet
from .keys import OTHER, Key
from .lookup import Rates
from .sheet import MONEY, QUIET, RATE_FORMATS, TITLE, Sheet, Style, width_for

_INPUT: Style = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#BBBBBB", "align": "right"}
_FACTOR: Style = {"num_format": "0.0000"}
_LISTS = 6  # the row of the lookups where each key's list starts


class Found(NamedTuple):
    """The addresses of a ``Place``, whose positions count from 0."""

    lower: str
    upper: str
    share: str


class Calculator:
    def __init__(self, sheet: Sheet, rates: Rates) -> None:
        self._sheet, self._rates, self._policy = sheet, rates, rates.scheme.base_policy

    def write(self, workbook: Any, tables: Sequence[FactorSheet], base: dict[str, str]) -> None:
        """``base`` has the address of each base rate. A last sheet gets the lookups."""
        sheet = self._sheet
        keys = list(dict.fromkeys(key for table in tables for key in table.layout.keys))
        lookups = Sheet(
            workbook,
            "Lookups",
            [22, *(width_for([key.source.name, *key.labels]) for key in keys), 14, 14],
        )
        lookups.put(0, 0, "The calculator's working. Positions count from 0.", QUIET)
        for row, name in enumerate(["Factor", "Position", "Next position", "Share of the way"], 1):
            lookups.put(row, 0, name, {"bold": True})

        sheet.put(0, 0, "Price one policy", TITLE)
        sheet.put(1, 0, "Fill in the yellow cells. #N/A means that one has no rate.", QUIET)
        sheet.heading(3, "The policy")
        inputs: dict[str, str] = {}
        found: dict[Key, Found] = {}
        for column, key in enumerate(keys, start=1):
            if key.source.name not in inputs:
                inputs[key.source.name] = self._input(4 + len(inputs), key, lookups, column)
            found[key] = self._find(key, inputs[key.source.name], lookups, column)
        row = 4 + len(inputs)
        sheet.put(row, 0, "Exposure")
        sheet.put(row, 1, 1, _INPUT)
        self._price(row + 2, tables, found, base, sheet.address(row, 1), lookups)

    def _input(self, row: int, key: Key, lookups: Sheet, column: int) -> str:
        sheet, values = self._sheet, key.source.read(self._policy)
        sheet.put(row, 0, key.source.name)
        if key.kind == "levels":
            sheet.put(row, 1, levels(values)[1][0], _INPUT | {"num_format": "@"})
            choices = lookups.address(_LISTS, column, len(key.labels))
            rule = {"validate": "list", "source": f"={choices}", "show_error": False}
            sheet.cells.data_validation(row, 1, row, 1, rule)
        else:
            sheet.put(row, 1, float(values.iloc[0]), _INPUT)
        hint = "a level" if key.kind == "levels" else "a number"
        sheet.put(row, 2, f" {hint}{', or empty' * (MISSING in key.labels)}", QUIET)
        return sheet.address(row, 1)

    def _find(self, key: Key, cell: str, lookups: Sheet, column: int) -> Found:
        listed = key.labels if key.kind == "levels" else key.numbers.tolist()
        lookups.put(1, column, key.source.name, {"bold": True})
        for row, value in enumerate(listed, start=_LISTS):
            lookups.put(row, column, value)
        known = lookups.address(_LISTS, column, max(len(listed), 1))
        lower, upper, share = (lookups.address(row, column) for row in (2, 3, 4))

        def position(label: str) -> str:
            return str(key.position(label)) if label in key.labels else "NA()"

        passed, fraction = f"SUMPRODUCT(--({known}<={cell}))" if listed else "0", "0"
        if key.kind == "levels":
            same = f'EXACT({known},{cell}&"")'
            match = f"SUMPRODUCT({same}*(ROW({known})-{_LISTS + 1}))"
            place = f"IF(SUMPRODUCT(--{same})=1,{match},{position(OTHER)})"
        elif key.kind == "bands":
            place = f"IF(ISNUMBER({cell}),{passed},NA())"
        else:
            place = f"IF(ISNUMBER({cell}),MAX({passed}-1,0),NA())"
            fraction = f"IF({lower}<{len(listed) - 1},MAX({_share(cell, known, lower)},0),0)"
        here = key.locate(key.source.read(self._policy))
        lookups.formula(2, column, f'IF({cell}&""="",{position(MISSING)},{place})', here.lower[0])
        lookups.formula(3, column, f"{lower}+({share}>0)", here.upper[0])
        lookups.formula(4, column, fraction, here.share[0])
        return Found(lower, upper, share)

    def _price(
        self,
        row: int,
        tables: Sequence[FactorSheet],
        found: dict[Key, Found],
        base: dict[str, str],
        exposure: str,
        lookups: Sheet,
    ) -> None:
        sheet, rates = self._sheet, self._rates
        sheet.heading(row, "The price")
        sheet.header(row + 1, ["", *(part.capitalize() for part in rates.parts)])
        names = ["Base rate", *(table.layout.name for table in tables), "Exposure", "Product"]
        for at, name in enumerate(names, start=row + 2):
            sheet.put(at, 0, name)
        products, cells, last = rates.products(self._policy, np.ones(1)), {}, row + 1 + len(names)
        logs = [rates.multipliers(table.layout, self._policy) for table in tables]
        for column, part in enumerate(rates.parts, start=1):
            style: Style = {"num_format": RATE_FORMATS[part]}
            sheet.formula(row + 2, column, base[part], rates.base[part], style)
            for at, (table, log) in enumerate(zip(tables, logs, strict=True), start=row + 3):
                text = _relativity(table, part, found)
                sheet.formula(at, column, text, np.exp(log[part][0]), _FACTOR)
            text = f"IF(ISNUMBER({exposure}),IF({exposure}<0,NA(),{exposure}),NA())"
            sheet.formula(last - 1, column, text, 1, _FACTOR)
            text = f"PRODUCT({sheet.address(row + 2, column, len(names) - 1)})"
            cells[part] = sheet.formula(last, column, text, products[part][0], style | {"top": 1})

        text, column = cells[rates.priced], len(rates.parts)
        if rates.correction is not None:
            last += 1
            sheet.put(last, 0, "Correction")
            lookup = self._correction(cells["frequency"], products["frequency"][0], lookups)
            value = interpolated(rates.correction, products["frequency"], self._policy.index)[0]
            text += "*" + sheet.formula(last, column, lookup, value, _FACTOR)
        is_loss = rates.priced == "premium"
        answer: Style = {"bold": True, "font_size": 13, "top": 1, "bottom": 6}
        for each in range(column):
            sheet.put(
                last + 2, each, "" if each else f"Expected {'loss' if is_loss else 'count'}", answer
            )
        value = rates.corrected(products, self._policy.index)[0]
        answer["num_format"] = MONEY if is_loss else RATE_FORMATS["frequency"]
        sheet.workbook.define_name(
            "price", "=" + sheet.formula(last + 2, column, text, value, answer)
        )

    def _correction(self, cell: str, frequency: float, lookups: Sheet) -> str:
        table, column = self._rates.correction, len(lookups.widths) - 2
        assert table is not None
        for j, (name, values) in enumerate(table.items()):
            lookups.put(1, column + j, name, {"bold": True})
            for row, value in enumerate(values, start=_LISTS):
                lookups.put(row, column + j, value)
        x, y = (lookups.address(_LISTS, column + j, len(table)) for j in (0, 1))
        along = np.interp(frequency, table["frequency"], np.arange(len(table)))
        start = min(int(along), len(table) - 2)
        text = f"IF({cell}>MAX({x}),NA(),MIN(SUMPRODUCT(--({x}<={cell}))-1,{len(table) - 2}))"
        lower = lookups.formula(2, column, text, start)
        share = lookups.formula(4, column, _share(cell, x, lower), along - start)
        return f"INDEX({y},{lower}+1)^(1-{share})*INDEX({y},{lower}+2)^{share}"


def _share(cell: str, points: str, lower: str) -> str:
    start, end = (f"INDEX({points},{lower}+{step})" for step in (1, 2))
    return f"({cell}-{start})/({end}-{start})"


def _relativity(table: FactorSheet, part: str, found: dict[Key, Found]) -> str:
    """The product over ``Layout.corners`` of each one's relativity, to the power of its weight."""
    sides = []
    for j, key in enumerate(table.layout.keys):
        (lower, upper, share), step = found[key], prod(table.layout.shape[j + 1 :])
        below, above = f"{lower}*{step}", f"{upper}*{step}"
        is_between = key.kind == "points"
        sides.append([(below, f"(1-{share})"), (above, share)] if is_between else [(below, "1")])
    return "*".join(
        f"INDEX({table.column(part)},1+{'+'.join(rows)})^({'*'.join(weights)})"
        for rows, weights in (zip(*corner, strict=True) for corner in product(*sides))
    )
