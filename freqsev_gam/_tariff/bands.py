"""Choosing the edges of a number's bands: round ones that lose least of the model's rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._columns import numbers
from .._errors import FreqSevError, prefixed, whole_number
from .rating_grid import Bands, Grid
from .relativities import Reading, value_weights

_MOST_BANDS = 100
_DIGIT = 0.1  # an edge drops a digit if that adds less than this share of an average band's loss


def asked_bands(grid: Grid, bands: object) -> Bands:
    """The argument ``bands``, by column."""
    if bands is None:
        return {}
    given: dict[Any, Any] = dict(bands) if isinstance(bands, Mapping) else {None: bands}
    found: dict[str, int | Floats] = {}
    if None in given:
        every = given.pop(None)
        if np.ndim(every):
            raise FreqSevError("Edges are for one column, as in bands={'age': [25, 30, 45]}.")
        free = (x for x in grid.sources if grid.is_number(x) and not grid.is_cut(x, grid.terms))
        count = whole_number("bands", every, 1, _MOST_BANDS)
        found = dict.fromkeys((name for name in free if name not in grid.at), count)
    for name, asked in ((str(name), asked) for name, asked in given.items()):
        grid.check_number("bands", name)
        if name in grid.at:
            raise FreqSevError(f"at= and bands= both name {name!r}. Keep one.")
        with prefixed(f"For {name!r}"):
            is_edges = np.ndim(asked)
            found[name] = (
                _edges(asked) if is_edges else whole_number("bands", asked, 1, _MOST_BANDS)
            )
    return found


def _edges(given: object) -> Floats:
    edges = numbers(pd.Series(list(np.ravel(np.array(given, object))), name="edges", dtype=object))
    if not len(edges) or (np.diff(edges) <= 0).any():
        raise FreqSevError(f"the edges {given} must be one or more numbers, in increasing order.")
    return edges


def chosen_edges(grid: Grid, premiums: Floats) -> Bands:
    """The grid's bands, with edges in place of each number of them."""
    counts = {name: asked for name, asked in grid.bands.items() if isinstance(asked, int)}
    views: dict[str, list[tuple[Floats, Floats]]] = {name: [] for name in counts}
    candidates: dict[str, Floats] = {}
    for table in (table for table in grid.tables if counts.keys() & table.axes.keys()):
        cells = Reading(grid, table).changes.sum(axis=0), value_weights(table, premiums)
        for j, (name, axis) in enumerate(table.axes.items()):
            # A pair that cuts the column at edges of its own keeps them, and loses nothing.
            if name in counts and candidates.setdefault(name, axis.key.numbers) is axis.key.numbers:
                size = len(axis.key.numbers) + 1  # without the missing values
                rates, weights = (np.moveaxis(x.reshape(table.shape), j, 0)[:size] for x in cells)
                views[name].append((rates.reshape(size, -1), weights.reshape(size, -1)))
    found = {name: _best(candidates[name], _losses(views[name]), counts[name]) for name in counts}
    return dict(grid.bands) | found


def _losses(views: list[tuple[Floats, Floats]]) -> Floats:
    """At [i, j], what is lost if the narrow bands from i up to j are made one.

    A view is a table's log rates and their weights, with a row for each narrow band. The tables'
    averages over their other columns add up to one curve, and each has a remainder of its own.
    """
    curves = [rates @ (weights.sum(axis=0) / weights.sum()) for rates, weights in views]
    total = _spread(np.sum(curves, axis=0)[:, None], views[0][1].sum(axis=1)[:, None])
    for (rates, weights), curve in zip(views, curves, strict=True):
        total += _spread(rates - curve[:, None], weights)
    return total


def _spread(rates: Floats, weights: Floats) -> Floats:
    """Of each run of rows: the sum over the columns of sum(w r^2) - sum(w r)^2 / sum(w)."""
    result = np.full((len(rates) + 1,) * 2, np.inf)
    for i in range(len(rates)):
        w, wr, wrr = ((weights[i:] * rates[i:] ** k).cumsum(axis=0) for k in range(3))
        result[i, i + 1 :] = np.maximum(wrr - wr**2 / w, 0).sum(axis=1)
    return result


def _best(edges: Floats, losses: Floats, count: int) -> Floats:
    least = _partition(losses, count)[1]
    digits = np.array([0, *map(_digits, edges), 0]) * (_DIGIT * least / count + 1e-12)
    return edges[_partition(losses + digits, count)[0] - 1]


def _digits(edge: float) -> float:
    """Its significant digits, of which a last 5 counts as half. Any edge costs something."""
    digits = f"{abs(edge):.14e}".partition("e")[0].replace(".", "").rstrip("0")
    return max(len(digits) - digits.endswith("5") / 2, 0.5)


def _partition(losses: Floats, count: int) -> tuple[Ints, float]:
    """The inner starts of at most so many runs with the least loss, by Fisher's (1958) method."""
    best, starts = losses[0], []
    for _ in range(count - 1):
        trials = best[:, None] + losses
        starts.append(np.where(trials.min(axis=0) < best, trials.argmin(axis=0), -1))
        best = np.minimum(best, trials.min(axis=0))
    found = [len(best) - 1]
    for start in reversed(starts):
        found += [int(start[found[-1]])] * bool(start[found[-1]] >= 0)
    return np.array(found[:0:-1], int), float(best[-1])
