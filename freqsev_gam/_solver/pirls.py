"""Penalized iteratively reweighted least squares: Newton's method at fixed smoothing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats
from .cone import Cone
from .likelihood import Expansion, Likelihood
from .linalg import Cholesky, quadratic, weighted_squares

_MOST_STEPS = 100
_MOST_HALVINGS = 40
_LONGEST = 3.0  # step in a row's linear predictor
_TRUSTED = 1e-4  # a step with a smaller decrement is taken unchecked: rounding could hide its gain
_SAFE = 1e-4  # the last step is unchecked too, so where the loss is not convex it must be short


class Breakdown(ArithmeticError):
    """The likelihood or its curvature cannot be computed at some point."""


@dataclass(frozen=True, eq=False)
class Mode:
    """An expansion near the minimum of ``kernel + sum(penalty * beta**2) / 2``."""

    expansion: Expansion
    penalty: Floats
    hessian: Floats  # the observed one, unless that is indefinite
    factor: Cholesky  # of hessian + diag(penalty)
    step: Floats  # Newton's, which has not been taken
    decrement: float  # the squared length of that step, in standard errors
    steps: int
    binding: Floats | None = None  # the constraints that hold the step back

    @cached_property
    def beta(self) -> Floats:
        return self.expansion.beta + self.step

    @cached_property
    def kernel(self) -> float:
        """The kernel at ``beta``."""
        return self.expansion.kernel + quadratic(self.expansion.gradient, self.hessian, self.step)


def objective(expansion: Expansion, penalty: Floats) -> float:
    return expansion.kernel + weighted_squares(penalty, expansion.beta) / 2


def penalized_fit(
    likelihood: Likelihood,
    start: Expansion,
    penalty: Floats,
    tolerance: float,
    cone: Cone | None = None,
) -> Mode:
    """Iterate until the decrement is below the tolerance, or no step helps.

    With a ``cone`` the start must be in it. So is then every point along every step.
    """
    if not likelihood.loss.convex:
        tolerance = min(tolerance, _SAFE)
    mode = newton(start, penalty, cone=cone)
    del start  # an expansion is four vectors of rows
    while mode.decrement > tolerance and mode.steps < _MOST_STEPS:
        here = mode.expansion
        ceiling = objective(here, penalty) if mode.decrement > _TRUSTED else np.inf
        step = mode.step
        if mode.decrement > 1 and not likelihood.loss.canonical:
            # Where the loss is flat, a step can be huge and still lower it, and never come back.
            step = step / max(np.abs(likelihood.matrix.dot(step)).max() / _LONGEST, 1)
        for halvings in range(_MOST_HALVINGS):
            trial = likelihood.expand(here.beta + step / 2**halvings, here.psi, here)
            if objective(trial, penalty) < ceiling:
                break
        else:
            break
        mode = newton(trial, penalty, mode.steps + 1, cone)
    return mode


def newton(expansion: Expansion, penalty: Floats, steps: int = 0, cone: Cone | None = None) -> Mode:
    """The mode as the quadratic expansion has it. No row is touched again."""
    if not math.isfinite(expansion.kernel):
        raise Breakdown
    hessian = expansion.hessian
    factor = Cholesky(hessian, penalty)
    if not factor.definite:
        hessian = expansion.fisher
        factor = Cholesky(hessian, penalty)
    gradient = expansion.gradient + penalty * expansion.beta
    step, binding = -factor.solve(gradient), None
    if cone is not None and factor.definite:
        try:
            nearest, binding = cone.nearest(expansion.beta + step, factor.inverse)
        except (ValueError, RuntimeError):  # of the factorisation, or of the least squares
            raise Breakdown from None
        step = nearest - expansion.beta
    decrement = -float(gradient @ step) / expansion.scale
    if not (factor.definite and math.isfinite(decrement)):
        raise Breakdown
    return Mode(expansion, penalty, hessian, factor, step, decrement, steps, binding)
