"""From the user's arguments to checked arrays and a problem for the solver."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from .._columns import levels, numbers, positive_numbers, refuse_rows
from .._design.smooth import SmoothTerm
from .._design.terms import Design
from .._errors import FreqSevError, listing, suggestion
from .._families import Family, traits
from .._formula.derived import derive

PerRow: TypeAlias = str | ArrayLike  # a column's name, a value for each row, or one for all
Smoothing: TypeAlias = float | Sequence[float | None] | Mapping[str, float] | pd.Series


def per_row(frame: pd.DataFrame, value: PerRow, role: str) -> pd.Series:
    """A column, or an array lined up with the frame."""
    if isinstance(value, str):
        return derive(frame, value)
    if isinstance(value, pd.Series) and not value.index.equals(frame.index):
        raise FreqSevError(
            f"The Series given as {role}= has a different index from the data. "
            "Align the two, or pass its .to_numpy() to match rows by position."
        )
    array = np.array(value)
    if array.shape not in ((), (len(frame),)):
        raise FreqSevError(
            f"{role}= has shape {array.shape}, but the data have {len(frame):,} rows. "
            "Give a column's name, or one value for each row."
        )
    return pd.Series(np.broadcast_to(array, len(frame)), frame.index, name=role, copy=True)


def log_exposure(frame: pd.DataFrame, exposure: PerRow | None) -> Floats:
    if exposure is None:
        return np.zeros(len(frame))
    return np.log(positive_numbers(per_row(frame, exposure, "exposure"), "exposure"))


def cluster_codes(frame: pd.DataFrame, cluster: PerRow) -> Ints:
    codes, labels = levels(per_row(frame, cluster, "cluster"))
    if len(labels) < 2:
        raise FreqSevError(
            f"cluster= has the one value {labels[0]!r}, so there are no groups to compare. "
            "Name a column such as the policy number."
        )
    return codes.astype(np.intp)


def source(value: PerRow | None) -> str | None:
    """How a recipe remembers where an argument of each row came from."""
    return value if value is None or isinstance(value, str) else ""


def checked_response(values: pd.Series, family: Family, weights: Floats) -> tuple[Floats, Family]:
    """The response, and the family with whatever is read off it."""
    y = np.array(numbers(values))
    family, name = traits(family).for_response(y), f"The {family.name} response {values.name!r}"
    for rows, fault, way_out in traits(family).faults(y, weights):
        refuse_rows(values.index, rows, f"{name} {fault}", way_out)
    if np.abs(y).max() > 1e100:
        raise FreqSevError(f"{name} has values beyond 1e100. Rescale it.")
    if y.min() == y.max():
        with np.errstate(divide="ignore"):
            reachable = (
                np.isfinite(traits(family).link(y[:1])[0]) if family.link == "logit" else y[0] > 0
            )
        if not (traits(family).known_scale and reachable):
            raise FreqSevError(
                f"{name} is {y[0]:g} in every row, so there is nothing to fit. "
                "Check the column, and any filter on the rows."
            )
    return y, family


def aliased_names(design: Design) -> list[str]:
    names = []
    for term, span in zip(design.terms, design.spans, strict=True):
        for j in np.flatnonzero(~design.kept[span]).tolist():
            if isinstance(term, SmoothTerm):
                names.append(f"the straight part of {term.copies[j // term.transform.shape[1]]}")
            else:
                names.append(term.names[j])
    return list(dict.fromkeys(names))


def fixed_log_sp(sp: Smoothing | None, labels: list[str]) -> Floats:
    """The log of each smoothing parameter that the user fixed, and NaN for the others."""
    given: list[Any]
    if sp is None:
        return np.full(len(labels), np.nan)
    if isinstance(sp, Mapping | pd.Series):
        for label in set(sp.keys()) - set(labels):
            raise FreqSevError(
                f"sp= names {label!r}, which is no penalty. {suggestion(label, labels)}"
            )
        given = [sp.get(label) for label in labels]
    else:
        given = list(sp) if isinstance(sp, Sequence | np.ndarray) else [sp] * max(len(labels), 1)
    if len(given) != len(labels):
        raise FreqSevError(
            f"sp= needs one value for each penalty, and the model has {len(labels)}"
            + (f": {listing(labels, 10)}." if labels else ". Leave sp out.")
        )
    for value in given:
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) < 1e80):
            raise FreqSevError(
                f"sp={value!r} must be a number from 0 to 1e80, or None to choose it."
            )
    return np.array([np.nan if value is None else np.log(max(value, 1e-12)) for value in given])
