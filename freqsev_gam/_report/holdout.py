"""Which model should be used, and what does the hold-out say of the others?"""

from dataclasses import asdict
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from .. import plot
from .._validation.comparison import Comparison, rivals_of
from .._validation.recommendation import fault
from .._validation.validation import Validation, balance
from ..plot._marks import whiskers
from ..plot._style import GREY, finish, level_ticks, pen
from .page import Finding, Picture, Section, Table

_QUESTION = "Which model should be used?"
_GUIDE = (
    "The tests point to a model. It is recommended unless it has not converged, its level is off, "
    "or a sound model beats its deviance beyond noise. The intervals allow for the noise of the "
    "held-out rows and for that of the fits, and they hold at 95% for all the pairs of models at "
    "once, which allows for picking the best of several."
)


def holdout(comparison: Comparison) -> Section:
    rivals, choice, models = rivals_of(comparison), comparison.recommended, comparison.models
    if rivals is None:
        why = "No rows were held out. To judge the predictions, compare again with a hold-out."
        finding = Finding(_QUESTION, f"The {choice}.", comparison.reasons)
        return Section("Hold-out", [why], finding=finding)
    validation, others = rivals.validation, [name for name in models if name != choice]
    found = [rivals.gap(name, choice) for name in others]
    gaps = pd.DataFrame(map(asdict, found))
    verdicts = {None: "within noise", choice: "worse"}
    gaps["verdict"] = [
        fault(name, models, rivals) or verdicts.get(gap.better, "better")
        for name, gap in zip(others, found, strict=True)
    ]
    gaps = gaps.drop(columns=["metric", "second", "better"]).rename(columns={"first": "model"})

    other = others[0] if others[0] == next(iter(models)) else others[-1]
    tables = [
        Table("holdout", "Scores on the held-out rows", validation.table.reset_index()),
        Table("differences", f"Each model's deviance less that of the {choice}", gaps),
        Table("lift", f"Lift of the {choice}", validation.lift(choice).reset_index(), folded=True),
    ]
    pictures = [
        Picture(
            "differences",
            f"A model whose interval is above zero predicts worse than the {choice}.",
            partial(_draw_gaps, gaps, choice),
        ),
        Picture(
            "lorenz",
            "The further a curve sags, the better its model tells low risks from high.",
            partial(plot.lorenz, validation, [choice, other]),
        ),
        Picture(
            "lift",
            "Lift, in bins of equal exposure. The line should follow the dots.",
            partial(plot.lift, validation, choice),
        ),
        Picture(
            "double-lift",
            "Double lift. The better model follows the dots at the ends, where the two disagree.",
            partial(plot.double_lift, validation, choice, other),
        ),
    ]
    paragraphs = [
        note
        for note in comparison.notes
        if note.startswith("The hold-out is") or "best log score" in note
    ]
    evidence = [*comparison.reasons, _balance(validation, choice)]
    finding = Finding(_QUESTION, f"The {choice}.", evidence)
    return Section("Hold-out", [*paragraphs, _GUIDE], tables, pictures, finding)


def _balance(validation: Validation, model: str) -> str:
    ratio, se = balance(validation, model)
    ours, seen = ("premiums", "losses") if validation.target == "loss" else ("counts", "claims")
    error = f"with a standard error of {se:.0%}"
    return f"Its {ours} add up to {ratio:.0%} of the held-out {seen}, {error}."


def _draw_gaps(gaps: pd.DataFrame, best: str, ax: Axes) -> None:
    ends = gaps[["estimate", "lower", "upper"]].to_numpy().T
    whiskers(ax, range(len(gaps)), *ends, **pen(0, label="Difference, with its interval"))
    ax.axhline(0, color=GREY, linewidth=1)
    level_ticks(ax, gaps["model"])
    finish(ax, "", f"Deviance less the {best}'s")
