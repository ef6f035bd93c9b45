"""A candidate column as a code for each row, so that the search can work on small tables."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._columns import level_label
from .._design.smooth import learn_smooth
from .._design.variables import Factor, Values
from .._errors import FreqSevError
from .._formula.bands import roundest
from .._formula.calls import Call, call
from .._formula.expression import expression

MOST_LEVELS = 1000
_MOST_VALUES = 200  # a number with more is binned
_SKEWED = 1.0
# The outer rows of this share are a long tail if they add this much to the range of the rest.
_TAIL, _LONG = 0.002, 0.5
_EVEN = 1e-7  # the least gap between knots, as a share of their range
_LEAST_KEPT = 10  # codes between two limits


@dataclass(frozen=True, eq=False)
class Scale:
    """A number or its log: how a formula spells it, and its mean in each code."""

    text: str
    points: Floats
    _splines: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def most_knots(self) -> int:
        """Its distinct points; or two, for a line alone, if they are too uneven for a spline."""
        distinct = np.unique(self.points)
        gaps = np.diff(np.quantile(distinct, np.linspace(0, 1, 20)))
        return len(distinct) if gaps.min() >= _EVEN * gaps.sum() else 2

    def spline(self, k: int) -> tuple[Floats, Floats]:
        """The centred functions of ``s(text, k=k)`` at the points, and their penalty."""
        if k not in self._splines:
            values = Values(pd.DataFrame({"x": self.points}))
            term, _ = learn_smooth(call(f"s(x, k={k})"), None, values, False, False)
            functions = term.splines[0].dense(self.points) @ term.transform
            self._splines[k] = functions, term.diagonals[0]
        return self._splines[k]


@dataclass(frozen=True, eq=False)
class Column:
    """A factor has no ``scales``. A number's code j + 1 starts at ``edges[j]``."""

    name: str
    text: str  # as a term of its own
    codes: Ints
    scales: tuple[Scale, ...] = ()  # the one to prefer comes first
    edges: tuple[float, ...] = ()
    is_binned: bool = False
    shapes: tuple[str, ...] = ()
    is_thin: bool = False  # some code has no claim, and so cannot be rated alone

    @cached_property
    def size(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def is_usable(self) -> bool:
        return self.size >= (3 if self.shapes else 2)

    def cut(self, starts: list[int]) -> str:
        """The term whose bands start at these codes."""
        return f"cut({self.text}, [{', '.join(level_label(self.edges[j - 1]) for j in starts)}])"


def coded(
    name: str, term: Call, values: Values, shapes: tuple[str, ...], whole: Column | None = None
) -> Column:
    """``term`` is the column, or ``C`` of it.

    ``whole`` is the same column in all the rows that must be priced, whose scales these keep.
    """
    text = term.arguments[0]
    if values.is_factor(term):
        factor = Factor.learn(values, term, {})
        if shapes:
            raise FreqSevError(f"shapes= names {name!r}, which is a factor. A shape is a number's.")
        if len(factor.levels) > MOST_LEVELS:
            raise FreqSevError(
                f"Column {name!r} has {len(factor.levels):,} levels, and the search takes up to "
                f"{MOST_LEVELS:,}. Group them, as postcodes into districts; or give coordinates."
            )
        return Column(name, f"C({text})" if term.function else text, factor.codes(values))

    x = values.numbers(text)
    distinct = np.unique(x)
    is_binned = len(distinct) > _MOST_VALUES
    edges = _round_edges(x) if is_binned else distinct[1:]
    used, codes = np.unique(np.searchsorted(edges, x, side="right"), return_inverse=True)
    starts, rows = np.append(x.min(), edges[used[1:] - 1]), np.bincount(codes)
    # A log or a limit keeps a direction, but no curvature.
    is_curved = {"convex", "concave"} & set(shapes)
    limited = (_limited(form, text, x, starts, rows, is_binned) for form in _forms(x))
    own = [text] if is_curved else limited
    spellings = own if whole is None else [scale.text for scale in whole.scales]
    scales = [Scale(each, _means(codes, values.numbers(each))) for each in spellings]
    return Column(name, text, codes, tuple(scales), tuple(starts[1:].tolist()), is_binned, shapes)


def _means(codes: Ints, x: Floats) -> Floats:
    """By code. Where a code has one value, it is exactly that."""
    some = np.zeros(codes.max() + 1)
    some[codes] = x
    return some + np.bincount(codes, x - some[codes]) / np.bincount(codes)


def _forms(x: Floats) -> list[str]:
    """The scales to try, as patterns. A skewed number has its log first."""
    distinct = np.unique(x)
    if x.min() < 0 or len(distinct) < 3 or np.mean((x - x.mean()) ** 3) <= _SKEWED * x.std() ** 3:
        return ["{}"]
    if x.min() > 0:
        return ["log({})", "{}"]
    shift = 10 ** np.floor(np.log10(np.median(distinct))) if (distinct % 1).any() else 1.0
    return [f"log({{}} + {level_label(shift)})", "{}"]


def _limited(form: str, text: str, x: Floats, starts: Floats, rows: Ints, is_binned: bool) -> str:
    """A few rows far out would get a rate by extrapolation alone. They get that at a limit."""
    share = np.cumsum(rows) / len(x)
    tail = max(_TAIL, 2.5 / len(x))
    first, last = np.searchsorted(share, [tail, 1 - tail]).tolist()
    first += is_binned  # a limit is the inner end of its bin
    if last - first >= _LEAST_KEPT:
        limits = np.array([x.min(), starts[first], starts[last], x.max()])
        below, kept, above = np.diff(expression(form.format("x")).at({"x": limits}))
        if below > _LONG * kept and share[first - 1] < 10 * tail:
            text = f"maximum({text}, {level_label(limits[1])})"
        if above > _LONG * kept:
            text = f"minimum({text}, {level_label(limits[2])})"
    return form.format(text)


def _round_edges(x: Floats) -> Floats:
    """The roundest number between each two quantiles."""
    quantiles = np.unique(np.quantile(x, np.linspace(0, 1, _MOST_VALUES), method="lower"))
    return np.array(list(map(roundest, quantiles[:-2].tolist(), quantiles[1:-1].tolist())))
