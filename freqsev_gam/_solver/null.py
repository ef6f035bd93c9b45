"""The null model: the offset, and the intercept if there is one.

It is a point of the full model and has no penalty, so no optimum can be worse.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._families import Family, traits
from .._families.row_loops import exps
from .likelihood import SHAPE, VARIANCE, Likelihood
from .pirls import Mode
from .problem import Problem

_MOST_STEPS = 200
_SETTLED = 1e-5  # a step in the intercept, whose gain is then taken from the quadratic
_DOUBT = 0.01  # in a fit's deviance, as a share of one row's mean null deviance
_ROUNDING = 1e-10  # of the kernel


def flat_predictor(family: Family, y: Floats, weights: Floats, offset: Floats) -> Floats:
    """The offset plus a constant that gives the means about the right total."""
    level = weights @ y / weights.sum()
    if family.link == "identity":
        return offset + level - np.average(offset, weights=weights)
    top = offset.max()
    exposure = 1.0 if offset.min() == top else weights @ exps(offset - top) / weights.sum()
    return offset + (traits(family).link(np.array(level)) - top - np.log(exposure))


class NullFit(NamedTuple):
    """Without the random intercepts."""

    intercept: float
    kernel: float


def null_fit(problem: Problem, likelihood: Likelihood, psi: Floats) -> NullFit:
    """By Newton's method, at the family parameter in ``psi``."""
    loss, shape, family = likelihood.loss, float(psi[SHAPE]), problem.family_at(psi)
    if not problem.intercept:
        return NullFit(0.0, float(loss.at(problem.offset, shape).kernel.sum()))
    eta = flat_predictor(family, loss.y, loss.w, problem.offset)
    for _ in range(_MOST_STEPS):
        rows = loss.at(eta, shape)
        kernel, score = float(rows.kernel.sum()), float(rows.score.sum())
        curvature = rows.curvature.sum()
        step = float(score / (curvature if curvature > 0 else loss.fisher(rows).sum()))
        if not abs(step) > _SETTLED or family.link == "identity":
            break
        eta = eta + min(max(step, -1), 1)
    return NullFit(float(eta[0] - problem.offset[0]), kernel - score * step / 2)


def is_worse(mode: Mode, null: NullFit, problem: Problem, likelihood: Likelihood) -> bool:
    """Whether a fit's kernel and penalty come to more than the null model's kernel."""
    here, ceiling = mode.expansion, null.kernel
    doubt = _DOUBT * (ceiling - here.saturated) / problem.matrix.n_rows + _ROUNDING * abs(ceiling)
    if problem.free_psi[VARIANCE]:  # the kernel is marginal, so the null's must be too
        beta = null.intercept * np.eye(1, len(here.beta))[0]
        ceiling = likelihood.expand(beta, here.psi).kernel
    return mode.kernel + float(mode.penalty @ mode.beta**2) / 2 > ceiling + doubt
