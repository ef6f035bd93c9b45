"""The arguments of ``Portfolio`` that name its columns: checked, read and recorded."""

import inspect
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import column
from .._errors import FreqSevError
from .ledger import Audit


def check_roles(frame: pd.DataFrame, **roles: str | None) -> None:
    """Each role that is given must name a column of its own."""
    if len(frame) == 0:
        raise FreqSevError("The portfolio has no rows.")
    taken: dict[object, str] = {}
    for role, name in roles.items():
        if name is None:
            continue
        if not isinstance(name, str | Integral):
            raise FreqSevError(f"{role}= takes the name of a column, not {type(name).__name__}.")
        other = taken.setdefault(column(frame, name).name, role)
        if other != role:
            raise FreqSevError(
                f"{other}= and {role}= both name {name!r}. Each needs its own column."
            )


def check_outcomes(count: object, total: object, average: object, cap: object) -> None:
    if total is not None and average is not None:
        raise FreqSevError(
            "Give exactly one of total= (the sum of a row's claims) and average= (their mean)."
        )
    if count is None and total is None:
        raise FreqSevError(
            "Name the column with the number of claims as count=, or that with their sum as "
            "total=, or both. An average= needs count=."
        )
    if cap is not None and total is None and average is None:
        raise FreqSevError("cap= limits the amounts, and the book has none. Name them as total=.")


def read_outcomes(
    frame: pd.DataFrame, count: str | None, total: str | None, average: str | None, audit: Audit
) -> tuple[Floats, Floats]:
    """The counts and the totals. Where the book lacks one, the other gives a stand-in."""
    if count is None:
        totals = audit.read_amounts(column(frame, total), "total")
        return np.sign(np.maximum(totals, 0)), totals
    counts = audit.read_counts(column(frame, count))
    if average is not None:
        averages = audit.read_amounts(column(frame, average), "average", ~(counts > 0))
        return counts, averages * np.maximum(counts, 1)
    return counts, counts if total is None else audit.read_amounts(column(frame, total), "total")


def not_at_default(options: dict[str, Any], function: Callable[..., object]) -> dict[str, object]:
    """The arguments that are not at their defaults, as plain data."""
    defaults = inspect.signature(function).parameters
    return {
        name: str(x) if isinstance(x, Integral) and not isinstance(x, bool) else x
        for name, x in options.items()
        if x is not None and (name not in defaults or x != defaults[name].default)
    }
