"""Approximate F and chi-squared tests of one model against a larger one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._families import traits
from .._gam.estimation import Estimation
from .._gam.model import GAM, regression_of
from .._gam.tables import f_tail
from .._solver.likelihood import SHAPE, VARIANCE
from .._solver.problem import Problem
from .nesting import require_nested


class Drop(NamedTuple):
    """What a larger model gains, and the degrees of freedom that it spends."""

    null: Estimation
    alternative: Estimation

    @property
    def scaled(self) -> float:
        """The fall in deviance over the alternative's scale, or twice the log likelihood ratio.

        In a robust or clustered fit, the scale is that of the score where the two fits differ.
        """
        if self.alternative.problem.sandwiched or self.alternative.solution.dispersion is not None:
            return self.fall / self.scale
        if by_likelihood(self.alternative.problem):
            return 2 * (self.alternative.loglik - self.null.loglik)
        return (self.null.deviance - self.alternative.deviance) / self.alternative.scale

    @property
    def fall(self) -> float:
        """In the alternative's deviance, which has its own family parameter and dispersions."""
        larger = self.alternative
        return larger.deviance_at(self._null_link) - larger.deviance_at(larger.link)

    @property
    def scale(self) -> float:
        larger = self.alternative
        if not larger.problem.sandwiched:
            return larger.scale
        return larger.scale_along(larger.link - self._null_link, larger.score_variance)

    @property
    def inflation(self) -> float:
        """How many times too large ``scaled`` is, going by the scores where the two fits differ."""
        larger = self.alternative
        if larger.problem.sandwiched:
            return 1.0
        return (
            larger.scale_along(larger.link - self._null_link, larger.steadied_variance)
            / larger.scale
        )

    @property
    def _null_link(self) -> Floats:
        """In the alternative's order of rows."""
        return self.alternative.problem.matrix.arranged(
            self.null.problem.matrix.restored(self.null.link)
        )

    @property
    def df(self) -> float:
        return _test_df(self.alternative) - _test_df(self.null)

    @property
    def f(self) -> float:
        return self.scaled / self.df if self.df > 0 else 0.0

    @property
    def chi2_p_value(self) -> float:
        return float(f_tail(self.scaled, max(self.df, 1.0), np.inf))

    @property
    def f_p_value(self) -> float:
        return self.f_p_value_of(self.scaled)

    def f_p_value_of(self, scaled: float) -> float:
        """The F test of a drop that has been put on another scale."""
        left = (
            np.inf
            if traits(self.alternative.family).known_scale
            else _residual_df(self.alternative)
        )
        if (clusters := self.alternative.problem.clusters) is not None:
            left = float(clusters.max())
        return float(f_tail(scaled, max(self.df, 1.0), left))


def by_likelihood(problem: Problem) -> bool:
    """Deviances at different values of a family parameter or a variance are not on one scale."""
    return bool(problem.free_psi[SHAPE] or problem.free_psi[VARIANCE])


def _test_df(estimation: Estimation) -> float:
    return float(estimation.test_df.sum() + estimation.problem.free_psi[[SHAPE, VARIANCE]].sum())


def _residual_df(estimation: Estimation) -> float:
    return estimation.problem.matrix.n_rows - float(estimation.test_df.sum())


def observed_drop(null: GAM, alternative: GAM) -> Drop:
    return Drop(regression_of(null).rows.estimation, regression_of(alternative).rows.estimation)


def anova(null: GAM, alternative: GAM) -> pd.DataFrame:
    """Test a model against a larger one that was fitted to the same rows.

    Both tests ignore that the smoothing was chosen from the data; ``bootstrap_test`` does not. The
    p-values take ``df`` to be at least 1. Otherwise a smooth that has collapsed to a line, and so
    gains nothing on almost no degrees of freedom, would look highly significant.

    With long tails they hold only if the alternative is robust. If it is robust or clustered, the
    drop is scaled by the variance that the data show where the two fits differ.

    Parameters
    ----------
    null, alternative
        Results of ``fit_gam``. The null must be nested in the alternative.

    Returns
    -------
    pandas.DataFrame
        A row for each model, with its ``edf``, ``residual_df`` and ``deviance``. The alternative's
        row goes on with ``df``, the scaled deviance drop ``chi2``, ``chi2_p_value``, ``f`` and
        ``f_p_value``. Where a family parameter or a variance is estimated, ``chi2`` is twice the
        log likelihood ratio.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> line = fs.fit_gam("claim_count ~ driver_age", cars, "poisson", exposure="exposure")
    >>> print(fs.anova(line, model).loc["alternative", "chi2_p_value"] < 0.05)
    True
    """
    require_nested(null, alternative)
    drop = observed_drop(null, alternative)
    columns = {
        "edf": [null.edf, alternative.edf],
        "residual_df": [_residual_df(estimation) for estimation in drop],
        "deviance": [null.deviance, alternative.deviance],
        "df": [np.nan, drop.df],
        "chi2": [np.nan, drop.scaled],
        "chi2_p_value": [np.nan, drop.chi2_p_value],
        "f": [np.nan, drop.f],
        "f_p_value": [np.nan, drop.f_p_value],
    }
    return pd.DataFrame(np.array(list(columns.values())).T, ["null", "alternative"], list(columns))
