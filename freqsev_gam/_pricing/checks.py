"""Checks that several pricing functions share, and context for their errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import FreqSevError
from .portfolio import Portfolio

_HIGHEST_PROBABILITY = 1 - 1e-7  # the sums over N are good to about 1e-10


@contextmanager
def prefixed(context: str, advice: str = "") -> Iterator[None]:
    """Say which of several fits an error came from."""
    try:
        yield
    except FreqSevError as error:
        raise type(error)(f"{context}: {error} {advice}".rstrip()) from None


def check_portfolio(name: str, value: object) -> None:
    if not isinstance(value, Portfolio):
        raise FreqSevError(
            f"{name} must be a Portfolio, not {type(value).__name__}. Say what the columns mean "
            "first: Portfolio(data, count=..., total=..., exposure=...)."
        )


def check_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FreqSevError(f"{name}={value!r} must be a whole number, {least} or more.")


def probabilities(q: ArrayLike) -> Floats:
    """The levels of a quantile or a tail mean, as an array."""
    levels = _floats(q)
    if not ((levels >= 0) & (levels <= _HIGHEST_PROBABILITY)).all():
        raise FreqSevError(f"q must lie from 0 to {_HIGHEST_PROBABILITY}, such as 0.995.")
    return levels


def amounts(x: ArrayLike) -> Floats:
    """The points of a cdf or a density, as an array."""
    points = _floats(x)
    if np.isnan(points).any():
        raise FreqSevError("The amounts x must be numbers, with none missing.")
    return points


def _floats(values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)
