"""The terms that two columns can make: a view of the one times a view of the other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from .._arrays import Floats
from .columns import Column, Scale
from .singles import Form
from .working import Working, summed

_BANDS = (3, 6, 12)
_SPLINES = {5: 5, 10: 30, 16: 100}  # each k, and the values that it needs. The larger are for maps.
_K = min(_SPLINES)
_MOST_CELLS = 300
_MOST_CURVES, _CURVE_INFORMATION = 4, 50  # levels that may each have a curve, and what each needs


@dataclass(frozen=True, eq=False)
class View:
    """Functions of a column's codes, with a penalty for each. They can sum to a constant."""

    text: str
    basis: Floats
    constant: Floats
    penalty: Floats | None = None  # None for indicators

    @cached_property
    def products(self) -> Floats:
        return (self.basis[:, :, None] * self.basis[:, None]).reshape(len(self.basis), -1)


@dataclass(frozen=True, eq=False)
class Pair:
    """A term in two columns. It holds the trends of those that it ``replaces``."""

    columns: tuple[Column, Column]
    term: str
    views: tuple[View, View]
    replaces: tuple[Column, ...] = ()
    cost: float = 0.0

    @property
    def size(self) -> int:
        return len(self.views[0].constant) * len(self.views[1].constant)

    @property
    def is_tensor(self) -> bool:
        return all(view.penalty is not None for view in self.views)


def views_of(column: Column, form: Form | None, working: Working) -> list[View]:
    """A factor's levels; or a number's bands, and its splines on the scale of its own form."""
    if not column.scales:
        return [View(column.text, np.eye(column.size), np.ones(column.size))]
    weights, banded = summed(column.codes, working.information), {}
    for starts in (_band_starts(weights, count) for count in _BANDS):
        bands = np.eye(len(starts) + 1)[np.searchsorted(starts, range(column.size), "right")]
        banded[column.cut(starts)] = View(column.cut(starts), bands, np.ones(len(starts) + 1))
    scale = form.scale if form and form.scale else column.scales[0]
    splines = [_spline(scale, k) for k, least in _SPLINES.items() if scale.most_knots >= least]
    return [*banded.values(), *splines]


def _spline(scale: Scale, k: int) -> View:
    functions, penalty = scale.spline(k)
    sizes = np.sqrt(np.mean(functions**2, axis=0))
    basis = np.column_stack([np.ones(len(functions)), functions / sizes])
    penalty = np.append(0, penalty / sizes**2)
    return View(scale.text, basis, np.eye(k)[0], penalty / min(penalty[penalty > 0]))


def _band_starts(weights: Floats, count: int) -> list[int]:
    """Bands of about equal weight. After a heavy value, the others share what is left."""
    below, starts = np.append(0, np.cumsum(weights)), [0]
    for left in range(count, 1, -1):
        target = below[starts[-1]] + (below[-1] - below[starts[-1]]) / left
        starts.append(max(int(np.abs(below - target).argmin()), starts[-1] + 1))
        if starts[-1] >= len(weights):
            break
    return [start for start in starts[1:] if start < len(weights)] or [len(weights) - 1]


def pair_forms(
    two: tuple[Column, Column], views: Mapping[Column, list[View]], working: Working
) -> Iterator[Pair]:
    for a, b in product(*(views[column] for column in two)):
        m, n = len(a.constant), len(b.constant)
        if a.penalty is None and b.penalty is None:
            if m * n <= _MOST_CELLS:
                yield Pair(two, f"credibility({a.text}:{b.text})", (a, b))
        elif a.penalty is None or b.penalty is None:
            curve, (number, factor) = (a, two) if b.penalty is None else (b, two[::-1])
            if len(curve.constant) == _K and _can_have_curves(factor, working):
                term = f"s({curve.text}, by={factor.text})"
                yield Pair(two, term, (a, b), (number,), cost=factor.size - 1.0)
        elif m == n == _K:
            yield Pair(two, f"ti({a.text}, {b.text})", (a, b))
        elif m == n:
            yield Pair(two, f"te({a.text}, {b.text}, k={m})", (a, b), two)


def _can_have_curves(factor: Column, working: Working) -> bool:
    if factor.scales or factor.is_thin or factor.size > _MOST_CURVES:
        return False
    least = summed(factor.codes, working.information).min() / working.sharpening
    return bool(least > _CURVE_INFORMATION)
