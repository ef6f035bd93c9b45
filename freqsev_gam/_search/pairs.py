"""The pairs worth having. Each is judged by what it adds to its own two margins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, product

import numpy as np

from .._arrays import Floats
from .columns import Column
from .evidence import Evidence, Trial, prior_cost
from .singles import Form
from .working import Working, crossed, summed

_BANDS = (3, 6, 12)
_SPLINES = {5: 5, 10: 30, 16: 100}  # each k, and the codes that it needs. The larger are for maps.
_K = min(_SPLINES)
_MOST_CELLS, _FIRST_CELLS = 300, 40  # larger forms are tried only where a small one shows promise
_PROMISE = 1.0
_MOST_CURVES, _CURVE_INFORMATION = 4, 50  # levels that may each have a curve, and what each needs
_FORMS = 1.0  # the price of choosing among a pair's forms
_MOST_PAIRS, _MOST_COEFFICIENTS = 20, 900
_TENSOR_ROWS = 500_000  # A tensor costs as much as 16 factors. They are kept to this over the rows.


@dataclass(frozen=True, eq=False)
class _View:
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
    views: tuple[_View, _View]
    replaces: tuple[Column, ...] = ()
    cost: float = 0.0

    @property
    def size(self) -> int:
        return len(self.views[0].constant) * len(self.views[1].constant)

    @property
    def is_tensor(self) -> bool:
        return all(view.penalty is not None for view in self.views)


class _Contrasts:
    """A pair's coefficients less their regression on its margins, scaled to a unit prior."""

    def __init__(self, pair: Pair, weights: Floats) -> None:
        self.pair, (a, b) = pair, pair.views
        m, n = len(a.constant), len(b.constant)
        sums = (a.products.T @ weights @ b.products).reshape(m, m, n, n)
        gram = sums.transpose(0, 2, 1, 3).reshape(m * n, m * n)
        margins = np.hstack([np.kron(np.eye(m), b.constant).T, np.kron(a.constant, np.eye(n)).T])
        inner = np.linalg.pinv(margins.T @ gram @ margins, rcond=1e-10, hermitian=True)
        basis = np.eye(m * n) - margins @ inner @ (margins.T @ gram)
        penalties = [np.zeros(len(v.constant)) if v.penalty is None else v.penalty for v in (a, b)]
        # A product of straight parts has no penalty. It is taken to be as large as the first bend.
        basis /= np.sqrt(np.add.outer(*penalties).ravel() + 0.2)
        information = basis.T @ gram @ basis
        spread = information.trace() / weights.sum()
        unit = spread**-0.5 if spread > 1e-9 else 0.0
        self._basis, self._trial = basis * unit, Trial(information * unit**2)

    def weigh(self, scores: Floats) -> Evidence:
        a, b = self.pair.views
        return self._trial.weigh((a.basis.T @ scores @ b.basis).ravel() @ self._basis)

    def effect(self, found: Evidence) -> Floats:
        """In each row."""
        (a, b), (first, second) = self.pair.views, self.pair.columns
        table = (
            a.basis @ (self._basis @ found.coefficients).reshape(len(a.constant), -1) @ b.basis.T
        )
        return table[first.codes, second.codes]


