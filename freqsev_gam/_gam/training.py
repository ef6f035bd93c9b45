"""The rows behind a fitted model, which a model file leaves out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from .._arrays import Floats, Ints
from .._design.variables import Pooled
from .._errors import Note
from .._solver.problem import Problem
from .._solver.solution import Solution
from .estimation import Estimation


@dataclass(frozen=True, eq=False)
class Training:
    """The rows of a fit, in the frame's order, and what is needed to fit them again."""

    frame: pd.DataFrame
    y: Floats
    weights: Floats
    offset: Floats  # exposure and offset() included
    arguments: dict[str, Any]  # exposure, weights, offset and cluster as they were given
    pooled: Pooled
    unidentified: dict[str, Note]  # the re() terms whose variance is held at zero, by label
    problem: Problem
    solution: Solution

    @cached_property
    def estimation(self) -> Estimation:
        return Estimation(self.problem, self.solution)

    @cached_property
    def effective_weights(self) -> Floats:
        """What the scale is divided by: ``weights``, over each row's relative dispersion."""
        if self.solution.dispersion is None:
            return self.weights
        return self.problem.matrix.restored(self.solution.dispersion.weighted.weights)

    @cached_property
    def fixed_link(self) -> Floats:
        """The linear predictor without the effects of the design's group."""
        matrix = self.problem.matrix
        return matrix.restored(matrix.dot(self.solution.point.beta, self.problem.offset))

    @cached_property
    def groups(self) -> Ints | None:
        """Each row's group, if the design has one."""
        if self.problem.groups is None:
            return None
        return self.problem.matrix.restored(self.problem.groups)
