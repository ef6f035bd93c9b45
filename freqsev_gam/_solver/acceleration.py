"""Anderson's (1965) acceleration of an iteration that converges slowly."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats
from .search import Point

_MEMORY = 3
_SLOW = 0.05  # the share of the last squared move that is left
_FURTHEST = 10.0  # times the last move


@dataclass
class Acceleration:
    """Mixes the last few results in the shares that would have left the least move."""

    _results: list[Point] = field(default_factory=list)
    _moves: list[Floats] = field(default_factory=list)

    def next(self, result: Point, move: Floats, metric: Floats) -> Point:
        """``move`` is what the iteration has just done to the coefficients."""
        self._results = [*self._results[-_MEMORY:], result]
        self._moves = [*self._moves[-_MEMORY:], move]
        moves = np.array(self._moves)
        squares = (moves @ metric * moves).sum(axis=1)
        if len(moves) < 2 or not _SLOW * squares[-2] < squares[-1] < squares[-2]:
            del self._results[:-1], self._moves[:-1]
            return result
        changes = moves[:-1] - move
        shares = np.linalg.lstsq(changes @ metric @ changes.T, -changes @ metric @ move, 1e-8)[0]
        beta, _, psi = (
            shares @ (np.array(part[:-1]) - part[-1]) for part in zip(*self._results, strict=True)
        )
        excess = max(np.sqrt(abs(beta @ metric @ beta) / squares[-1]) / _FURTHEST, 1)
        return Point(result.beta + beta / excess, result.rho, result.psi + psi / excess)
