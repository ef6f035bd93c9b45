"""What the package's other layers need to know of a family. None of them asks which it is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Generic, TypeVar, overload

import numpy as np

from .._arrays import Floats, Mask
from .dispersion import DispersionLoss
from .family import ClaimFamily, CountFamily, Family, known
from .loss import Loss, Range

Fault = tuple[Mask, str, str]  # the rows, what is wrong with them, and the way out

F = TypeVar("F", bound=Family)
C = TypeVar("C", bound=CountFamily)


@dataclass(frozen=True)
class Traits(ABC, Generic[F]):
    """All that the rest of the package may ask of a family, beyond its public methods.

    A family has at most one parameter of its own. The solver moves it in a coordinate that suits
    Newton's method, called the *shape*; nothing that is stored is in that coordinate.
    """

    family: F

    known_scale: ClassVar[bool] = False
    has_likelihood: ClassVar[bool] = True
    dispersion_loss: ClassVar[type[DispersionLoss] | None] = None  # if it can vary by row
    describes_counts: ClassVar[bool] = False
    scales_agree: ClassVar[bool] = False  # the likelihood's scale is Pearson's, whatever the data
    shape_range: ClassVar[Range | None] = None
    orthogonal_parameter: ClassVar[bool] = True  # its estimate is uncorrelated with the mean's

    @abstractmethod
    def loss(self, y: Floats, w: Floats) -> Loss:
        """The negative log likelihood of a response with prior weights w."""

    # The response

    def faults(self, y: Floats, weights: Floats) -> Iterator[Fault]:
        """The ways in which a response can lie outside the support."""
        yield from ()

    def for_response(self, y: Floats) -> F:
        """The family with whatever is read off the response filled in."""
        return self.family

    def cdf(self, y: Floats, mean: Floats, scale: float, weights: Floats) -> Floats:
        """P(Y <= y) for the rows of a fit."""
        return self.family.cdf(y, mean, scale, weights)

    def cdf_below(self, y: Floats, mean: Floats, scale: float, weights: Floats) -> Floats:
        """P(Y < y), which differs from the cdf at an atom."""
        return self.family.cdf(y, mean, scale, weights)

    def draw(self, rng: np.random.Generator, mean: Floats, scale: float, weights: Floats) -> Floats:
        """A response for the rows of a fit."""
        return self.family.sample(rng, mean, scale, weights)

    def pools_rows(self, weights: Floats) -> bool:
        """Whether a row of weight w can stand for the average of w rows.

        If not, the likelihood needs each of those rows, and no response can be drawn for one.
        """
        return True

    def absorbs_row_effects(self, weights: Floats) -> bool:
        """Whether a normal effect in each row's linear predictor leaves a law of this family."""
        return False

    @property
    def residual_power(self) -> float | None:
        """The p for which rows with equal w mean^(2 - p) have like ratios y / mean on real books.

        None where the residuals are not ratios.
        """
        return 1.0 if self.describes_counts and self.family.link == "log" else None

    # The mean

    def link(self, mean: Floats) -> Floats:
        return np.log(mean)

    def variance_slope(self, mean: Floats) -> Floats:
        """V'(mean) / V(mean), for the families with a dispersion to estimate."""
        return np.zeros_like(mean)

    def variance_curvature(self, mean: Floats) -> Floats | float:
        """V''(mean). Most variance functions are quadratic, and then any three values give it."""
        return 16 * float(np.diff(self.family.variance(np.array([0, 0.25, 0.5])), 2)[0])

    # Starting values

    def trust_in_rows(self, y: Floats) -> float:
        """How far the first means move from the overall level towards each row's response."""
        return np.count_nonzero(y) / len(y)  # a sparse response says little row by row

    def first_scale(self, y: Floats, mean: Floats, weights: Floats, mean_deviance: float) -> float:
        """A guess at the likelihood's scale, from a rough fit."""
        if y.all():
            return mean_deviance
        return float(np.mean(weights * (y - mean) ** 2 / self.family.variance(mean)))

    # The family's own parameter

    @property
    def parameter(self) -> float:
        """Its value as users know it: theta, the zero probability or the power."""
        name = fields(self.family)[0].name
        return known(name, getattr(self.family, name))

    @property
    def shape(self) -> float | None:
        """The parameter in the solver's coordinate, or None while it is still to be estimated."""
        return 0.0

    def with_shape(self, shape: float) -> F:
        return self.family

    def nudged(self, step: float) -> tuple[F, float]:
        """The family a small step along the shape, and the change in its parameter."""
        moved = self.with_shape((self.shape or 0.0) + step)
        return moved, traits(moved).parameter - self.parameter

    @property
    def parameter_slope(self) -> float:
        """d parameter / d shape."""
        return 1.0

    @property
    def log_mean_slope(self) -> float:
        """d log mean / d parameter, at a fixed linear predictor."""
        return 0.0

    def limit_note(self, upper: bool) -> str:
        """What to tell the user when the estimated parameter is at an end of its range."""
        return f"The estimate in {self.family} is at the end of its range. Consider another family."

    def contains(self, other: Family) -> bool:
        """Whether the other family is this one, or a special case of it."""
        return other == self.family or (type(other) is type(self.family) and self.shape is None)


