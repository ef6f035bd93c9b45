"""The regressions that premium models are made of, each fitted once to a portfolio."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Mask
from .._columns import free_name
from .._design.variables import Values, unknown_merged
from .._errors import FreqSevError, Notes, counted, prefixed
from .._families import Family, Tweedie
from .._formula.formula import Formula
from .._gam.fitting import fit_formula
from .._gam.model import GAM, regression_of
from .._portfolio.portfolio import Portfolio
from .formulas import count_column
from .specs import Spec, TweedieSpec
from .thin_data import ThinLevels, loose_rates, stand_ins, thin_levels


@dataclass(frozen=True, eq=False)
class Regressions:
    """Models that are fitted through one of these share the regressions that they have in common.

    ``held_out`` are rows that the models must be able to price, whatever their levels. What the
    user should know is added to ``notes``. Models that are not ``final`` are only judged on
    held-out rows, and are never returned.
    """

    book: Portfolio
    notes: Notes
    held_out: pd.DataFrame | None = None
    final: bool = True
    _fits: dict[Hashable, tuple[GAM, list[ThinLevels]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.book.paid_counts.any():
            raise FreqSevError(
                f"None of the {counted(len(self.book), 'row')} has a claim with an amount, so "
                "there is nothing to price from. Use more data."
            )

    def frequency(self, terms: Formula, family: Family, spec: Spec, *, paid: bool = False) -> GAM:
        """The claim count, or the count of claims not closed at nil, with a log exposure offset."""
        book = self.book
        counts = book.paid_counts if paid else book.counts
        name = free_name(self.book.data, "paid_claims") if paid else count_column(book)
        frame = _with_columns(book.data, {name: counts}) if paid else book.data
        part = "model of paid claims" if paid else "frequency model"
        options = {"family": family, **_shared(spec), "exposure": book.exposure}
        return self._fit(part, terms.with_response(name), frame, counts > 0, options)

    def severity(self, terms: Formula, family: Family, spec: Spec, sp: Any = None) -> GAM:
        """The average claim of the rows with a paid claim, weighted by their number."""
        book, name = self.book, free_name(self.book.data, "average_claim")
        paid = book.paid_counts > 0
        counts = book.paid_counts[paid]
        columns = {name: book.totals[paid] / counts, count_column(book): counts}
        frame = _with_columns(book.data.iloc[paid], columns)
        fixed = None if sp is None else tuple(sp)
        options = {"family": family, **_shared(spec), "weights": book.count, "sp": fixed}
        options["dispersion"] = spec.dispersion
        return self._fit("severity model", terms.with_response(name), frame, paid, options)

    def tweedie(self, spec: TweedieSpec) -> GAM:
        """Loss per unit exposure with exposure as the weight, or total loss with an offset."""
        book = self.book
        if spec.exposure_as == "offset":
            name, role, y = "total_loss", "exposure", book.totals
        else:
            name, role, y = "pure_premium", "weights", book.totals / book.exposures
        name = free_name(self.book.data, name)
        frame = _with_columns(book.data, {name: y})
        options = {"family": Tweedie(spec.power), **_shared(spec), role: book.exposure}
        options["dispersion"] = spec.dispersion
        return self._fit("Tweedie model", spec.formula.with_response(name), frame, y > 0, options)

    def check_rates(self, kind: str, *parts: GAM) -> None:
        """Note it if the premium that these regressions make is absurd for some of the book."""
        policies = at_no_claims(self.book.data, self.book.count)
        if fault := loose_rates(parts, policies, self.book.paid_counts > 0):
            self.notes.add(f"The {kind} premium of {fault}", topic=("rates", kind))

    def _fit(
        self,
        part: str,
        formula: Formula,
        frame: pd.DataFrame,
        claimed: Mask,
        options: dict[str, Any],
    ) -> GAM:
        """``claimed`` marks the book's rows from which a level can be rated."""
        key = part, formula, *options.items()
        if key not in self._fits:
            size = f" ({counted(len(frame), 'row')} with claims)"
            with prefixed(f"In the {part}{size if len(frame) < len(self.book) else ''}"):
                book, held_out = self.book, self.held_out
                thin = list(thin_levels(formula, book.data, book.exposures, claimed, held_out))
                frames = [book.data, *([] if held_out is None else [held_out])]
                pooled = stand_ins(formula, options.get("dispersion"), frames, thin)
                fit = fit_formula(formula, frame, pooled=pooled, **options)
            self._fits[key] = GAM(fit), thin
        model, thin = self._fits[key]
        if self.final:
            self.notes.extend(unknown_merged(formula, Values(self.book.data)))
        where = "" if self.held_out is None else " outside the held-out rows"
        for levels in thin:
            self.notes.add(levels.warning(where), topic=(levels.factor, levels.levels))
        self.notes.extend(regression_of(model).notes, prefix=f"In the {part}: ")
        return model


def _shared(spec: Spec) -> dict[str, Any]:
    """The options that hold for every regression of a model."""
    return {name: getattr(spec, name) for name in ("method", "robust", "cluster", "select")}


def _with_columns(frame: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
    """A shallow copy with more columns. Unlike ``assign``, it takes any label."""
    result = frame.copy(deep=False)
    for name, values in columns.items():
        result[name] = values
    return result


def at_no_claims(frame: pd.DataFrame, count: str | None) -> pd.DataFrame:
    """The rows as the severity model must see them to give mu, its mean at N = 0."""
    return frame if count is None else _with_columns(frame, {count: np.zeros(len(frame))})
