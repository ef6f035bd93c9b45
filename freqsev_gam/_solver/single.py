"""The optimum of one linear predictor."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._arrays import Floats, Mask
from .._errors import FreqSevError
from .cone import Cone
from .criteria import Laplace, PredictionError
from .likelihood import SCALE, SHAPE, VARIANCE, Likelihood
from .null import is_worse, null_fit
from .pirls import Breakdown, newton, penalized_fit
from .problem import Problem
from .robust import at_score_scale
from .search import Criterion, Optimum, Point, Search, Start
from .solution import Solution
from .start import cold_start
from .stopping import ForFit, ForTestStatistic

FAR_ABOVE = 10  # times the largest response, for a mean


def solve_single(
    problem: Problem, y: Floats, start: Start | None, stopping: type[ForFit]
) -> Solution:
    """From the start; and if that fails, from a cold one."""
    likelihood = problem.likelihood(y)
    # Each attempt has a start, where None is a cold one, and is cautious or not.
    attempts: list[tuple[Start | None, bool]] = [(start, False)] if start else []
    attempts += [(None, False)] if likelihood.loss.convex else [(None, False), (None, True)]
    found: list[Solution] = []
    # A step may overflow. Its value is then not finite, and the step is cut back.
    with np.errstate(all="ignore"):
        for given, cautious in attempts:
            with suppress(Breakdown):
                first = given or cold_start(problem, likelihood)
                solution = optimise(problem, likelihood, first, stopping, cautious)
                # A convex loss has one minimum, so its null model is needed only to be reported.
                is_sure = likelihood.loss.convex and stopping is not ForFit
                found.append(solution if is_sure else _against_null(problem, likelihood, solution))
                if found[-1].converged and _is_plausible(likelihood, found[-1].point.beta):
                    return found[-1]
    if not found:
        raise FreqSevError(
            "The fit broke down: its likelihood overflows, or its columns are too nearly "
            "dependent. Look for extreme values in the response, offset and covariates, "
            "and simplify the formula."
        )
    return next((solution for solution in found if solution.converged), found[-1])


def _is_plausible(likelihood: Likelihood, beta: Floats) -> bool:
    """A loss that levels off has minima at which some means are far above every response."""
    if likelihood.loss.convex:
        return True
    largest = np.exp(likelihood.matrix.dot(beta, likelihood.offset).max())
    return bool(largest < FAR_ABOVE * likelihood.loss.y.max())


def _against_null(problem: Problem, likelihood: Likelihood, solution: Solution) -> Solution:
    mode, null = solution.mode, null_fit(problem, likelihood, solution.point.psi)
    return replace(
        solution,
        null_deviance=2 * (null.kernel - mode.expansion.saturated),
        converged=solution.converged and not is_worse(mode, null, problem, likelihood),
    )


def optimise(
    problem: Problem,
    likelihood: Likelihood,
    first: Start,
    stopping: type[ForFit],
    cautious: bool = False,
) -> Solution:
    """Only the likelihood can choose a family parameter or a variance, so it does that first.

    A ``cautious`` search keeps to plausible means, and takes Laplace's determinant from Fisher's
    information. It is for a loss that is not convex, where the plain one has failed.
    """
    start, bounds = first.point, first.bounds
    free, n, held = problem.free_psi, problem.matrix.n_rows, np.zeros(3, bool)
    free_rho, anywhere = np.isnan(problem.fixed_rho), problem.psi_in_kernel
    marginal = partial(Laplace, restricted=problem.method != "ML", expected=cautious)
    allows = partial(_is_plausible, likelihood) if cautious else lambda beta: True
    searches: list[Search] = []
    optima: list[Optimum] = []

    def search(criterion: Criterion, free_psi: Mask, point: Point) -> Optimum:
        parts = likelihood, problem.penalties, criterion, free_rho, free_psi, bounds, stopping
        searches.append(Search(*parts, allows))
        return searches[-1].run(point)

    def at_known_scale(point: Point) -> Optimum:
        if problem.method != "GCV":
            return search(partial(marginal, free=anywhere), anywhere, point)
        scale = float(np.exp(point.psi[SCALE]))
        return search(partial(PredictionError, n=n, scale=scale), held, point)

    laplace = None
    if (free & ~anywhere)[SHAPE:].any() or not (problem.robust or problem.method == "GCV"):
        optima.append(search(partial(marginal, free=free), free, start))
        start, laplace = optima[-1].point, optima[-1].model
    if problem.robust:
        first = first._replace(point=start)
        optima.append(
            at_score_scale(problem, likelihood, first, at_known_scale, stopping.log_scale)
        )
        if anywhere.any():
            start = start._replace(psi=np.where(anywhere, optima[-1].point.psi, start.psi))
            laplace = optima[-1].model
    elif problem.method == "GCV" and free[SCALE] and not free[VARIANCE]:
        optima.append(search(partial(PredictionError, n=n, scale=None), held, start))
    elif problem.method == "GCV":  # with re() the deviance is marginal, and gives no scale
        optima.append(at_known_scale(start))

    if problem.cone is not None:
        optima.append(_within(problem.cone, likelihood, optima[-1]))

    assert laplace is None or isinstance(laplace, Laplace)
    return Solution(
        point=optima[-1].point._replace(psi=start.psi),
        mode=optima[-1].mode,
        criterion=float(optima[-1].model.reported),
        converged=all(optimum.converged for optimum in optima),
        gain=max(optimum.gain for optimum in optima),
        rounds=sum(search.rounds for search in searches),
        steps=sum(search.steps for search in searches),
        bounds=bounds,
        laplace=laplace,
    )


def _within(cone: Cone, likelihood: Likelihood, free: Optimum) -> Optimum:
    """The best coefficients in the cone, at the free fit's smoothing and family parameter.

    A criterion of the constrained fit would jump each time that a constraint began to bind.
    """
    here, penalty = free.mode.expansion, free.mode.penalty
    start = likelihood.expand(newton(here, penalty, cone=cone).beta, here.psi, here)
    mode = penalized_fit(likelihood, start, penalty, ForFit.decrement, cone)
    converged = mode.decrement <= ForTestStatistic.decrement
    return free._replace(point=free.point._replace(beta=mode.beta), mode=mode, converged=converged)
