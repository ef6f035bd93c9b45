"""One solver for every fit: from a prepared problem and a response to the optimum."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError
from .bounds import Bounds
from .criteria import Laplace, PredictionError
from .likelihood import SCALE, SHAPE, VARIANCE, Likelihood
from .pirls import Breakdown, Mode
from .problem import Problem
from .search import Optimum, Point, Search, Start
from .start import cold_start
from .stopping import ForFit, ForTestStatistic


@dataclass(frozen=True, eq=False)
class Solution:
    point: Point
    mode: Mode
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
    """GCV cannot choose a family parameter or a variance, so REML does that first."""
    penalties, free, n = problem.penalties, problem.free_psi, problem.matrix.n_rows
    free_rho, searches, laplace = np.isnan(problem.fixed_rho), [], None
    optima: list[Optimum] = []

    if problem.method != "GCV" or free[SHAPE] or free[VARIANCE]:
        restricted = problem.method != "ML"
        marginal = partial(Laplace, free=free, restricted=restricted)
        searches.append(Search(likelihood, penalties, marginal, free_rho, free, bounds, stopping))
        optima.append(searches[-1].run(start))
        start, laplace = optima[-1].point, optima[-1].model
    if problem.method == "GCV":
        # With random intercepts the deviance is marginal, and does not estimate the scale.
        scale = float(np.exp(start.psi[SCALE])) if free[VARIANCE] or not free[SCALE] else None
        error = partial(PredictionError, n=n, scale=scale)
        held = np.zeros(3, bool)
        searches.append(Search(likelihood, penalties, error, free_rho, held, bounds, stopping))
        optima.append(searches[-1].run(start))

    assert laplace is None or isinstance(laplace, Laplace)
    return Solution(
        point=optima[-1].point,
        mode=optima[-1].mode,
        criterion=float(optima[-1].model.reported),
        converged=all(optimum.converged for optimum in optima),
        gain=max(optimum.gain for optimum in optima),
        rounds=sum(search.rounds for search in searches),
        steps=sum(search.steps for search in searches),
        bounds=bounds,
        laplace=laplace,
    )
