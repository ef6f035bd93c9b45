"""Is each smooth needed? The score test against a refit in which it is a line, with a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._errors import Notes
from .._gam.model import GAM, regression_of
from .refits import candidate
from .score import score_test

# Below these p-values a curve is needed, or in doubt. A report has many, so the bar is high.
NEEDED, DOUBTFUL = 0.01, 0.05


class Trial(NamedTuple):
    part: str
    term: str
    edf: float
    statistic: float
    p_value: float
    verdict: str


def linear_refits(model: GAM, notes: Notes) -> Iterator[tuple[str, GAM]]:
    formula = regression_of(model).formula
    for term in formula.terms:
        if term.calls[0].curve:
            yield term.label, candidate(model, formula.null_of(term), notes)


def trial(part: str, label: str, linear: GAM, model: GAM) -> Trial:
    test = score_test(linear, model)
    p_value = test.p_value
    verdict = (
        "needed" if p_value < NEEDED else "in doubt" if p_value < DOUBTFUL else "a line will do"
    )
    if not (linear.converged and model.converged):
        p_value, verdict = np.nan, "not converged"
    edf = regression_of(model).effect(label).edf
    return Trial(part, label, edf, test.statistic, p_value, verdict)
