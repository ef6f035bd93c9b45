"""Draws from a fitted null model, and the refits of both models to each."""

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError, choice
from .._families import traits
from .._gam.estimation import Estimation
from .._gam.model import GAM, regression_of
from .._gam.random_link import RandomLink
from .._solver.problem import Problem
from .._solver.robust import straightened
from .._solver.search import Point, Start
from .._solver.solve import solve
from .anova import Drop, by_likelihood, observed_drop
from .directions import Directions
from .nesting import same_law
from .residuals import Resampler, can_resample, resampler

RESAMPLES = ("auto", "parametric", "residual")
_BEYOND_NOISE = 3  # standard errors
_UNEVEN = 0.003  # the p-value below which the dispersion is taken to vary


class NullSampler:
    """Draws from a fitted null, and the statistic of each. It holds arrays, and no data frame.

    With residual draws each statistic is divided by its own inflation. Its law then depends little
    on the dispersion, so the test holds even where the draws miss how that varies by row.

    ``like`` is a sampler of the same two models for another response. It lends what it can.
    """

    def __init__(
        self,
        null: GAM,
        alternative: GAM,
        statistic: str,
        resample: str = "parametric",
        like: "NullSampler | None" = None,
    ) -> None:
        self.kind = choice("statistic", statistic, ("deviance", "F"))
        self.resample = _resolved(choice("resample", resample, RESAMPLES), null, alternative)
        _require_drawable(alternative)
        self.observed = self._statistic(observed_drop(null, alternative))
        rows = regression_of(null).rows
        self._family, self._scale, self._weights = null.family, null.scale, rows.effective_weights
        self._link = RandomLink.of(regression_of(null))
        self._mean = self._family.mean(self._link.fixed)
        self._residuals: Resampler | None = None
        if self.resample == "residual":
            self._residuals = resampler(self._family, rows.y, self._mean, self._weights)

        own = rows.problem
        if not len(own.fixed_rho) and not by_likelihood(regression_of(alternative).rows.problem):
            # The same GLM, without a search for its scale.
            own = replace(own, method="GCV", robust=False)
        self._null, self._start = own, rows.solution.start
        self._alternative = regression_of(alternative).rows.problem
        lent = None if like is None else like._embedding
        self._embedding: _Embedding = _Embedding(null, alternative, lent)

    def _statistic(self, drop: Drop) -> float:
        return (drop.f if self.kind == "F" else drop.scaled) / self.inflation(drop)

    def inflation(self, drop: Drop) -> float:
        return drop.inflation if self.resample == "residual" else 1.0

    def draw(self, rng: np.random.Generator) -> Floats:
        """A response in the frame's order, with new random intercepts."""
        if self._residuals is not None:
            return self._residuals.draw(rng)
        mean = self._family.mean(self._link.draw(rng)) if self._link.effects else self._mean
        return traits(self._family).draw(rng, mean, self._scale, self._weights)

    def replicate(self, rng: np.random.Generator) -> float:
        """The statistic of one draw, or NaN if a refit fails."""
        y = self.draw(rng)
        if not y.any() or (null := self._refit(self._null, y, self._start)) is None:
            return np.nan
        alternative = self._refit(self._alternative, y, self._embedding.start(null))
        return np.nan if alternative is None else self._statistic(Drop(null, alternative))

    def _refit(self, problem: Problem, y: Floats, start: Start) -> Estimation | None:
        rough = self.kind == "deviance"  # F can divide one tiny number by another
        try:
            solution = solve(problem, problem.matrix.arranged(y), start, for_statistic=rough)
        except FreqSevError:
            return None
        return Estimation(problem, solution) if solution.converged else None

    def batch(self, seed: int, numbers: range) -> list[float]:
        streams = (np.random.SeedSequence(seed, spawn_key=(number,)) for number in numbers)
        return [self.replicate(np.random.default_rng(stream)) for stream in streams]


def _require_drawable(alternative: GAM) -> None:
    """A draw for a weighted row is an average, which the larger family must be able to read."""
    family, weights = alternative.family, regression_of(alternative).rows.weights
    if (weights != 1).any() and not traits(family).pools_rows(weights):
        raise FreqSevError(
            f"A weighted {family.name} row stands for several observations, so the bootstrap can "
            "draw no single count for it. Repeat the rows instead of weighting them, as with "
            "data.loc[data.index.repeat(weights)]; or use exposure=, or anova."
        )


def _resolved(resample: str, null: GAM, alternative: GAM) -> str:
    """Residuals serve wherever they can, if the family does not describe the data."""
    fit = regression_of(alternative)
    fault = None
    if not same_law(null, alternative):
        fault = "would draw the very departure from the family that this test is of"
    elif fit.design.group is not None:
        fault = "cannot tell a row's residual from its re() effect"
    if fault and resample == "residual":
        raise FreqSevError(f"resample='residual' {fault}. Use resample='parametric'.")
    if resample != "auto":
        return resample
    if fault or not can_resample(alternative.family) or fit.rows.estimation.may_be_tallies:
        return "parametric"
    return "parametric" if _family_holds(alternative) else "residual"


def _family_holds(alternative: GAM) -> bool:
    """Whether the scores have the family's variance: over all rows, and along each column.

    It is judged in the larger model, so that a true effect is not taken for a long tail; and in a
    robust fit of it, since a wiggly smooth would swallow the very claims that tell.
    """
    rows = regression_of(alternative).rows
    fit = rows.estimation
    if not rows.problem.robust and np.isnan(rows.problem.fixed_rho).any():
        problem = replace(rows.problem, robust=True)
        y = problem.matrix.arranged(rows.y)
        fit = Estimation(problem, solve(problem, y, rows.solution.start, for_statistic=True))
    overall = fit.dispersion
    if not abs(overall.seen / overall.assumed - 1) < _BEYOND_NOISE * overall.noise:
        return False
    return fit.uneven_dispersion_p_value > _UNEVEN


class _Embedding:
    """A fit of the null as a point of the alternative, which is the best place to start from.

    The smooths that the null lacks start straight, where most of them end.
    """

    def __init__(self, null: GAM, alternative: GAM, like: "_Embedding | None") -> None:
        inner, outer = regression_of(null), regression_of(alternative)
        solution, self._matrices = (
            outer.rows.solution,
            (inner.rows.problem.matrix, outer.rows.problem.matrix),
        )
        self._origin: Floats
        self._map: Floats
        if like is not None and like._matrices == self._matrices:
            self._origin, self._map = like._origin, like._map
        else:
            directions = Directions(null, alternative)
            self._origin = directions.coefficients(inner.rows.offset - outer.rows.offset)
            self._map = directions.embedding.T
        self._start = solution.start
        self._rho = straightened(outer.rows.problem, solution.mode.hessian, solution.point.rho)
        columns = [
            x.dispersion_model and x.dispersion_model.design.all_names for x in (inner, outer)
        ]
        self._shares_dispersion = columns[0] == columns[1]
        own, free = inner.design.penalty_labels, np.isnan(outer.rows.problem.fixed_rho)
        self._shared = {
            j: own.index(label)
            for j, label in enumerate(outer.design.penalty_labels)
            if free[j] and label in own
        }

    def start(self, null: Estimation) -> Start:
        found, rho = null.solution.point, self._rho.copy()
        rho[list(self._shared)] = found.rho[list(self._shared.values())]
        psi = np.where(null.problem.free_psi, found.psi, self._start.point.psi)
        point = Point(self._origin + found.beta @ self._map, rho, psi)
        dispersion = null.solution.start.dispersion if self._shares_dispersion else None
        return Start(point, self._start.bounds, dispersion or self._start.dispersion)
