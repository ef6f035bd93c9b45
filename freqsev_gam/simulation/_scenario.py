"""What a study asks of any scenario: data sets, the terms to fit, and what is true of each fit."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._design.variables import Values
from .._errors import FreqSevError
from .._families import Family
from .._formula.formula import Formula
from .._gam.regression import Regression

_MOST_CLAIMS = 50_000_000  # to be drawn one by one


class Names(NamedTuple):
    """Of the columns that a data set has beside its rating columns."""

    number: str = "count"
    average: str = "average"
    total: str = "total"
    premium: str = "premium"
    exposure: str | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """One data set. ``average`` is 0 with no claim; ``premium`` is the true E[S], or NaN."""

    policies: pd.DataFrame
    count: Floats
    average: Floats
    premium: Floats
    names: Names = Names()  # noqa: RUF009
    level: float = 0.0  # what was added to every log mean claim, to hold the premium

    @property
    def total(self) -> Floats:
        return self.count * self.average

    @property
    def exposures(self) -> Floats:
        name = self.names.exposure
        return np.ones(len(self.count)) if name is None else self.policies[name].to_numpy()

    def table(self) -> pd.DataFrame:
        columns = self.count, self.average, self.total, self.premium
        return self.policies.assign(**dict(zip(self.names[:4], columns, strict=True)))

    def has_policies_of(self, other: "Sample") -> bool:
        """Whether the two differ in their claim amounts alone."""
        same = self.policies is other.policies or self.policies.equals(other.policies)
        return same and (self.count is other.count or np.array_equal(self.count, other.count))


Draw = Callable[[np.random.Generator], Sample]  # the claims of one set of policies and counts


class Models(NamedTuple):
    """The GLMs, or the GAMs, that a study fits. No formula has a response or the claim count."""

    frequency: Formula
    severity: Formula
    tweedie: Formula
    tweedie_dispersion: Formula
    count_family: Family
    severity_family: Family
    severity_dispersion: Formula | None = None
    max_count: int | None = None


class Curve(NamedTuple):
    """A term at some points: the matrix that gives it from the coefficients, and its truth."""

    matrix: Floats
    true: Floats


class Truth(NamedTuple):
    """What a fit is measured against, by the labels of its coefficients and of its terms."""

    coefficients: dict[str, float]
    curves: dict[str, Curve]


class AnyScenario(ABC):
    """``counts`` is ``"fixed"`` if the iterations differ in their claim amounts alone."""

    counts: str

    _standing: ClassVar[tuple[str, ...]]  # the coefficients that always have columns
    _figures: ClassVar[tuple[str, ...]]
    _one_book: ClassVar[bool]  # its policies are given, whatever the counts
    _by_smooth: ClassVar[bool]  # each curve has measures of its own, beside their mean

    @property
    @abstractmethod
    def _size(self) -> int:
        """The rows of a data set."""

    @property
    def _repeatable(self) -> bool:
        """Whether the settings fix the draws, so that work on them may be kept."""
        return True

    @abstractmethod
    def _settings(self) -> dict[str, Any]:
        """As JSON values, with no row of any book."""

    @abstractmethod
    def _sampler(self, beta_n: float, policy_rng: Callable[[], np.random.Generator]) -> Draw: ...

    @abstractmethod
    def _sums(self, sample: Sample) -> list[float]:
        """Figures that tell one way of drawing from another."""

    @abstractmethod
    def _models(self, smooth: bool, k: int) -> Models: ...

    @abstractmethod
    def _truth(self, part: str, fit: Regression, gam: Regression | None, sample: Sample) -> Truth:
        """``part`` is frequency, severity or tweedie. ``gam`` is the fit, or its counterpart."""


def curve_matrix(fit: Regression, name: str, points: pd.DataFrame) -> Floats:
    """From the coefficients to a term at some points, centred over the fitted rows."""
    return fit.effect(name).linear_map(Values(points))


def averages(count: Floats, claims: Callable[[int], Floats]) -> Floats:
    """For each positive count, the mean of that many draws."""
    if (total := count.sum()) > _MOST_CLAIMS:
        raise FreqSevError(
            f"A data set has {total:,.0f} claims, too many to draw one by one. Lower the "
            "frequency, or draw them from the family."
        )
    owner = np.repeat(np.arange(len(count)), count.astype(np.intp))
    return np.bincount(owner, claims(len(owner)), len(count)) / count


def within(key: str, link: Floats, least: float, most: float) -> Floats:
    outside = ~((least <= link) & (link <= most))
    if outside.any():
        raise FreqSevError(
            f"{key} gives a log mean of {link[outside][0]:.4g}, and one outside {least} to {most} "
            f"for {outside.sum():,} policies. Change it; the curves are on the log scale."
        )
    return link


def family_settings(family: Family) -> dict[str, Any]:
    parameters = {key: x if x is None else float(x) for key, x in vars(family).items()}
    return {"name": family.name} | parameters
