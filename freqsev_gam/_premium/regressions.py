"""The regressions that premium models are made of, each fitted once to a portfolio."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Mask
from .._columns import free_name
from .._errors import FreqSevError, Notes, counted, prefixed
from .._families import Family, Tweedie
from .._formula.formula import Formula
from .._gam.fitting import fit_formula
from .._gam.model import GAM
from .._portfolio.portfolio import Portfolio
from .specs import Spec, TweedieSpec
from .thin_data import loose_rates, thin_levels

_OFF_LEVEL = 1.25  # premiums over losses, or losses over premiums


@dataclass(frozen=True, eq=False)
class Regressions:
    """Models that are fitted through one of these share the regressions that they have in common.

    ``held_out`` are rows that the models must be able to price, whatever their levels. What the
    user should know is added to ``notes``.
    """

    book: Portfolio
    notes: Notes
    held_out: pd.DataFrame | None = None
    _fits: dict[Hashable, GAM] = field(default_factory=dict)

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
        name = free_name(self.book.data, "paid_claims") if paid else book.count
        frame = _with_columns(book.data, {name: counts}) if paid else book.data
        part = "model of paid claims" if paid else "frequency model"
        options = {"family": family, **_shared(spec), "exposure": book.exposure}
        return self._fit(part, terms.with_response(name), frame, counts > 0, options)

    def severity(self, terms: Formula, family: Family, spec: Spec, sp: Any = None) -> GAM:
        """The average claim of the rows with a paid claim, weighted by their number."""
        book, name = self.book, free_name(self.book.data, "average_claim")
        paid = book.paid_counts > 0
        counts = book.paid_counts[paid]
        columns = {name: book.totals[paid] / counts, book.count: counts}
        frame = _with_columns(book.data.iloc[paid], columns)
        fixed = None if sp is None else tuple(sp)
        options = {"family": family, **_shared(spec), "weights": book.count, "sp": fixed}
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
        return self._fit("Tweedie model", spec.formula.with_response(name), frame, y > 0, options)

    def check_rates(self, kind: str, *parts: GAM) -> None:
        """Note it if the premium that these regressions make is absurd for some of the book."""
        policies = at_no_claims(self.book.data, self.book.count)
        if fault := loose_rates(parts, policies, self.book.paid_counts > 0):
            self.notes.add(f"The {kind} premium of {fault}", topic=("rates", kind))

    def check_balance(self, kind: str, premiums: Floats, advice: str) -> None:
        """Note it if the book's own premiums are far from its losses, and beyond their noise."""
        losses = self.book.totals
        ratio, noise = premiums.sum() / losses.sum(), np.linalg.norm(losses) / losses.sum()
        # An infinite premium is refused, with its cause, when it is asked for.
        if np.isfinite(ratio) and max(ratio, 1 / ratio) > _OFF_LEVEL and abs(ratio - 1) > 3 * noise:
            self.notes.add(
                f"The {kind} premiums of the fitted rows add up to {ratio:.3g} times their losses "
                f"in {self.book.amount!r}. {advice}",
                topic=("balance", kind),
            )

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
                pooled = self._pooling(formula, claimed)
                fit = fit_formula(formula, frame, pooled=pooled, **options)
            self.notes.extend(fit.notes, prefix=f"In the {part}: ")
            self._fits[key] = GAM(fit)
        return self._fits[key]

    def _pooling(self, formula: Formula, claimed: Mask) -> dict[str, dict[str, str]]:
        """By factor, each thin level and the level that it is rated as."""
        book, pooled = self.book, {}
        where = "" if self.held_out is None else " outside the held-out rows"
        for thin in thin_levels(formula, book.data, book.exposures, claimed, self.held_out):
            self.notes.add(thin.warning(where), topic=(thin.factor, thin.levels))
            pooled[thin.factor] = dict.fromkeys(thin.levels, thin.host)
        return pooled


def _shared(spec: Spec) -> dict[str, Any]:
    """The options that hold for every regression of a model."""
    return {"method": spec.method, "robust": spec.robust, "cluster": spec.cluster}


def _with_columns(frame: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
    """A shallow copy with more columns. Unlike ``assign``, it takes any label."""
    result = frame.copy(deep=False)
    for name, values in columns.items():
        result[name] = values
    return result


def at_no_claims(frame: pd.DataFrame, count: str) -> pd.DataFrame:
    """The rows as the severity model must see them to give mu, its mean at N = 0."""
    return _with_columns(frame, {count: np.zeros(len(frame))})
