"""The regressions that premium models are made of, each fitted once to a portfolio."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Mask
from .._columns import describe_rows, has_column
from .._design.formula import Formula
from .._errors import FreqSevError, counted, listing, warn
from .._families import Family
from .._gam.fit import fit_formula
from .._gam.model import GAM
from .checks import prefixed
from .portfolio import Portfolio
from .thin_data import EXTREME, Pooling, loose_rates, pool_thin_levels


@dataclass(frozen=True, eq=False)
class Regressions:
    """Models that are fitted through one of these share the regressions that they have in common.

    ``held_out`` are rows that the models must be able to price, whatever their levels. ``said``
    are the warnings already given.
    """

    book: Portfolio
    held_out: pd.DataFrame | None = None
    said: set[str] = field(default_factory=set)
    _fits: dict[Hashable, GAM] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.book.paid_counts.any():
            raise FreqSevError(
                f"None of the {counted(len(self.book), 'row')} has a claim with an amount, so "
                "there is nothing to price from. Use more data."
            )

    def frequency(self, terms: Formula, family: Family, method: str, *, paid: bool = False) -> GAM:
        """The claim count, or the count of claims not closed at nil, with a log exposure offset."""
        book = self.book
        counts = book.paid_counts if paid else book.counts
        name = self._free_name("paid_claims") if paid else book.count

        def fit() -> GAM:
            frame = _with_columns(book.data, {name: counts}) if paid else book.data
            return self._fit(terms, name, frame, family, method, counts > 0, exposure=book.exposure)

        part = "model of paid claims" if paid else "frequency model"
        return self._once((part, terms, family, method), fit)

    def severity(self, terms: Formula, family: Family, method: str, sp: Any = None) -> GAM:
        """The average claim of the rows with a paid claim, weighted by their number."""
        book, name = self.book, self._free_name("average_claim")
        paid = book.paid_counts > 0
        counts = book.paid_counts[paid]

        def fit() -> GAM:
            columns = {name: book.totals[paid] / counts, book.count: counts}
            frame = _with_columns(book.data.iloc[paid], columns)
            return self._fit(terms, name, frame, family, method, paid, weights=counts, sp=sp)

        part = f"severity model ({counted(len(counts), 'row')} with claims)"
        return self._once((part, terms, family, method, None if sp is None else tuple(sp)), fit)

    def tweedie(self, terms: Formula, family: Family, method: str, exposure_as: str) -> GAM:
        """Loss per unit exposure with exposure as the weight, or total loss with an offset."""
        book, paid = self.book, self.book.totals > 0

        def fit() -> GAM:
            if exposure_as == "offset":
                name, role, y = "total_loss", "exposure", book.totals
            else:
                name, role, y = "pure_premium", "weights", book.totals / book.exposures
            name = self._free_name(name)
            frame = _with_columns(book.data, {name: y})
            return self._fit(terms, name, frame, family, method, paid, **{role: book.exposure})

        return self._once(("Tweedie model", terms, family, method, exposure_as), fit)

    def check_rates(self, kind: str, *parts: GAM) -> None:
        """Speak up if the premium that these regressions make is absurd for some of the book."""
        policies = at_no_claims(self.book.data, self.book.count)
        loose = loose_rates(parts, policies)
        if loose.any():
            self.warn_once(
                f"The {kind} premium of {describe_rows(policies.index, loose)} is over {EXTREME} "
                "times above or below the median, with few claims behind it, as at the far end of "
                "a smooth. Limit the variable, as in s(minimum(x, 10)), or lower k.",
                topic=kind,
            )

    def warn_once(self, message: str, topic: str | None = None) -> None:
        if (topic or message) not in self.said:
            self.said.add(topic or message)
            warn(message)

    def _once(self, key: tuple[Hashable, ...], fit: Callable[[], GAM]) -> GAM:
        """The key starts with the name of the part, which an error then carries."""
        if key not in self._fits:
            with prefixed(f"In the {key[0]}"):
                self._fits[key] = fit()
        return self._fits[key]

    def _fit(
        self,
        terms: Formula,
        response: str,
        frame: pd.DataFrame,
        family: Family,
        method: str,
        claimed: Mask,
        **options: Any,
    ) -> GAM:
        pooled = self._pooling(terms, claimed)
        formula = terms.with_response(response)
        return fit_formula(formula, frame, family, method=method, pooled=pooled, **options)

    def _pooling(self, terms: Formula, claimed: Mask) -> Pooling:
        book = self.book
        pooling = pool_thin_levels(terms, book.data, book.exposures, claimed, self.held_out)
        rows = "" if self.held_out is None else " outside the held-out rows"
        for factor, moved in pooling.items():
            self.warn_once(
                f"Column {factor!r} has no paid claims{rows} in {counted(len(moved), 'level')} "
                f"({listing(moved)}), which cannot be rated alone. Each is rated as "
                f"{next(iter(moved.values()))!r}, the level with most exposure. To choose "
                "otherwise, merge levels first, or use re() to shrink them all."
            )
        return pooling

    def _free_name(self, name: str) -> str:
        while has_column(self.book.data, name):
            name += "_"
        return name


def _with_columns(frame: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
    """A shallow copy with more columns. Unlike ``assign``, it takes any label."""
    result = frame.copy(deep=False)
    for name, values in columns.items():
        result[name] = values
    return result


def at_no_claims(frame: pd.DataFrame, count: str) -> pd.DataFrame:
    """The rows as the severity model must see them to give mu, its mean at N = 0."""
    return _with_columns(frame, {count: np.zeros(len(frame))})
