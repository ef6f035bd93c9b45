"""A fitted regression as the rest of the package sees it. ``GAM`` is its public face."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._design.terms import Design
from .._errors import FreqSevError, Note, choice
from .._families import traits
from .._formula.formula import Formula
from .covariance import KINDS, covariance
from .effects import Effect
from .predictor import Predictor, new_predictor, reporting_map
from .prepare import PerRow
from .state import Estimates, Recipe, Statistics
from .training import Training


@dataclass(frozen=True, eq=False)
class Regression:
    """The one interface to a fit's internals. ``model.regression_of(gam)`` gives it.

    ``recipe``, ``estimates``, ``statistics`` and ``dispersion_model`` are all that a model file
    holds. ``training`` is None in a model read from one. ``notes`` are what the fit would have its
    caller warn of. To fit the same rows again, see ``fitting``.
    """

    recipe: Recipe
    estimates: Estimates
    statistics: Statistics
    training: Training | None = None
    notes: tuple[Note, ...] = ()
    dispersion_model: "Regression | None" = None  # of the log dispersion

    @property
    def formula(self) -> Formula:
        return self.recipe.formula

    @property
    def design(self) -> Design:
        return self.recipe.design

    @property
    def dispersion_terms(self) -> Formula | None:
        second = self.dispersion_model
        return None if second is None else replace(second.formula, response=None)

    def dispersions(self, frame: pd.DataFrame, most_likely: bool = False) -> Floats:
        """Of each row, at a weight of 1. ``most_likely`` takes the likelihood's level."""
        level = self.estimates.likelihood_scale if most_likely else self.estimates.scale
        if self.dispersion_model is None:
            return np.full(len(frame), level)
        return np.exp(self.dispersion_model.predictor(frame).link) * (level / self.estimates.scale)

    def dispersion_interval(self, frame: pd.DataFrame, level: float) -> dict[str, Floats]:
        if self.dispersion_model is None:
            raise FreqSevError(
                "A constant dispersion has no interval. For one, fit with dispersion_formula='1'."
            )
        logs = self.dispersion_model.predictor(frame).interval(level, response=False)
        interval = {name: np.exp(values) for name, values in logs.items()}
        return interval | {"se": logs["se"] * interval["fit"]}

    @property
    def rows(self) -> Training:
        """``training``, for work that cannot do without it."""
        if self.training is None:
            raise FreqSevError(
                "This needs the fitted rows, and a model read from a file has none. "
                "Pass data to predict on, or fit the model again."
            )
        return self.training

    @property
    def residual_df(self) -> float:
        """Those of an F test; one under any clusters, or else infinite when the scale is known."""
        if self.statistics.n_clusters is not None:
            return self.statistics.n_clusters - 1
        if traits(self.estimates.family).known_scale:
            return np.inf
        return self.statistics.n_obs - float(self.estimates.edf.sum())

    @cached_property
    def reporting_map(self) -> tuple[list[str], Floats]:
        """The parametric coefficients' names, and the matrix that gives them."""
        return reporting_map(self.design)

    @property
    def sandwiched(self) -> bool:
        """Whether the fit's own covariance is the sandwich."""
        return self.recipe.robust or self.recipe.cluster is not None

    def covariance(self, kind: str | None) -> Floats:
        """In the design's coordinates. Any but the fit's own needs its rows."""
        own = "sandwich" if self.sandwiched else "bayesian"
        if kind is None or choice("kind", kind, KINDS) == own:
            return self.estimates.covariance
        return covariance(self.rows.estimation, kind)

    @property
    def excess_variance(self) -> float | None:
        """How many times the family's variance the scores have, if a robust fit is called for."""
        dispersion = self.statistics.dispersion
        if dispersion is None or self.recipe.robust:
            return None
        return dispersion.over(dispersion.assumed)

    def narrow_intervals(self) -> Iterator[Note]:
        """A note if the intervals rest on a likelihood's scale that is far below the scores'.

        That is the scale of a family that has a parameter too. The others report Pearson's.
        """
        dispersion, family = self.statistics.dispersion, self.estimates.family
        law = traits(family)
        if dispersion is None or self.sandwiched or law.known_scale or law.shape_range is None:
            return
        if ratio := dispersion.over(self.estimates.scale):
            yield Note(
                f"These intervals should be about {ratio**0.5:.2f} times as wide: the response is "
                f"more varied than the {family.name} fit allows. Fit with robust=True."
            )

    def effect(self, name: str) -> Effect:
        """One term, by its label or by a variable in it."""
        return Effect.named(name, self.design, self.estimates)

    def predictor(
        self,
        frame: pd.DataFrame,
        exposure: PerRow | None = None,
        offset: PerRow | None = None,
        experience: bool = True,
    ) -> Predictor:
        """The linear predictor of any rows, with its uncertainty."""
        return new_predictor(self.recipe, self.estimates, frame, exposure, offset, experience)

    @cached_property
    def fitted_predictor(self) -> Predictor:
        """That of the fitted rows, from the fit's own matrix."""
        rows, estimates = self.rows, self.estimates
        link = rows.fixed_link
        variance: Floats = np.zeros(len(link))
        if rows.groups is not None:
            link = link + estimates.group_means[rows.groups]
            variance = estimates.group_variances[rows.groups]
        return Predictor(link, variance, rows.problem.matrix, self.design, estimates)