class CountTraits(Traits[C]):
    known_scale = describes_counts = True

    @property
    def largest(self) -> int | None:
        """The largest possible count, if there is one."""
        return None

    def faults(self, y: Floats, weights: Floats) -> Iterator[Fault]:
        yield y < 0, "is negative", "A count is 0, 1, 2, ...; correct those values."
        yield (
            y != np.floor(y),
            "is fractional",
            "Give whole counts, with exposure= for the time at risk, or use family='quasipoisson'.",
        )

    def cdf_below(self, y: Floats, mean: Floats, scale: float, weights: Floats) -> Floats:
        return self.family.cdf(y - 1, mean, scale, weights)

    def pools_rows(self, weights: Floats) -> bool:
        return False

    def why_mgf_is_infinite(self, t: str) -> str:
        """The clause for a moment E[N exp(tN)] that has no finite value. ``t`` is in words."""
        return f"It grows like exp(expected count * (exp({t}) - 1)), and overflows"


class ClaimTraits(Traits[ClaimFamily]):
    variance_power: ClassVar[int]  # V(mean) = mean^variance_power

    @property
    def residual_power(self) -> float:
        return 2.0  # a rating factor scales a claim, whichever family is fitted to it

    def faults(self, y: Floats, weights: Floats) -> Iterator[Fault]:
        yield (
            y <= 0,
            "is zero or negative",
            "Fit the rows with a positive amount, or use family='tweedie', which allows zeros.",
        )

    def variance_slope(self, mean: Floats) -> Floats:
        return self.variance_power / mean

    def variance_curvature(self, mean: Floats) -> Floats | float:
        p = self.variance_power
        return 2.0 if p == 2 else p * (p - 1) * mean ** (p - 2)

    @abstractmethod
    def characteristic(
        self, t: float, mean: Floats, scale: Floats, n: Floats
    ) -> tuple[Floats, Floats]:
        """The log modulus and the angle of E exp(i t sum of n claims)."""

    @abstractmethod
    def average_below(self, y: Floats, mean: Floats, scale: Floats, n: Floats) -> Floats:
        """E[A; A <= y], where A is the average of n claims."""


@overload
def traits(family: C) -> CountTraits[C]: ...
@overload
def traits(family: ClaimFamily) -> ClaimTraits: ...
@overload
def traits(family: F) -> Traits[F]: ...
def traits(family: Family) -> Traits[Any]:
    """What the package knows of a family. This is the one way to its internals."""
    found: Traits[Any] = family._traits
    return found


def nonnegative_response(y: Floats) -> Iterator[Fault]:
    yield y < 0, "is negative", "Correct those values, or drop the rows first."
