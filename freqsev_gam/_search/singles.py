"""The form of each column by itself. Each in turn takes its best, given the forms of the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy import linalg

from .._arrays import Floats
from .columns import Column, Scale
from .evidence import Trial, averaged, log_factors, prior_cost
from .working import Working, crossed

# What each part of a form must gain, beyond what the column must.
_CURVE, _JUMPS, _RAW_SCALE = 0.5, 2.0, 2.0
_K, _LARGE_K, _CROWDED = 10, 20, 5.0  # a curve with more edf than that gets the larger basis
_FULL_CREDIBILITY = 0.85  # a factor whose every level has this much is not shrunk
_MOST_SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Form:
    """A column's ``trend``, a line or a curve, and its ``levels``: a factor, jumps or a step.

    ``basis`` has their functions of the codes, with coefficients that are N(0, 1) a priori.
    """

    basis: Floats
    trend: str | None = None
    scale: Scale | None = None
    levels: str | None = None
    gain: float = 0.0
    cost: float = 0.0

    @property
    def terms(self) -> list[str]:
        return [term for term in (self.trend, self.levels) if term]


@dataclass(frozen=True, eq=False)
class _Partial:
    """A form so far, and the score and information that it and the other columns leave by code."""

    form: Form
    score: Floats
    information: Floats
    share: Floats  # of the book's information
    edf: float = 0.0  # of the last part

    def plus(self, basis: Floats, cost: float = 0.0, **names: object) -> "_Partial":
        basis = basis - self.share @ basis
        basis /= max(np.sqrt(self.share @ np.square(basis).sum(axis=1)), 1e-300)
        cross = self.information @ basis
        own = basis.T @ cross
        found = Trial(own).weigh(self.score @ basis)
        inverse = np.linalg.inv(own + np.eye(len(own)) / found.variance)
        form = replace(
            self.form,
            basis=np.hstack([self.form.basis, basis * found.variance**0.5]),
            gain=self.form.gain + found.gain,
            cost=self.form.cost + cost,
            **names,  # type: ignore[arg-type]
        )
        left = self.score - cross @ found.coefficients, self.information - cross @ inverse @ cross.T
        return _Partial(form, *left, self.share, float(np.vdot(inverse, own)))


@dataclass
class Singles:
    columns: Sequence[Column]
    forms: dict[Column, Form] = field(default_factory=dict)

    def choose(self, working: Working) -> None:
        """Sweep the columns, the strongest first, until no form changes."""
        tables = _Tables(working)
        order = sorted(self.columns, key=lambda x: -_worth(_best(x, tables, {})))
        for _ in range(_MOST_SWEEPS):
            before = self.terms
            for column in order:
                self.forms.pop(column, None)
                best, taken = _best(column, tables, self.forms), len(self.forms)
                if _worth(best) > prior_cost(taken, len(order) - taken - 1):
                    self.forms[column] = best
            if self.terms == before:
                break

    @property
    def terms(self) -> set[str]:
        return {term for form in self.forms.values() for term in form.terms}


class _Tables:
    """The working regression, summed by code."""

    def __init__(self, working: Working) -> None:
        weights, self.sharpening = working.information, working.sharpening
        response = weights * working.link + working.score
        self._weights = cache(lambda x: np.bincount(x.codes, weights))
        self._response = cache(lambda x: np.bincount(x.codes, response))
        self._crossed = cache(lambda a, b: crossed(a, b, weights))

    def _cross(self, a: Column, b: Column) -> Floats:
        if a is b:
            return np.diag(self._weights(a))
        return self._crossed(a, b) if a.name < b.name else self._crossed(b, a).T

    def given(self, column: Column, forms: dict[Column, Form]) -> _Partial:
        """What is left for a column when the intercept and these forms are integrated out."""
        weights, response = self._weights(column), self._response(column)
        bases = [(column, np.ones((column.size, 1))), *((x, f.basis) for x, f in forms.items())]
        by_code = {
            a: np.hstack([self._cross(a, b) @ basis for b, basis in bases]) for a, _ in bases
        }
        gram = np.vstack([basis.T @ by_code[a] for a, basis in bases])
        gram[1:, 1:] += np.eye(len(gram) - 1)
        pull = np.concatenate([self._response(a) @ basis for a, basis in bases])
        regression = linalg.cho_solve(linalg.cho_factor(gram), by_code[column].T)
        left = response - pull @ regression, np.diag(weights) - by_code[column] @ regression
        return _Partial(Form(np.zeros((column.size, 0))), *left, weights / weights.sum())


def _worth(form: Form) -> float:
    return form.gain - form.cost


def _best(column: Column, tables: _Tables, others: dict[Column, Form]) -> Form:
    start = tables.given(column, others)
    if not column.scales:
        return _factor(column, start, tables.sharpening)
    return max((each.form for each in _numbers(column, start)), key=_worth, default=start.form)


def _factor(column: Column, start: _Partial, sharpening: float) -> Form:
    found = start.plus(np.eye(column.size))
    # One level's information, beside the rest of the book, over the prior's.
    signal = start.information.diagonal() * np.square(found.form.basis).sum(axis=1) / sharpening
    is_full = not column.is_thin and (signal / (1 + signal)).min() > _FULL_CREDIBILITY
    return replace(found.form, levels=column.text if is_full else f"credibility({column.text})")


def _numbers(column: Column, start: _Partial) -> Iterator[_Partial]:
    trends = list(_trends(column, start))
    yield from trends
    if column.shapes or column.size < 3:
        return
    best = max(trends, key=lambda each: _worth(each.form))
    if not column.is_binned:
        for base in (start, best):
            yield base.plus(np.eye(column.size), _JUMPS, levels=f"credibility({column.text})")
    for base in dict.fromkeys([trends[0], best]):
        stepped = _step(column, start, base)
        yield stepped
        yield from _trends(column, stepped)


def _trends(column: Column, start: _Partial) -> Iterator[_Partial]:
    for scale in column.scales:
        cost = _RAW_SCALE * (scale is not column.scales[0])
        line = start.plus(scale.points[:, None], cost, trend=scale.text, scale=scale)
        if not column.shapes:
            yield line
        if scale.most_knots > 3 - bool(column.shapes):
            curve = _curve(column, line, scale, _K)
            if curve.edf > _CROWDED and scale.most_knots > _LARGE_K:
                curve = _curve(column, line, scale, _LARGE_K)
            if (
                column.shapes
            ):  # it is the column's one form, so a straight truth must not lose by it
                gain = max(curve.form.gain, line.form.gain)
                curve = replace(curve, form=replace(curve.form, gain=gain, cost=cost))
            yield curve


def _curve(column: Column, line: _Partial, scale: Scale, k: int) -> _Partial:
    functions, penalty = scale.spline(min(k, scale.most_knots))
    bends = functions[:, penalty > 0] / np.sqrt(penalty[penalty > 0])
    straight = line.form.basis[:, -1]
    bends -= np.outer(straight, line.share * straight @ bends / (line.share @ straight**2))
    options = f", k={k}" * (k != _K)
    if column.shapes:
        options += f", shape={list(column.shapes) if column.shapes[1:] else column.shapes[0]!r}"
    return line.plus(bends, _CURVE, trend=f"s({scale.text}{options})")


def _step(column: Column, start: _Partial, trend: _Partial) -> _Partial:
    """The step that a trend most leaves room for. It pays for the places that were tried."""
    steps = np.tri(column.size, column.size - 1, -1)
    above = start.share @ steps
    scaled = (steps - above) / np.sqrt(np.maximum(above * (1 - above), 1e-300))
    informations = np.maximum((scaled * (trend.information @ scaled)).sum(axis=0), 0)
    gains = np.logaddexp.reduce(log_factors(trend.score @ scaled, informations), axis=0)
    j = int(gains.argmax())
    cost = _JUMPS + gains[j] - averaged(gains)
    return start.plus(steps[:, [j]], cost, levels=column.cut([j + 1]))
