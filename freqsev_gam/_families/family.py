"""What every response distribution offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields
from numbers import Real
from typing import ClassVar, Self

import numpy as np

from .._arrays import Floats, Mask
from .._errors import FreqSevError
from .loss import Loss, Range

Fault = tuple[Mask, str, str]  # the rows, what is wrong with them, and the way out


@dataclass(frozen=True)
class Family(ABC):
    """A response distribution and its link. A parameter left as ``None`` is estimated.

    ``mean`` is always the mean of the response. Weights divide the dispersion, so a row with
    weight w has variance ``scale * variance(mean) / w``. The count families have no dispersion,
    and there a weight multiplies the row's log likelihood.
    """

    name: ClassVar[str]
    link: ClassVar[str] = "log"
    _known_scale: ClassVar[bool] = False
    _shape_range: ClassVar[Range | None] = None

    def mean(self, eta: Floats) -> Floats:
        """The mean at a linear predictor."""
        return np.exp(eta)

    @abstractmethod
    def variance(self, mean: Floats) -> Floats:
        """The variance function V(mean)."""

    @abstractmethod
    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        """Each row's deviance at weight 1."""

    @abstractmethod
    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        """Each row's log density, or its log probability at an atom."""

    @abstractmethod
    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        """P(Y <= y)."""

    @abstractmethod
    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        """One draw for each mean."""

    def __str__(self) -> str:
        known = {f.name: getattr(self, f.name) for f in fields(self)}
        shown = ", ".join(f"{name}={x:.5g}" for name, x in known.items() if x is not None)
        return f"{self.name}({shown})" if shown else self.name

    # The rest is for the solver.

    @abstractmethod
    def _loss(self, y: Floats, w: Floats) -> Loss: ...

    def _faults(self, y: Floats) -> Iterator[Fault]:
        """The ways in which a response can lie outside the support."""
        yield from ()

    def _link(self, mean: Floats) -> Floats:
        return np.log(mean)

    def _variance_slope(self, mean: Floats) -> Floats:
        """V'(mean) / V(mean), for the families with a dispersion to estimate."""
        return np.zeros_like(mean)

    def _for_response(self, y: Floats) -> Self:
        """The family with whatever is read off the response filled in."""
        return self

    @property
    def _shape(self) -> float | None:
        """The parameter in the solver's coordinate, or None while it is still to be estimated."""
        return 0.0

    def _with_shape(self, shape: float) -> Self:
        return self

    def _limit_note(self, upper: bool) -> str:
        """What to tell the user when the estimated parameter is at an end of its range."""
        return f"The estimate in {self} is at the end of its range. Consider another family."


@dataclass(frozen=True)
class CountFamily(Family):
    """A law for claim counts."""

    _known_scale = True

    @abstractmethod
    def mgf_derivatives(self, mean: Floats, t: float) -> tuple[Floats, Floats]:
        """M'(t) = E[N exp(tN)] and M''(t) = E[N^2 exp(tN)]; ``inf`` where they do not exist."""

    def _faults(self, y: Floats) -> Iterator[Fault]:
        yield y < 0, "is negative", "A count is 0, 1, 2, ...; correct those values."
        yield (
            y != np.floor(y),
            "is fractional",
            "Give whole counts, with exposure= for the time at risk, or use family='quasipoisson'.",
        )

    def _refuse_weights(self, weights: Floats | float) -> None:
        if np.any(weights != 1):
            raise FreqSevError(
                f"A weighted {self.name} row stands for several observations, so no single count "
                "can be drawn for it. Repeat the rows instead of weighting them, or use exposure=."
            )


def positive_response(y: Floats) -> Iterator[Fault]:
    yield (
        y <= 0,
        "is zero or negative",
        "Fit the rows with a positive amount, or use family='tweedie', which allows zeros.",
    )


def nonnegative_response(y: Floats) -> Iterator[Fault]:
    yield y < 0, "is negative", "Correct those values, or drop the rows first."


def check_parameter(name: str, value: object, lower: float, upper: float, wanted: str) -> None:
    """Refuse a family parameter outside the open interval, unless it is left to be estimated."""
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Real) or not lower < float(value) < upper:
        raise FreqSevError(f"{name}={value!r} must be {wanted}. Leave it out to estimate it.")


def known(name: str, value: float | None) -> float:
    """A parameter that a calculation cannot do without."""
    if value is None:
        raise FreqSevError(f"The family has no {name} yet. Give one, or use a fit's .family.")
    return value
