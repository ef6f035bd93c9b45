"""Checks of a study's settings. Each error names its key."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real

from .._errors import FreqSevError, suggestion


def real(key: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """A number strictly between limits."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise FreqSevError(f"{key}={value!r} must be a number, such as 0.1, without quotes.")
    if not above < float(value) < below:
        raise FreqSevError(f"{key}={value!r} must lie above {above:g} and below {below:g}.")
    return float(value)


def table(key: str, value: object, known: Iterable[str]) -> dict[str, object]:
    """A table of settings with no stray key."""
    known = list(known)
    if not isinstance(value, Mapping):
        raise FreqSevError(f"{key}={value!r} must be a table with keys among {', '.join(known)}.")
    for name in value:
        if name not in known:
            raise FreqSevError(f"{name!r} is not a key of {key}. {suggestion(name, known)}")
    return dict(value)