@dataclass
class Pairs:
    columns: Sequence[Column]
    forms: dict[Column, Form]
    gains: dict[Pair, float] = field(default_factory=dict)

    def add(self, working: Working) -> bool:
        """Take the best pair, take its effect out of the scores, and go on. False if none is."""
        views = {column: self._views(column, working) for column in self.columns}
        taken = {pair.columns for pair in self.gains}
        left = [two for two in combinations(self.columns, 2) if two not in taken]
        trials = {two: _promising(list(_forms(*two, views, working)), working) for two in left}
        score, before = working.score, len(self.gains)
        while len(self.gains) < _MOST_PAIRS:
            cost = _FORMS + prior_cost(len(self.gains), len(left) - len(self.gains) + before - 1)
            options = []
            for two, own in trials.items():
                own[:] = [trial for trial in own if self._allows(trial.pair)]
                table = crossed(*two, score) if own else np.zeros(0)
                options += [(trial, trial.weigh(table)) for trial in own]
            options = [(x, found) for x, found in options if found.gain - x.pair.cost > cost]
            # The main effects have already taken part of any map, which makes bands look better.
            mapped = {x.pair.columns for x, _ in options if len(x.pair.replaces) == 2}
            options = [o for o in options if o[0].pair.is_tensor or o[0].pair.columns not in mapped]
            if not options:
                break
            best, found = max(options, key=lambda option: option[1].gain - option[0].pair.cost)
            self.gains[best.pair] = found.gain
            score = score - working.information * best.effect(found)
            del trials[best.pair.columns]
        return len(self.gains) > before

    def _allows(self, pair: Pair) -> bool:
        chosen = [*self.gains, pair]
        replaced = [column for each in chosen for column in each.replaces]
        tensors = sum(each.is_tensor for each in chosen)
        return (
            len(set(replaced)) == len(replaced)
            and sum(each.size for each in chosen) <= _MOST_COEFFICIENTS
            and tensors <= max(_TENSOR_ROWS / len(pair.columns[0].codes), 1)
        )

    def _views(self, column: Column, working: Working) -> list[_View]:
        if not column.scales:
            return [_View(column.text, np.eye(column.size), np.ones(column.size))]
        weights, views = summed(column.codes, working.information), {}
        for count in _BANDS:
            starts = _band_starts(weights, count)
            bands = np.eye(len(starts) + 1)[np.searchsorted(starts, range(column.size), "right")]
            views[column.cut(starts)] = _View(column.cut(starts), bands, np.ones(len(starts) + 1))
        form = self.forms.get(column)
        scale = form.scale if form and form.scale else column.scales[0]
        splines = []
        for k in (k for k, least in _SPLINES.items() if scale.distinct >= least):
            functions, penalty = scale.spline(k)
            sizes = np.sqrt(np.mean(functions**2, axis=0))
            basis = np.hstack([np.ones((column.size, 1)), functions / sizes])
            penalty = np.append(0, penalty / sizes**2)
            splines.append(
                _View(scale.text, basis, np.eye(k)[0], penalty / min(penalty[penalty > 0]))
            )
        return [*views.values(), *splines]


def _band_starts(weights: Floats, count: int) -> list[int]:
    """Bands of about equal weight. After a heavy value, the others share what is left."""
    below, starts = np.append(0, np.cumsum(weights)), [0]
    for left in range(count, 1, -1):
        target = below[starts[-1]] + (below[-1] - below[starts[-1]]) / left
        starts.append(max(int(np.abs(below - target).argmin()), starts[-1] + 1))
        if starts[-1] >= len(weights):
            break
    return [start for start in starts[1:] if start < len(weights)] or [len(weights) - 1]


def _forms(
    first: Column, second: Column, views: dict[Column, list[_View]], working: Working
) -> Iterator[Pair]:
    two = first, second
    for a, b in product(views[first], views[second]):
        m, n = len(a.constant), len(b.constant)
        if a.penalty is None and b.penalty is None:
            if m * n <= _MOST_CELLS:
                yield Pair(two, f"credibility({a.text}:{b.text})", (a, b))
        elif a.penalty is not None and b.penalty is not None:
            if m == n == _K:
                yield Pair(two, f"ti({a.text}, {b.text})", (a, b))
            elif m == n:
                yield Pair(two, f"te({a.text}, {b.text}, k={m})", (a, b), two)
        else:
            (number, curve), (factor, _) = sorted(
                zip(two, (a, b), strict=True), key=lambda each: each[1].penalty is None
            )
            is_few = (
                not (factor.scales or factor.is_thin)
                and factor.size <= _MOST_CURVES
                and len(curve.basis.T) == _K
            )
            if (
                is_few
                and summed(factor.codes, working.information).min()
                > _CURVE_INFORMATION * working.sharpening
            ):
                term = f"s({curve.text}, by={factor.text})"
                yield Pair(two, term, (a, b), (number,), cost=factor.size - 1.0)


def _promising(forms: list[Pair], working: Working) -> list[_Contrasts]:
    if not forms:
        return []
    weights, scores = (crossed(*forms[0].columns, x) for x in (working.information, working.score))
    small = max(_FIRST_CELLS, min(pair.size for pair in forms))
    trials = [_Contrasts(pair, weights) for pair in forms if pair.size <= small]
    if max(trial.weigh(scores).gain for trial in trials) < _PROMISE:
        return []
    return trials + [_Contrasts(pair, weights) for pair in forms if pair.size > small]
