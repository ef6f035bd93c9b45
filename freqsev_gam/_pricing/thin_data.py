"""Guards for the parts of a portfolio that have no claims.

With no claim in a level, the most likely frequency is zero and the severity is unknown. Neither is
a price, so the level is rated as its factor's largest.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._arrays import Floats, Mask
from .._columns import refuse_rows
from .._design.formula import Formula
from .._design.terms import factor_codes
from .._gam.model import GAM
from .._gam.predictor import Predictor

Pooling = dict[str, dict[str, str]]  # by factor, each thin level and the level it is rated as

EXTREME = 50  # times the median rate, or that many times less
_LOOSE, _NO_ESTIMATE = 1.5, 100.0  # standard errors of the log rate


def pool_thin_levels(
    formula: Formula,
    frame: pd.DataFrame,
    exposures: Floats,
    claimed: Mask,
    held_out: pd.DataFrame | None,
) -> Pooling:
    """Send each level with no claim, or found only in the held-out rows, to the largest level."""
    unseen = {} if held_out is None else factor_codes(formula, held_out)
    pooling = {}
    for factor, (codes, labels) in factor_codes(formula, frame).items():
        has_claim = np.bincount(codes[claimed], minlength=len(labels)) > 0
        largest = labels[np.argmax(np.bincount(codes, exposures) * has_claim)]
        rated = {label for label, has in zip(labels, has_claim, strict=True) if has}
        every = labels + (unseen[factor][1] if factor in unseen else [])
        if thin := [label for label in every if label not in rated]:
            pooling[factor] = dict.fromkeys(thin, largest)
    return pooling


def loose_rates(parts: Sequence[GAM], policies: pd.DataFrame) -> Mask:
    """The policies whose rate, the product of the parts, is both extreme and uncertain.

    An extreme rate that is well known is no fault. One with no finite estimate is refused.
    """

    def predictors(rows: pd.DataFrame) -> Iterator[Predictor]:
        for part in parts:
            unit = None if part._recipe.exposure is None else 1.0
            yield part._predictor(rows, exposure=unit, experience=False)

    log_rate = np.sum([predictor.link for predictor in predictors(policies)], axis=0)
    extreme = np.abs(log_rate - np.median(log_rate)) > np.log(EXTREME)
    se = np.zeros(len(policies))
    if extreme.any():
        se[extreme] = np.sqrt(sum(each.variance() for each in predictors(policies.iloc[extreme])))
    refuse_rows(
        policies.index,
        se > _NO_ESTIMATE,
        "The premium has no finite estimate",
        "Those rows have no claims, and the formula gives them a coefficient of their own, "
        "as an interaction or a 0/1 column can. Merge them with other rows, drop that term, or "
        "write the 0/1 column as C(column).",
    )
    return se > _LOOSE
