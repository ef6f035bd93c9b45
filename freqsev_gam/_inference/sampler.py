"""Draws from a fitted null model, and the refits of both models to each."""

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._design.variables import Values
from .._errors import FreqSevError, choice
from .._families import traits
from .._gam.estimation import Estimation
from .._gam.model import GAM, regression_of
from .._gam.predictor import random_terms
from .._solver.linalg import Cholesky
from .._solver.problem import Problem
from .._solver.search import Point, Start
from .._solver.solve import solve
from .anova import Drop, by_likelihood, observed_drop


class NullSampler:
    """Draws from a fitted null, and the statistic of each. It holds arrays, and no data frame."""

    def __init__(self, null: GAM, alternative: GAM, statistic: str) -> None:
        self.kind = choice("statistic", statistic, ("deviance", "F"))
        self.observed = self._statistic(observed_drop(null, alternative))
        rows = regression_of(null).rows
        self._family, self._scale, self._weights = null.family, null.scale, rows.weights
        self._link, self._effects = _without_effects(null)
        self._mean = self._family.mean(self._link)

        own = rows.problem
        if not len(own.fixed_rho) and not by_likelihood(regression_of(alternative).rows.problem):
            own = replace(own, method="GCV")  # the same GLM, without a search for its scale
        self._null, self._start = own, rows.solution.start
        self._alternative = regression_of(alternative).rows.problem
        self._embedding = _Embedding(null, alternative)

    def _statistic(self, drop: Drop) -> float:
        return drop.f if self.kind == "F" else drop.scaled

    def draw(self, rng: np.random.Generator) -> Floats:
        """A response in the frame's order, with new random intercepts."""
        mean = self._mean
        if self._effects:
            effects = (rng.normal(0, sd, groups.max() + 1)[groups] for groups, sd in self._effects)
            mean = self._family.mean(self._link + sum(effects))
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


def _without_effects(null: GAM) -> tuple[Floats, list[tuple[np.ndarray, float]]]:
    """The linear predictor without random intercepts, and each re() term's groups and spread."""
    rows, design = regression_of(null).rows, regression_of(null).design
    if design.group is None:
        return rows.fixed_link, []
    factors = [design.group, *(factor for factor, _, _ in random_terms(design))]
    spreads = np.sqrt(null.variance_components)
    effects = [(f.codes(Values(rows.frame)), float(spreads[f.label])) for f in factors]
    return null.predict(kind="link", experience=False).to_numpy(), effects


class _Embedding:
    """A fit of the null as a point of the alternative, which is the best place to start from.

    The smooths that the null lacks start straight, where most of them end.
    """

    def __init__(self, null: GAM, alternative: GAM) -> None:
        inner, outer = regression_of(null).rows.problem, regression_of(alternative).rows.problem
        factor = Cholesky(outer.prior_gram, outer.prior_gram.diagonal() * 1e-9 + 1e-300)

        def coefficients(link: Floats) -> Floats:
            rows = outer.weights * outer.matrix.arranged(link)
            return factor.solve(outer.matrix.transposed_dot(rows))

        self._origin = coefficients(
            regression_of(null).rows.offset - regression_of(alternative).rows.offset
        )
        columns = (inner.matrix.dot(unit) for unit in np.eye(inner.matrix.n_columns))
        self._map = np.array([coefficients(inner.matrix.restored(x)) for x in columns])

        solution, penalties = regression_of(alternative).rows.solution, outer.penalties
        self._start, self._rho = solution.start, solution.point.rho.copy()
        self._shared: dict[int, int] = {}
        own, labels = (regression_of(model).design.penalty_labels for model in (null, alternative))
        for j in np.flatnonzero(np.isnan(outer.fixed_rho)).tolist():
            support = penalties.supports[j]
            information = np.abs(solution.mode.hessian.diagonal()[support]) + 1e-300
            self._rho[j] = np.log(1e4 * (information / penalties.diagonals[j, support]).sum())
            if labels[j] in own:
                self._shared[j] = own.index(labels[j])

    def start(self, null: Estimation) -> Start:
        found, rho = null.solution.point, self._rho.copy()
        rho[list(self._shared)] = found.rho[list(self._shared.values())]
        psi = np.where(null.problem.free_psi, found.psi, self._start.point.psi)
        return Start(Point(self._origin + found.beta @ self._map, rho, psi), self._start.bounds)
