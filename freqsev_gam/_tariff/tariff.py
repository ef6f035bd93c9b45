"""A premium model as a base rate and a table of multipliers."""

import os
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .._columns import INSTANT, as_frame
from .._errors import FreqSevError, warn
from .._formula.derived import exposures_of
from .._tables.atomic import write_bytes, write_files
from .._tables.paths import as_path
from .._tables.sheets import xlsx_bytes
from .._tables.writing import csv_bytes
from .lookup import Rates, Scheme
from .workbook import workbook_bytes


@dataclass(frozen=True, eq=False, repr=False)
class Tariff:
    """The result of ``tariff``.

    Attributes
    ----------
    base
        The ``frequency``, ``severity`` and ``premium`` of the base policy, for a unit of exposure
        and before any correction. A Tweedie model has the premium only, and counts alone the
        frequency. A rebalanced model has a ``loading`` too, which the premium includes.
    relativities
        One row for each ``factor`` and ``level``, with the ``value`` if it is a number, its
        ``exposure``, whether it ``is_base``, and each part's multiplier with its interval.
    correction
        The further multiplier that depends on a policy's ``frequency`` (base times relativities
        times exposure); None if the premium is purely multiplicative.
    notes
        How to use the tables, and the book, repairs, cap and loading behind them.
    banding_cost
        What the bands, or the interpolation between points, lose against the model on the book:
        the ratio of the ``total`` premiums; the ``mean_error`` (weighted by premium) and the
        ``largest_error`` of a policy's, as shares; the share of the exposure that is
        ``within_5_percent``; and the ``deviance_increase``, as a share (Tweedie, at power 1.5).
    experience
        For each row of ``relativities``: its ``exposure`` and ``claims``, the observed and the
        tariff's fitted rates, and whether it ``is_thin``, with fewer than 30 claims.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> fs.tariff(model).base.index.tolist()
    ['frequency', 'severity', 'premium']
    """

    base: pd.Series
    relativities: pd.DataFrame
    correction: pd.DataFrame | None
    notes: tuple[str, ...]
    banding_cost: pd.Series | None = None
    experience: pd.DataFrame | None = None
    _scheme: Scheme | None = None

    def predict(self, new: object) -> pd.Series:
        """Each row's expected loss from the tables alone, with the correction and any loading.

        It reads ``base``, ``relativities`` and ``correction`` as they stand, so it follows any
        multiplier that you round or change there. Between two points of a number it interpolates
        geometrically, and beyond the ends it keeps their rates.

        Parameters
        ----------
        new
            A data frame with the rating columns and the exposure column.

        Returns
        -------
        pandas.Series
            On the index of ``new``. For counts alone it is the expected count.

        Examples
        --------
        >>> cars = fs.datasets.synthetic_motor(3000)
        >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
        >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
        >>> prices = fs.tariff(model, bands=5).predict(cars)
        >>> print(round(prices.sum() / model.predict(cars)["expected_loss"].sum(), 6))
        1.0
        """
        if self._scheme is None:
            raise FreqSevError("These tables do not say how to read a policy. Use fs.tariff.")
        frame, rates = as_frame(new), self._rates(self._scheme)
        exposures = exposures_of(frame, self._scheme.exposure)
        prices = rates.corrected(rates.products(frame, exposures), frame.index)
        name = "expected_loss" if rates.priced == "premium" else "expected_count"
        return pd.Series(prices * (exposures > INSTANT), frame.index, name=name)

    def to_csv(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write the relativities, and beside them ``<name>_base.csv`` and any ``_correction``.

        Parameters
        ----------
        path
            The file of the relativities, such as ``"tariff.csv"``.

        Returns
        -------
        list of pathlib.Path
            The files written.
        """
        main, tables = as_path(path), self._tables()
        beside = files_beside(main)
        files = {beside.get(name, main): csv_bytes(table) for name, table in tables.items()}
        write_files(files)
        if self.correction is None and beside["correction"].exists():
            warn(
                f"{beside['correction']} is not of this tariff, which has no correction. Remove it."
            )
        return list(files)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a workbook: a summary to sign, a calculator, and each table with its charts.

        The sheets ``relativities``, ``base``, ``correction`` and ``notes`` follow, for programs.

        Parameters
        ----------
        path
            The file to write, such as ``"tariff.xlsx"``.
        """
        sheets = self._tables() | {"notes": pd.DataFrame({"note": self.notes})}
        if self._scheme is None or self.experience is None:
            content = xlsx_bytes(sheets)
        else:
            content = workbook_bytes(self._rates(self._scheme), self.experience, self.notes, sheets)
        write_bytes(as_path(path), content)

    def __repr__(self) -> str:
        base = ", ".join(f"{part} {rate:,.6g}" for part, rate in self.base.items())
        parts = [part for part in self.base.index if part != "loading"]
        columns = ["factor", "level", *parts, f"{parts[-1]}_lower", f"{parts[-1]}_upper"]
        table = self.relativities[columns].to_string(
            index=False, max_rows=60, float_format="{:.3f}".format
        )
        notes = "\n".join(textwrap.fill(note, 96) for note in self.notes)
        return f"Base: {base}\n\n{table}\n\n{notes}"

    def _rates(self, scheme: Scheme) -> Rates:
        return Rates(self.base, self.relativities, self.correction, scheme)

    def _tables(self) -> dict[str, pd.DataFrame]:
        base = self.base.rename_axis("part").to_frame("base")
        tables = {"relativities": self.relativities, "base": base}
        return tables if self.correction is None else tables | {"correction": self.correction}


def files_beside(main: Path) -> dict[str, Path]:
    """Where ``to_csv`` puts the tables other than the relativities."""
    return {name: main.parent / f"{main.stem}_{name}.csv" for name in ("base", "correction")}
