"""What a fitted model is made of. The first three parts hold no rows, and are all a file needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._design.terms import Design
from .._design.variables import Pooled
from .._families import Family
from .._solver.problem import Problem
from .._solver.solve import Solution


@dataclass(frozen=True, eq=False)
class Recipe:
    """How rows become a linear predictor.

    ``exposure`` and ``offset`` are column names; ``""`` means that the fit was given an array.
    """

    formula: str
    method: str
    design: Design
    exposure: str | None
    offset: str | None


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays go by the kept columns of the design."""

    family: Family
    scale: float
    coefficients: Floats
    covariance: Floats  # Bayesian
    information: Floats  # X'WX with Fisher weights
    column_means: Floats
    edf: Floats  # the diagonal of F = (X'WX + S)^-1 X'WX
    test_df: Floats  # the diagonal of 2F - FF
    sp: Floats
    shape_variance: float  # of the family's parameter, in the solver's coordinate
    shape_covariance: Floats
    group_variance: float  # the design's group has normal effects with this variance,
    group_means: Floats  # and, given each group's rows, with these means
    group_variances: Floats  # and variances


@dataclass(frozen=True)
class Convergence:
    """How the search for the smoothing and family parameters ended.

    ``rounds`` counts its moves, and ``steps`` the passes of penalized IRLS within them. ``gain`` is
    the log likelihood that one more round promised.
    """

    converged: bool
    rounds: int
    steps: int
    gain: float


@dataclass(frozen=True)
class Statistics:
    n_obs: int
    deviance: float
    null_deviance: float
    loglik: float
    n_parameters: float  # the edf, and each estimated scale, family parameter and variance
    r2_adjusted: float
    criterion: float
    convergence: Convergence
    notes: tuple[str, ...]  # what the fit warned of


@dataclass(frozen=True, eq=False)
class Training:
    """The rows of a fit, in the frame's order, and what is needed to fit them again."""

    frame: pd.DataFrame
    y: Floats
    weights: Floats
    offset: Floats  # exposure and offset() included
    log_exposure: Floats
    arguments: dict[str, Any]  # exposure, weights and offset as they were given
    pooled: Pooled
    problem: Problem
    solution: Solution

    @cached_property
    def fixed_link(self) -> Floats:
        """The linear predictor without the effects of the design's group."""
        matrix = self.problem.matrix
        return matrix.restored(matrix.dot(self.solution.point.beta, self.problem.offset))

    @cached_property
    def groups(self) -> Any:
        """Each row's group, if the design has one."""
        if self.problem.groups is None:
            return None
        return self.problem.matrix.restored(self.problem.groups).astype(np.intp)
