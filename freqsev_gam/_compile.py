"""How row loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, and keep the machine code on disk.

    numba writes its cache atomically, beside the source or else in the user's cache folder. Where
    neither can be written, each process compiles for itself. Sums may be reordered, which lets
    them vectorise; infinities and NaN keep their meaning.
    """
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return cast(Callable[P, R], numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Callable[P, R], numba.njit(**options)(function))
