"""What a fitted model is made of. These parts hold no rows, and are all that a file needs."""

import math
from dataclasses import dataclass

from .._arrays import Floats
from .._design.terms import Design
from .._families import Family
from .._formula.formula import Formula

_MATTERS = 1.25  # times the variance: a 95% interval then covers 92%
_BEYOND_NOISE = 4  # standard errors


@dataclass(frozen=True, eq=False)
class Recipe:
    """How rows become a linear predictor.

    ``exposure``, ``offset`` and ``cluster`` are column names; ``""`` stands for an array.
    """

    formula: Formula
    method: str
    design: Design
    exposure: str | None
    offset: str | None
    robust: bool
    cluster: str | None
    select: bool


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays go by the kept columns of the design."""

    family: Family
    scale: float
    likelihood_scale: float  # the one that maximises the likelihood; NaN if it is not known
    coefficients: Floats
    covariance: Floats  # the sandwich of a robust or clustered fit; else Bayesian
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
class Dispersion:
    """The scale that the scores show, and the one that the family's likelihood ``assumed``.

    ``noise`` is the standard error of their ratio if the family is right.
    """

    seen: float
    assumed: float
    noise: float

    def over(self, scale: float) -> float | None:
        """``seen`` over a scale, if that is enough to matter and is beyond noise."""
        ratio = self.seen / scale if scale > 0 else math.nan
        return ratio if ratio > max(_MATTERS, 1 + _BEYOND_NOISE * self.noise) else None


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
    n_clusters: int | None
    dispersion: Dispersion | None  # None with re() or tallied rows, and from format 1

    @property
    def deviance_explained(self) -> float:
        return 1 - self.deviance / self.null_deviance if self.null_deviance > 0 else math.nan

    @property
    def aic(self) -> float:
        return 2 * (self.n_parameters - self.loglik)

    @property
    def bic(self) -> float:
        return math.log(max(self.n_obs, 1)) * self.n_parameters - 2 * self.loglik
