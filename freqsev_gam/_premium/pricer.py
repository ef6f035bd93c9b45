"""A premium model as the rest of the package sees it. ``PremiumModel`` is its public face."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._columns import column, has_column, positive_numbers
from .._design.variables import Values
from .._errors import FreqSevError, Note
from .._formula.formula import Term
from .._gam.model import GAM, regression_of
from .._gam.predictor import absent_groups
from .._losses.laws import LossLaw
from .._portfolio.portfolio import Portfolio
from .extrapolation import far_values
from .level import Balance, Level
from .specs import Spec


@dataclass(frozen=True, eq=False)
class Pricer(ABC):
    """The one interface to a premium model's internals. ``pricer_of(model)`` gives it."""

    spec: Spec
    exposure: str | None
    level: Level | None  # None from format 1, and in a refit that is only judged

    @property
    @abstractmethod
    def regressions(self) -> dict[str, GAM]:
        """The regressions whose product is the premium, by the name of their part."""

    @abstractmethod
    def law(
        self, frame: pd.DataFrame, experience: bool = True, most_likely: bool = False
    ) -> LossLaw:
        """The law of each row's loss. ``most_likely`` takes the likelihood's dispersion."""

    @abstractmethod
    def log_premium_variance(self, frame: pd.DataFrame, experience: bool) -> Floats:
        """The variance of the estimate of log E[S]."""

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        """The columns in the formulas that are not known when a policy is priced."""
        return ()

    @property
    def terms(self) -> list[Term]:
        models = self.regressions.values()
        return [term for model in models for term in regression_of(model).formula.terms]

    def exposures(self, frame: pd.DataFrame) -> Floats:
        if self.exposure is None:
            return np.ones(len(frame))
        if not has_column(frame, self.exposure):
            raise FreqSevError(
                f"The model was fitted with the exposure {self.exposure!r}, and the new data have "
                "no such column. Add it, with 1 for a premium per unit of exposure."
            )
        return positive_numbers(column(frame, self.exposure), "exposure")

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
                rows.weights
                * (rows.y - mean)
                * mean
                / np.maximum(model.family.variance(mean), 1e-300)
            )
        codes = self.group_codes(book.data).values()
        groups = max(codes, key=np.max, default=None)

        def balance(experience: bool) -> Balance:
            return Balance.of(self.law(book.data, experience).mean(), book.totals, scores, groups)

        return Level(balance(True), None if groups is None else balance(False))

    def absent_groups(self, frame: pd.DataFrame, experience: bool) -> Iterator[Note]:
        for model in self.regressions.values() if experience else ():
            yield from absent_groups(regression_of(model).design, frame)

    def narrow_intervals(self) -> Iterator[Note]:
        for model in self.regressions.values():
            yield from regression_of(model).narrow_intervals()

    def extrapolation(self, law: LossLaw, frame: pd.DataFrame) -> Iterator[Note]:
        """Notes on the rows that are far from anything that the fit saw."""
        return far_values(self.regressions.values(), frame, self.outcome_columns)


def level_in_words(pricer: Pricer) -> list[str]:
    """For a summary."""
    if pricer.level is None:
        return []
    return ["LEVEL", f"On the fitted rows, the premiums over the losses are {pricer.level}."]


def dispersion_of(model: GAM, most_likely: bool) -> float:
    return regression_of(model).estimates.likelihood_scale if most_likely else model.scale
