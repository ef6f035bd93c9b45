"""Notes on rows that are priced far from anything that the fit saw."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import describe_rows
from .._design.variables import Quantity, Values
from .._errors import Note
from .._gam.model import GAM, regression_of
from .._losses.laws import CompoundLaw


def far_values(
    regressions: Iterable[GAM], frame: pd.DataFrame, outcomes: tuple[str, ...]
) -> Iterator[Note]:
    """Of numbers beyond the fitted range by more than its width, as after a change of units."""
    ends: dict[str, list[float]] = {}
    for model in regressions:
        for term in regression_of(model).design.terms:
            for variable in term.variables:
                if isinstance(variable, Quantity) and not set(outcomes) & set(variable.columns):
                    ends.setdefault(variable.expression, []).extend(
                        [variable.lower, variable.upper]
                    )
    values = Values(frame)
    for text, seen in ends.items():
        low, high, x = min(seen), max(seen), values.numbers(text)
        far = np.abs(x - np.clip(x, low, high)) > high - low
        if far.any():
            yield Note(
                f"In {describe_rows(frame.index, far)}, {text} is far outside the fitted range of "
                f"{low:.6g} to {high:.6g}, as with {x[far][0]:.6g}, so the premium is a guess. "
                "Check its units, and any code for a missing value."
            )


def far_counts(law: CompoundLaw, largest: int, index: pd.Index) -> Iterator[Note]:
    """Of premiums that apply beta_N to counts that the data never showed."""
    if not law.beta_n or law.max_count is not None:
        return
    typical: Floats
    if law.beta_n > 0:  # the mean count, weighted by loss
        with np.errstate(invalid="ignore"):  # an infinite premium has its own note
            typical, limit = np.divide(law.tilted(2, 1), law.tilted(1, 1)), 2 * largest
    else:  # the loss then comes from the low counts, and vanishes as the exposure grows
        typical, limit = law.counts.moment(1), largest
    beyond = typical > limit
    if beyond.any():
        yield Note(
            f"The premium of {describe_rows(index, beyond)} rests on counts of up to "
            f"{typical[beyond].max():.3g}, and each claim multiplies the mean claim by "
            f"{np.exp(law.beta_n):.3g}. The largest count seen was {largest}. Price a fleet one "
            "risk to a row, or fit with a cap such as max_count=5."
        )


def low_counts(law: CompoundLaw, smallest: int, index: pd.Index) -> Iterator[Note]:
    """Of premiums whose claims come far fewer to a row than those that beta_N was fitted to."""
    if not law.beta_n or smallest <= 2:
        return
    typical = law.counts.moment(2) / law.counts.moment(1)  # in the row of a typical claim
    below = typical < smallest / 2
    if below.any():
        yield Note(
            f"The premium of {describe_rows(index, below)} rests on counts as low as "
            f"{typical.min():.3g}, but nearly all the fitted claims came {smallest:,} or more to a "
            "row, so beta_N is applied far outside its data. If the fitted rows were rating cells, "
            "fit them again with rows='cells'."
        )
