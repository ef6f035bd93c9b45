"""Is each smooth needed? A test against a refit in which it is a line, with a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._errors import Notes
from .._gam.diagnostics import precisions
from .._gam.model import GAM, regression_of
from .._gam.tables import f_tail
from .anova import observed_drop
from .refits import candidate

# Below these p-values a curve is needed, or in doubt. The test runs liberal, so the bar is high.
NEEDED, DOUBTFUL = 0.01, 0.05


class Trial(NamedTuple):
    part: str
    term: str
    edf: float
    df: float
    statistic: float
    p_value: float
    verdict: str


def linear_refits(model: GAM, notes: Notes) -> Iterator[tuple[str, GAM]]:
    formula = regression_of(model).formula
    for term in formula.terms:
        if term.kind == "smooth":
            yield term.label, candidate(model, formula.linearised(term), notes)


def trial(part: str, label: str, linear: GAM, model: GAM) -> Trial:
    """The test of ``anova``, made safe against claims with heavier tails than the family's."""
    drop = observed_drop(linear, model)
    statistic = max(drop.scaled, 0) / _inflation(linear, model)
    p_value = float(f_tail(statistic, max(drop.df, 1), regression_of(model).residual_df))
    verdict = (
        "needed" if p_value < NEEDED else "in doubt" if p_value < DOUBTFUL else "a line will do"
    )
    if not (linear.converged and model.converged):
        p_value, verdict = np.nan, "not converged"
    return Trial(
        part, label, regression_of(model).effect(label).edf, drop.df, statistic, p_value, verdict
    )


def _inflation(linear: GAM, model: GAM) -> float:
    """How many times noisier the rows are than the model allows: 1 or more.

    That is measured over all rows, by Pearson's statistic, and over those where the two fits
    differ, by the sandwich variance of the score. The second catches a curve that bends to meet
    one huge claim.
    """
    overall = (model.residuals("pearson") ** 2).sum() / (model.n_obs - model.edf)
    gap = (
        precisions(regression_of(linear))
        * (model.predict(kind="link") - linear.predict(kind="link")) ** 2
    )
    local = gap @ linear.residuals("pearson") ** 2 / max(gap.sum(), 1e-300)
    return float(max(overall / model.scale, local / model.scale, 1))
