"""Which model predicts best, and is its gain beyond noise?"""

from dataclasses import asdict
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from .. import plot
from .._errors import joined
from .._validation.comparison import BASELINE, RIVALS_LEVEL, Comparison
from .._validation.validation import Validation, balance, best_model
from ..plot._marks import whiskers
from ..plot._style import GREY, finish, level_ticks, pen
from .page import Finding, Picture, Section, Table

_QUESTION = "Which model predicts best?"
_SLIGHT = 1e-4  # of the deviance: two fits of nearly one model can differ surely, yet by nothing
_GUIDE = (
    "The deviance decides which is best. Two models are compared on the same rows, so that most of "
    "the noise cancels. The intervals are at 99%, which allows for picking the best of several. "
    "They take the fitted models as given, so another split can rank close models otherwise."
)


def holdout(comparison: Comparison) -> Section:
    validation = comparison.validation
    if validation is None:
        why = "No rows were held out. To judge the predictions, compare again with a hold-out."
        return Section("Hold-out", [why], finding=Finding(_QUESTION, "That was not tested.", [why]))
    best = best_model(validation)
    rivals = validation.table.index.drop(best)
    gaps = pd.DataFrame(
        [asdict(validation.difference(x, best, level=RIVALS_LEVEL)) for x in rivals]
    )
    gaps["verdict"] = ["within noise" if pd.isna(x) else "worse" for x in gaps.pop("better")]
    gaps = gaps.drop(columns=["metric", "second"]).rename(columns={"first": "model"})

    other = BASELINE if best != BASELINE else "Tweedie GAM"
    tables = [
        Table("holdout", "Scores on the held-out rows", validation.table.reset_index()),
        Table("differences", f"Each model's deviance less that of the {best}", gaps),
        Table("lift", f"Lift of the {best}", validation.lift(best).reset_index(), folded=True),
    ]
    pictures = [
        Picture(
            "differences",
            f"A model whose interval clears zero predicts worse than the {best}.",
            partial(_draw_gaps, gaps, best),
        ),
        Picture(
            "lorenz",
            "The further a curve sags, the better its model tells low risks from high.",
            partial(plot.lorenz, validation, [best, other]),
        ),
        Picture(
            "lift",
            "Lift, in bins of equal exposure. The line should follow the dots.",
            partial(plot.lift, validation, best),
        ),
        Picture(
            "double-lift",
            "Double lift. The better model follows the dots at the ends, where the two disagree.",
            partial(plot.double_lift, validation, best, other),
        ),
    ]
    paragraphs = [
        note
        for note in comparison.notes
        if note.startswith("The hold-out is") or "best log score" in note
    ]
    return Section(
        "Hold-out",
        [*paragraphs, _GUIDE],
        tables,
        pictures,
        _finding(validation, best, gaps, comparison.models[best].level),
    )


def _finding(validation: Validation, best: str, gaps: pd.DataFrame, level: float) -> Finding:
    scores, gaps = validation.table, gaps.set_index("model")
    evidence = []
    if best == BASELINE:
        answer = f"The {BASELINE}. No richer model beats it."
    else:
        gain = gaps.loc[BASELINE]
        share = gain[["estimate", "lower", "upper"]] / scores["deviance"][BASELINE]
        if gain["verdict"] != "worse":
            answer = f"The {best}, but its gain is within noise."
        elif share["estimate"] < _SLIGHT:
            answer = f"The {best}, but its gain is too small to matter."
        else:
            answer = f"The {best}, and its gain is beyond noise."
        evidence.append(
            f"On {len(validation.predictions):,} held-out rows its deviance is "
            f"{share['estimate']:.2%} below that of the {BASELINE}, with a 99% interval of "
            f"{share['lower']:.2%} to {share['upper']:.2%}. Its Gini is "
            f"{scores['gini'][best]:.3f}, against {scores['gini'][BASELINE]:.3f}."
        )
    close = gaps.index[gaps["verdict"] != "worse"]
    if len(close) == len(gaps):
        evidence.append("The hold-out cannot tell it from any other model.")
    elif len(close):
        evidence.append(f"The hold-out cannot tell it from the {joined(close)}.")
    else:
        evidence.append("It beats every other model beyond noise.")
    return Finding(
        _QUESTION,
        answer,
        [*evidence, f"{_balance(validation, best)} On the fitted rows they are {level:.1%}."],
    )


def _balance(validation: Validation, model: str) -> str:
    ratio, se = balance(validation, model)
    return (
        f"Its premiums add up to {ratio:.0%} of the held-out losses, with a standard error "
        f"of {se:.0%}."
    )


def _draw_gaps(gaps: pd.DataFrame, best: str, ax: Axes) -> None:
    ends = gaps[["estimate", "lower", "upper"]].to_numpy().T
    whiskers(ax, range(len(gaps)), *ends, **pen(0, label="Difference, 99% interval"))
    ax.axhline(0, color=GREY, linewidth=1)
    level_ticks(ax, gaps["model"])
    finish(ax, "", f"Deviance less the {best}'s")
