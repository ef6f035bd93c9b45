"""What the solver is given: arrays, a family and a model matrix."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._families import Family, traits
from .._matrix.matrix import ModelMatrix
from .cone import Cone
from .criteria import Penalties
from .grouped import GroupedLikelihood
from .likelihood import SHAPE, Likelihood


@dataclass(frozen=True, eq=False)
class Problem:
    """All of a fit but its response. Vectors are in the matrix's row order."""

    matrix: ModelMatrix
    penalties: Penalties
    family: Family
    method: str
    weights: Floats
    offset: Floats
    prior_gram: Floats  # X'WX with the prior weights
    fixed_rho: Floats  # NaN where the smoothing parameter is to be chosen
    intercept: bool  # whether the first column is one
    groups: Ints | None = None  # of the random intercepts that are integrated out
    zero_variance: bool = False  # theirs is held at zero, since the rows say nothing of it
    robust: bool = False
    clusters: Ints | None = None  # rows whose scores may be correlated
    cone: Cone | None = None  # the shapes of the smooths
    dispersion: "DispersionProblem | None" = None

    @cached_property
    def free_psi(self) -> Mask:
        law, variance = traits(self.family), self.groups is not None and not self.zero_variance
        return np.array([not law.known_scale, law.shape is None, variance])

    @property
    def psi_in_kernel(self) -> Mask:
        """The free part of psi that is not in the normaliser, and so is fitted at any scale."""
        return np.zeros(3, bool)

    @property
    def sandwiched(self) -> bool:
        """Whether the variance of the score is measured, and not taken from the family."""
        return self.robust or self.clusters is not None

    def likelihood(self, y: Floats) -> Likelihood:
        parts = self.matrix, traits(self.family).loss(y, self.weights), self.offset, self.prior_gram
        if self.groups is None or self.zero_variance:
            return Likelihood(*parts)
        return GroupedLikelihood(*parts, self.groups, int(self.groups.max()) + 1)

    def family_at(self, psi: Floats) -> Family:
        return (
            traits(self.family).with_shape(float(psi[SHAPE]))
            if self.free_psi[SHAPE]
            else self.family
        )


@dataclass(frozen=True, eq=False)
class DispersionProblem(Problem):
    """A second linear predictor, of the log dispersion. It has an intercept, and weights of one.

    The family's parameter is estimated with it.
    """

    places: Ints = field(kw_only=True)  # of its rows, in the matrix of the means

    @cached_property
    def free_psi(self) -> Mask:
        return np.array([False, traits(self.family).shape is None, False])

    @property
    def psi_in_kernel(self) -> Mask:
        return self.free_psi

    def given_means(self, y: Floats, weights: Floats, link: Floats, leverage: Floats) -> Likelihood:
        """The vectors are in the order of the means' matrix."""
        law = traits(self.family)
        assert law.dispersion_loss is not None
        y, weights, link, leverage = (x.take(self.places) for x in (y, weights, link, leverage))
        loss = law.dispersion_loss(law.loss(y, weights), link, leverage)
        return Likelihood(self.matrix, loss, self.offset, self.prior_gram)
