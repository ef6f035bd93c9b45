"""The pairs worth having. Each is judged by what it adds to its own two margins."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from .._arrays import Floats
from .columns import Column
from .evidence import Evidence, Trial, prior_cost
from .pair_forms import Pair, pair_forms, views_of
from .singles import Form
from .working import Working, crossed

_FIRST_CELLS, _PROMISE = 40, 1.0  # larger forms are tried only where one this small gains so much
_FORMS = 1.0  # the price of choosing among a pair's forms
_MOST_PAIRS, _MOST_COEFFICIENTS = 20, 900
_TENSOR_ROWS = 500_000  # A tensor can cost as much as 16 factors. There are this over the rows.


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
        coefficients = (self._basis @ found.coefficients).reshape(len(a.constant), -1)
        return (a.basis @ coefficients @ b.basis.T)[first.codes, second.codes]


@dataclass
class Pairs:
    columns: Sequence[Column]
    forms: dict[Column, Form]
    gains: dict[Pair, float] = field(default_factory=dict)

    def add(self, working: Working) -> bool:
        """Take the best pair, take its effect out of the scores, and go on. False if none is."""
        views = {x: views_of(x, self.forms.get(x), working) for x in self.columns}
        taken = {pair.columns for pair in self.gains}
        left = [two for two in combinations(self.columns, 2) if two not in taken]
        trials = {two: _promising(list(pair_forms(two, views, working)), working) for two in left}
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


def _promising(forms: list[Pair], working: Working) -> list[_Contrasts]:
    if not forms:
        return []
    weights, scores = (crossed(*forms[0].columns, x) for x in (working.information, working.score))
    small = max(_FIRST_CELLS, min(pair.size for pair in forms))
    trials = [_Contrasts(pair, weights) for pair in forms if pair.size <= small]
    if max(trial.weigh(scores).gain for trial in trials) < _PROMISE:
        return []
    return trials + [_Contrasts(pair, weights) for pair in forms if pair.size > small]
