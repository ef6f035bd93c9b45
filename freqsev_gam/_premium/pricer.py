"""A premium model as the rest of the package sees it. ``PremiumModel`` is its public face."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._columns import has_column
from .._design.variables import Values
from .._errors import FreqSevError, Note
from .._formula.derived import exposures_of
from .._formula.formula import Term
from .._gam.model import GAM, regression_of
from .._gam.predictor import Predictor, absent_groups
from .._losses.distribution import finite_moment
from .._losses.laws import LossLaw
from .._portfolio.portfolio import Portfolio
from .._portfolio.record import BookRecord, in_words
from .extrapolation import far_values
from .level import Balance, Level
from .loading import Loading
from .specs import Spec


@dataclass(frozen=True, eq=False)
class Pricer(ABC):
    """The one interface to a premium model's internals. ``pricer_of(model)`` gives it."""

    spec: Spec
    exposure: str | None
    level: Level | None  # None from format 1, and in a refit that is only judged
    book: BookRecord | None = field(kw_only=True)  # None from format 1
    loading: Loading | None = field(default=None, kw_only=True)
    portfolio: Portfolio | None = field(default=None, kw_only=True)  # None from any file

    @property
    def loading_factor(self) -> float:
        return 1.0 if self.loading is None else self.loading.factor

    @property
    def has_amounts(self) -> bool:
        """If not, each claim costs 1, and the loss is the claim count."""
        return True

    @property
    @abstractmethod
    def regressions(self) -> dict[str, GAM]:
        """The regressions whose product is the premium, by the name of their part."""

    @abstractmethod
    def law(
        self, frame: pd.DataFrame, experience: bool = True, most_likely: bool = False
    ) -> LossLaw:
        """The law of each row's loaded loss. ``most_likely`` takes the likelihood's dispersion."""

    @abstractmethod
    def log_premium_variance(self, frame: pd.DataFrame, experience: bool) -> Floats:
        """The variance of the estimate of log E[S]."""

    @abstractmethod
    def for_means(self) -> Self:
        """The same premiums, with no need of the columns that only the dispersion uses."""

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        """The columns in the formulas that are not known when a policy is priced."""
        return ()

    @property
    def terms(self) -> list[Term]:
        models = self.regressions.values()
        return [term for model in models for term in regression_of(model).formula.terms]

    def exposures(self, frame: pd.DataFrame) -> Floats:
        return exposures_of(frame, self.exposure)

    def group_codes(self, frame: pd.DataFrame) -> dict[str, Ints]:
        """Each re() term's codes. Without its column, each row is a group of its own."""
        codes = {}
        for term in self.terms:
            if term.kind == "random":
                given = all(has_column(frame, name) for name in term.columns)
                text = term.calls[0].arguments[0]
                codes[text] = Values(frame).levels(text)[0] if given else np.arange(len(frame))
        return codes

    def level_on(self, book: Portfolio) -> Level:
        """``book`` must be the one that the regressions were fitted to."""
        scores = np.zeros((len(book), len(self.regressions)))
        for own, model in zip(scores.T, self.regressions.values(), strict=True):
            fit = regression_of(model)
            mean, rows = fit.fitted_predictor.mean(), fit.rows
            where = slice(None) if len(mean) == len(book) else book.paid_counts > 0
            own[where] = (
                rows.effective_weights
                * (rows.y - mean)
                * mean
                / np.maximum(model.family.variance(mean), 1e-300)
            )
        codes = self.group_codes(book.data).values()
        groups = max(codes, key=np.max, default=None)

        def balance(experience: bool) -> Balance:
            return Balance.of(self.law(book.data, experience).mean(), book.totals, scores, groups)

        return Level(balance(True), None if groups is None else balance(False))

    def influence(self, frame: pd.DataFrame, slopes: Floats, book: Portfolio) -> Floats:
        """Each row's part, of the fitted ``book``, in the error of sum(slopes * log E[S])."""
        total = np.zeros(len(book))
        for model, (predictor, factor) in zip(
            self.regressions.values(), self.sensitivities(frame), strict=True
        ):
            gradient = predictor.matrix.transposed_dot(predictor.matrix.arranged(slopes * factor))
            rows = regression_of(model).rows
            own = rows.problem.matrix.restored(rows.estimation.influence(gradient))
            total[slice(None) if len(own) == len(book) else book.paid_counts > 0] += own
        return total

    def sensitivities(self, frame: pd.DataFrame) -> list[tuple[Predictor, Floats | float]]:
        """For each regression, the slope of log E[S] in its coefficients: a matrix, by a factor."""
        return [(regression_of(m).predictor(frame), 1.0) for m in self.regressions.values()]

    def rebalanced(self, book: Portfolio) -> Self:
        if book.amount is None and self.has_amounts:
            raise FreqSevError("The book has no amounts to rebalance to. Name them as total=.")
        if book.count is None and not self.has_amounts:
            raise FreqSevError("The book has no counts to rebalance to. Name them as count=.")
        record, wanted = book.record, book.uncapped_totals.sum()
        if not self.has_amounts:
            record, wanted = replace(record, losses=None, uncapped_losses=None), book.counts.sum()
        if not wanted:
            raise FreqSevError("The book has no losses to rebalance to. Use more of it.")
        premiums = finite_moment(replace(self, loading=None).law(book.data), book.data.index, 1)
        return replace(self, loading=Loading(float(wanted / premiums.sum()), record))

    def absent_groups(self, frame: pd.DataFrame, experience: bool) -> Iterator[Note]:
        for model in self.regressions.values() if experience else ():
            yield from absent_groups(regression_of(model).design, frame)

    def narrow_intervals(self) -> Iterator[Note]:
        for model in self.regressions.values():
            yield from regression_of(model).narrow_intervals()

    def extrapolation(self, law: LossLaw, frame: pd.DataFrame) -> Iterator[Note]:
        """Notes on the rows that are far from anything that the fit saw."""
        return far_values(self.regressions.values(), frame, self.outcome_columns)


def book_in_words(pricer: Pricer) -> list[str]:
    """What a reader of the rates must know: the book, its repairs, the level and any loading."""
    lines = [] if pricer.book is None else in_words(pricer.book)
    cap = 1.0 if pricer.book is None else pricer.book.cap_loading
    if pricer.level is not None:
        losses = "losses" if cap == 1 else "capped losses"
        ratio = (
            f"premiums over the {losses}" if pricer.has_amounts else "fitted over the actual claims"
        )
        before = ", before the loading" * (pricer.loading is not None)
        lines.append(f"On the fitted rows, the {ratio} are {pricer.level}{before}.")
    if pricer.loading is not None:
        lines.append(str(pricer.loading))
    elif cap > 1:
        lines.append(
            f"The premiums leave out the losses above the cap, which need a loading of {cap:.2f}. "
            "model.rebalanced() or --rebalance puts them back."
        )
    return lines


def book_summary(pricer: Pricer) -> list[str]:
    lines = book_in_words(pricer)
    return ["BOOK AND LEVEL", "\n".join(lines)] if lines else []


def constant_dispersion(model: GAM) -> GAM:
    return GAM(replace(regression_of(model), dispersion_model=None))
