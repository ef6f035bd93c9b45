"""Which rows of a book are held out: at random, or from some time on."""

from numbers import Real

import numpy as np
import pandas as pd

from .._arrays import Mask
from .._columns import column, holds_numbers, levels, numbers, refuse_rows
from .._errors import FreqSevError, counted, whole_number
from .._formula.dates import day_order, read_dates


def at_random(frame: pd.DataFrame, test_size: float, seed: int, group: str | None) -> Mask:
    if not isinstance(test_size, Real) or not 0 < test_size < 1:
        raise FreqSevError(f"test_size={test_size!r} must be a share between 0 and 1.")
    seed = whole_number("seed", seed, 0)
    units = np.arange(len(frame)) if group is None else levels(column(frame, group))[0]
    n_units = int(units.max()) + 1
    n_test = round(test_size * n_units)
    if not 0 < n_test < n_units:
        raise FreqSevError(
            f"test_size={test_size:.3g} of {counted(n_units, 'group' if group else 'row')} "
            "leaves one part empty. Choose a share nearer to a half, or use more data."
        )
    return np.random.default_rng(seed).permutation(n_units)[units] < n_test


def from_then_on(frame: pd.DataFrame, by: str | None, at: object, dayfirst: bool | None) -> Mask:
    """``by`` holds numbers or dates. With dates, a year alone stands for its first day."""
    if by is None or at is None:
        raise FreqSevError("Give by= and at=: a column of years or dates, and the first held out.")
    values = column(frame, by)
    refuse_rows(
        frame.index, values.isna().to_numpy(), f"Column {by!r} is missing", "Fill in or drop them."
    )
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if holds_numbers(values):
        times, first = pd.Series(numbers(values)), pd.to_numeric(str(at), errors="coerce")
        if np.isnan(first):
            raise FreqSevError(f"at={at!r} must be a number, as the values of {by!r} are.")
    else:
        day = pd.Series([f"{at}-01-01" if len(str(at)) == 4 else str(at)], name="at")
        dayfirst = day_order([values]) if dayfirst is None else dayfirst
        times, day = read_dates([values, day], dayfirst)
        first = day.iloc[0]
    held_out: Mask = (times >= first).to_numpy()
    if held_out.all() or not held_out.any():
        low, high = (
            str(x).removesuffix(" 00:00:00").removesuffix(".0") for x in times.agg(["min", "max"])
        )
        raise FreqSevError(
            f"at={at!r} leaves one part empty. Choose a value of {by!r} after {low}, up to {high}."
        )
    return held_out
