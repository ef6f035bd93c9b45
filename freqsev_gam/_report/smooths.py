"""Which smooths are needed? Each is tested against a refit in which it is a line."""

from collections import Counter
from functools import partial

import pandas as pd

from .. import plot
from .._design.variables import Quantity
from .._errors import joined
from .._gam.model import GAM
from .._inference.smooths import DOUBTFUL, NEEDED, Trial
from .._validation.comparison import Comparison, curves_of
from ..plot._inputs import counterpart, effect_of
from .page import Finding, Picture, Section, Table

_QUESTION = "Which smooths are needed?"
_METHOD = (
    "Each smooth is set against a refit in which it is linear, or without it if it is a ti(), by a "
    "score test that holds with long tails."
    " Its statistic is the log of the evidence for a curve, and its p-value comes from "
    f"2,000 draws. As there are several tests, a smooth counts as needed only at p < {NEEDED}, and "
    f"as in doubt up to {DOUBTFUL}. Where a line will do, it may be flat: drop1 tells whether the "
    "term is needed at all."
)
_VERDICTS = {
    "needed": "{} should be curved",
    "in doubt": "the curve of {} is in doubt",
    "a line will do": "a line will do for {}",
    "not converged": "{} could not be tested, as a fit has not converged",
}


def smooths(comparison: Comparison) -> Section:
    curves, numbers = curves_of(comparison), Counter[str]()
    trials, pictures = [curve.trial for curve in curves], []
    for curve in curves:
        numbers[part := curve.trial.part] += 1
        pictures += _pictures(f"smooth-{part.lower()}-{numbers[part]}", *curve)
    if not trials:
        why = "The formulas have no s() or te() term, so each GAM is the same as its GLM."
        return Section("Smooths", [why], finding=Finding(_QUESTION, "None was tried.", [why]))
    table = Table("smooths", "Each smooth against a line", pd.DataFrame(trials))
    return Section("Smooths", [_METHOD], [table], pictures, _finding(trials))


def _finding(trials: list[Trial]) -> Finding:
    def terms(verdict: str, part: str | None = None) -> list[str]:
        chosen = (t.term for t in trials if t.verdict == verdict and part in (None, t.part))
        return list(dict.fromkeys(chosen))

    parts_by_text: dict[str, list[str]] = {}
    for part in dict.fromkeys(t.part for t in trials):
        clauses = [
            text.format(joined(terms(v, part))) for v, text in _VERDICTS.items() if terms(v, part)
        ]
        parts_by_text.setdefault("; ".join(clauses), []).append(part)
    evidence = [
        f"In the {joined(parts)} model{'s' * (len(parts) > 1)}, {text}."
        for text, parts in parts_by_text.items()
    ]
    needed = terms("needed")
    if not needed:
        unsure = terms("in doubt") or terms("not converged")
        answer = "None is clearly needed." if unsure else "None. Straight lines fit as well."
    else:
        everywhere = all(t.verdict == "needed" for t in trials if t.term in needed)
        answer = f"{joined(needed)}{'' if everywhere else ', though not in every model'}."
    return Finding(_QUESTION, answer, evidence)


def _pictures(name: str, trial: Trial, linear: GAM, model: GAM) -> list[Picture]:
    """One picture, or none of a term with too many variables to draw."""
    effect = effect_of(model, trial.term)
    variables = effect.term.variables
    numbers = sum(isinstance(variable, Quantity) for variable in variables)
    caption = f"{trial.term} in the {trial.part} model: {trial.verdict}."
    if numbers == len(variables) == 2:
        return [Picture(name, caption, partial(plot.surface, model, trial.term))]
    if numbers > 1:
        return []
    if len(variables) > 1 or counterpart(linear, effect) is None:  # by a factor, or cyclic
        return [Picture(name, caption, partial(plot.partial_residuals, model, trial.term))]
    draw = partial(plot.side_by_side, {"Linear": linear, "Smooth": model}, trial.term, show="bins")
    return [Picture(name, caption, draw, columns=2)]
