"""What every response distribution offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError


@dataclass(frozen=True)
class Family(ABC):
    """A response distribution and its link. A parameter left as ``None`` is estimated.

    ``mean`` is always the mean of the response. Weights divide the dispersion, so a row with
    weight w has variance ``scale * variance(mean) / w``. The count families have no dispersion,
    and there a weight multiplies the row's log likelihood.

    Attributes
    ----------
    name
        What ``family=`` calls it, such as ``"negbin"``.
    link
        ``"log"``, ``"identity"`` or ``"logit"``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> model.family.name, model.family.link
    ('poisson', 'log')
    """

    name: ClassVar[str]
    link: ClassVar[str] = "log"

    def mean(self, eta: Floats) -> Floats:
        """The mean at a linear predictor.

        Parameters
        ----------
        eta
            Values on the link scale.

        Returns
        -------
        numpy.ndarray
            The mean at each.
        """
        return np.exp(eta)

    @abstractmethod
    def variance(self, mean: Floats) -> Floats:
        """The variance function V(mean).

        Parameters
        ----------
        mean
            Means of the response.

        Returns
        -------
        numpy.ndarray
            The variance at each, for a scale and a weight of 1.
        """

    @abstractmethod
    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        """Each row's deviance at weight 1.

        Parameters
        ----------
        y, mean
            The responses and their means.

        Returns
        -------
        numpy.ndarray
            One value for each row.
        """

    @abstractmethod
    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        """Each row's log density, or its log probability at an atom.

        Parameters
        ----------
        y, mean
            The responses and their means.
        scale, weights
            The dispersion and the weights, as described in ``Family``.

        Returns
        -------
        numpy.ndarray
            One value for each row. It is NaN for quasi-Poisson.
        """

    @abstractmethod
    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        """P(Y <= y).

        Parameters
        ----------
        y, mean
            The responses and their means.
        scale, weights
            The dispersion and the weights. The count families ignore both.

        Returns
        -------
        numpy.ndarray
            One probability for each row.
        """

    @abstractmethod
    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        """One draw for each mean.

        Parameters
        ----------
        rng
            A numpy random ``Generator``.
        mean
            Means of the response.
        scale, weights
            The dispersion and the weights. The count families refuse a weight other than 1.

        Returns
        -------
        numpy.ndarray
            The draws.
        """

    def __str__(self) -> str:
        known = {f.name: getattr(self, f.name) for f in fields(self)}
        shown = ", ".join(f"{name}={x:.5g}" for name, x in known.items() if x is not None)
        return f"{self.name}({shown})" if shown else self.name

    @property
    @abstractmethod
    def _traits(self) -> Any:
        """The family's ``Traits``, which ``traits()`` hands to the rest of the package."""


@dataclass(frozen=True)
class CountFamily(Family):
    """A law for claim counts."""

    @abstractmethod
    def mgf_derivatives(self, mean: Floats, t: float) -> tuple[Floats, Floats]:
        """M'(t) = E[N exp(tN)] and M''(t) = E[N^2 exp(tN)]; ``inf`` where they do not exist.

        Parameters
        ----------
        mean
            Means of the count N.
        t
            Where to take the derivatives, such as beta_N.

        Returns
        -------
        first, second : numpy.ndarray
            M'(t) and M''(t) at each mean.
        """

    def _refuse_weights(self, weights: Floats | float) -> None:
        if np.any(weights != 1):
            raise FreqSevError(
                f"A weighted {self.name} row stands for several observations, so no single count "
                "can be drawn for it. Repeat the rows instead of weighting them, or use exposure=."
            )


@dataclass(frozen=True)
class ClaimFamily(Family):
    """A law for the size of claims, under which an average of n has the dispersion over n."""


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
