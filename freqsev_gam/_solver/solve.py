"""One solver for every fit: from a prepared problem and a response to the optimum.

A mean and a dispersion are fitted in turn, each with the other held (Smyth 1989). Their scores are
uncorrelated, so a few turns are enough unless the mean is far from right.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError
from .acceleration import Acceleration
from .likelihood import SHAPE, Likelihood
from .pirls import Breakdown
from .problem import DispersionProblem, Problem
from .search import Start
from .single import optimise, solve_single
from .solution import DispersionFit, Solution
from .start import constant_dispersion
from .stopping import ForFit, ForNextTurn, ForTestStatistic

_MOST_TURNS = 60
_FREE_TURNS = 12  # after which the smoothing is held, since two minima can take turns for ever
_NEAR = 1.0  # the squared move of the dispersion, after which its next fit is a close one
_WIDEST = 30.0  # range of the log dispersion, beyond which some rows are being fitted exactly


def solve(
    problem: Problem, y: Floats, start: Start | None = None, *, for_statistic: bool = False
) -> Solution:
    """Fit a response. ``start`` may come from the same problem's solution for a similar one.

    ``for_statistic`` stops as soon as the deviance is settled, which is all that a test needs.
    """
    stopping = ForTestStatistic if for_statistic else ForFit
    if problem.dispersion is None:
        return solve_single(problem, y, start, stopping)
    try:
        with np.errstate(all="ignore"):
            return _in_turns(problem, problem.dispersion, y, start, stopping)
    except Breakdown:
        raise FreqSevError(
            "The dispersion has no finite estimate, as when the mean fits some rows exactly. Look "
            "for a level or a range in which every amount is the same, and simplify "
            "dispersion_formula."
        ) from None


def _in_turns(
    problem: Problem,
    second: DispersionProblem,
    y: Floats,
    start: Start | None,
    stopping: type[ForFit],
) -> Solution:
    def fit_means(at: Start, near: Start, stop: type[ForFit]) -> tuple[Solution, Problem, float]:
        weighted, level = _weighted(problem, second, at)
        point = near.point._replace(psi=np.array([np.log(level), at.point.psi[SHAPE], 0.0]))
        return solve_single(weighted, y, near._replace(point=point), stop), weighted, level

    own = None if start is None else start.dispersion
    if start is None or own is None:
        means = solve_single(replace(problem, dispersion=None), y, start, ForNextTurn)
    else:
        means = fit_means(own, start, ForNextTurn)[0]
    rounds, steps, acceleration, moved = means.rounds, means.steps, Acceleration(), np.inf
    for turn in range(_MOST_TURNS):
        likelihood = _given(problem, second, y, means)
        own = own or constant_dispersion(second, likelihood, means.start)
        if turn == _FREE_TURNS:
            second = replace(second, fixed_rho=own.point.rho)
        is_rough = turn == 0 or (turn > 1 and moved > _NEAR)
        found = optimise(second, likelihood, own, ForNextTurn if is_rough else stopping)
        move, point = found.point.beta - own.point.beta, found.point
        moved = abs(float(move @ found.mode.hessian @ move))
        settled = not is_rough and moved < stopping.last_turn
        if turn and not settled:
            point = acceleration.next(point, move, found.mode.hessian)
            point.psi[SHAPE] = np.clip(point.psi, *found.bounds[:2])[SHAPE]
        own = Start(point, found.bounds, robust=True)
        start = means.start._replace(robust=True)
        means, weighted, level = fit_means(own, start, stopping if settled else ForNextTurn)
        rounds, steps = rounds + found.rounds + means.rounds, steps + found.steps + means.steps
        if settled:
            break
    return replace(
        means,
        converged=settled and means.converged and found.converged,
        rounds=rounds,
        steps=steps,
        dispersion=DispersionFit(found, weighted, level),
    )


def _given(problem: Problem, second: DispersionProblem, y: Floats, means: Solution) -> Likelihood:
    """That of the dispersion. Under ML it makes no allowance for having fitted the means."""
    link, leverage = problem.matrix.dot(means.point.beta, problem.offset), np.zeros_like(y)
    if problem.method != "ML":
        loss = means.mode.expansion.loss
        information = loss.fisher(loss.at(link, float(means.point.psi[SHAPE])))
        forms = problem.matrix.quadratic_forms(means.mode.factor.inverse)
        leverage = np.clip(information * forms, 0, 1)
    return second.given_means(y, problem.weights, link, leverage)


def _weighted(problem: Problem, second: DispersionProblem, at: Start) -> tuple[Problem, float]:
    """The means' problem at one dispersion, and that dispersion's level."""
    log_dispersion = np.empty_like(problem.weights)
    log_dispersion[second.places] = second.matrix.dot(at.point.beta, second.offset)
    if not np.ptp(log_dispersion) < _WIDEST:
        raise Breakdown
    log_level = float(log_dispersion.mean())
    weights = problem.weights * np.exp(log_level - log_dispersion)
    family, gram = second.family_at(at.point.psi), problem.matrix.gram(weights)
    held = replace(problem, family=family, weights=weights, prior_gram=gram, dispersion=None)
    return held, float(np.exp(log_level))
