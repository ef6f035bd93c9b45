"""What the solver returns."""

from dataclasses import dataclass
from typing import NamedTuple

from .bounds import Bounds
from .criteria import Laplace
from .pirls import Mode
from .problem import Problem
from .search import Point, Start


class DispersionFit(NamedTuple):
    """``weighted`` is the problem that the means were fitted by.

    It holds the family's parameter, and its weights are divided by each row's dispersion over
    ``level``, which is their geometric mean.
    """

    solution: "Solution"
    weighted: Problem
    level: float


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
    null_deviance: float = float("nan")
    dispersion: DispersionFit | None = None

    @property
    def start(self) -> Start:
        own = None if self.dispersion is None else self.dispersion.solution.start
        return Start(self.point, self.bounds, own)
