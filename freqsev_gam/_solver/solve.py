"""One solver for every fit: from a prepared problem and a response to the optimum."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Floats, Mask
from .._errors import FreqSevError
from .bounds import Bounds
from .criteria import Laplace, PredictionError
from .likelihood import SCALE, SHAPE, VARIANCE, Likelihood
from .pirls import Breakdown, Mode
from .problem import Problem
from .robust import at_score_scale
from .search import Criterion, Optimum, Point, Search, Start
from .start import cold_start
from .stopping import ForFit, ForTestStatistic


@dataclass(frozen=True, eq=False)
class Solution:
    point: Point
    mode: Mode  # of a robust fit, at the scale of its scores and not that of ``point``
    criterion: float
    converged: bool
    gain: float
    rounds: int
    steps: int
    bounds: Bounds
    laplace: Laplace | None  # the model by which psi was estimated

    @property
    def start(self) -> Start:
        return Start(self.point, self.bounds)


def solve(
    problem: Problem, y: Floats, start: Start | None = None, *, for_statistic: bool = False
) -> Solution:
    """Fit a response. ``start`` may come from the same problem's solution for a similar one.

    ``for_statistic`` stops as soon as the deviance is settled, which is all that a test needs.
    """
    likelihood, stopping = problem.likelihood(y), ForTestStatistic if for_statistic else ForFit
    # A step may overflow. Its value is then not finite, and the step is cut back.
    with np.errstate(all="ignore"):
        if start is not None:
            try:
                warm = _solve(problem, likelihood, *start, stopping)
                if warm.converged:
                    return warm
            except Breakdown:
                pass
        try:
            return _solve(problem, likelihood, *cold_start(problem, likelihood), stopping)
        except Breakdown:
            raise FreqSevError(
                "The fit broke down: its likelihood overflows, or its columns are too nearly "
                "dependent. Look for extreme values in the response, offset and covariates, "
                "and simplify the formula."
            ) from None


def _solve(
    problem: Problem, likelihood: Likelihood, start: Point, bounds: Bounds, stopping: type[ForFit]
) -> Solution:
    """Only the likelihood can choose a family parameter or a variance, so it does that first."""
    free, n, held = problem.free_psi, problem.matrix.n_rows, np.zeros(3, bool)
    free_rho, restricted = np.isnan(problem.fixed_rho), problem.method != "ML"
    searches: list[Search] = []
    optima: list[Optimum] = []

    def search(criterion: Criterion, free_psi: Mask, point: Point) -> Optimum:
        parts = likelihood, problem.penalties, criterion, free_rho, free_psi, bounds, stopping
        searches.append(Search(*parts))
        return searches[-1].run(point)

    def at_known_scale(point: Point) -> Optimum:
        if problem.method != "GCV":
            return search(partial(Laplace, free=held, restricted=restricted), held, point)
        scale = float(np.exp(point.psi[SCALE]))
        return search(partial(PredictionError, n=n, scale=scale), held, point)

    laplace = None
    if free[SHAPE] or free[VARIANCE] or not (problem.robust or problem.method == "GCV"):
        optima.append(search(partial(Laplace, free=free, restricted=restricted), free, start))
        start, laplace = optima[-1].point, optima[-1].model
    if problem.robust:
        optima.append(at_score_scale(problem, likelihood, Start(start, bounds), at_known_scale))
    elif problem.method == "GCV" and free[SCALE] and not free[VARIANCE]:
        optima.append(search(partial(PredictionError, n=n, scale=None), held, start))
    elif problem.method == "GCV":  # with re() the deviance is marginal, and gives no scale
        optima.append(at_known_scale(start))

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
