"""What a fitted model is made of. These parts hold no rows, and are all that a file needs."""

import math
from dataclasses import dataclass

from .._arrays import Floats
from .._design.terms import Design
from .._families import Family
from .._formula.formula import Formula


@dataclass(frozen=True, eq=False)
class Recipe:
    """How rows become a linear predictor.

    ``exposure`` and ``offset`` are column names; ``""`` means that the fit was given an array.
    """

    formula: Formula
    method: str
    design: Design
    exposure: str | None
    offset: str | None


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays go by the kept columns of the design."""

    family: Family
    scale: float
    likelihood_scale: float  # the one that maximises the likelihood; NaN if it is not known
    coefficients: Floats
    covariance: Floats  # Bayesian
    information: Floats  # X'WX with Fisher weights
    column_means: Floats
    edf: Floats  # the diagonal of F = (X'WX + S)^-1 X'WX
    test_df: Floats  # the diagonal of 2F - FF
    sp: Floats
    parameter_variance: float  # of theta, the zero probability or the power
    parameter_covariance: Floats  # of that with the coefficients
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

    @property
    def deviance_explained(self) -> float:
        return 1 - self.deviance / self.null_deviance if self.null_deviance > 0 else math.nan

    @property
    def aic(self) -> float:
        return 2 * (self.n_parameters - self.loglik)

    @property
    def bic(self) -> float:
        return math.log(max(self.n_obs, 1)) * self.n_parameters - 2 * self.loglik
