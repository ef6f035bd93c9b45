"""``credibility(f)`` and ``credibility(f:g)``: a rating factor whose levels shrink to the mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats, Ints
from .._formula.calls import Call
from .._matrix.layout import Block
from .variables import Factor, Values


@dataclass(frozen=True, eq=False)
class CredibilityTerm:
    """A ridge on each of the ``cells``, the combinations of levels that the fit saw.

    One more coefficient stands for every other cell. No row informs it, so it is zero, and its
    variance is that between the cells: an unseen level gets the mean, with the widest interval.
    """

    label: str
    variables: tuple[Factor, ...]
    cells: tuple[tuple[str, ...], ...]

    @classmethod
    def learn(cls, term: Call, values: Values) -> "CredibilityTerm":
        factors = tuple(Factor.learn(values, factor, {}) for factor in term.inner)
        shape = [len(factor.levels) for factor in factors]
        seen = np.unique(np.ravel_multi_index([f.codes(values) for f in factors], shape))
        places = zip(factors, np.unravel_index(seen, shape), strict=True)
        labels = [[factor.levels[j] for j in place] for factor, place in places]
        return cls(term.label, factors, tuple(zip(*labels, strict=True)))

    @property
    def size(self) -> int:
        return len(self.cells) + 1

    @property
    def names(self) -> list[str]:
        return [f"{self.label}[{':'.join(cell)}]" for cell in (*self.cells, ("(unseen)",))]

    @property
    def penalties(self) -> dict[str, Floats]:
        return {self.label: np.ones(self.size)}

    def codes(self, values: Values) -> Ints:
        """Each row's coefficient."""
        keys, order = self._sorted_keys
        own = self._keys([factor.positions(values) for factor in self.variables])
        found = np.minimum(np.searchsorted(keys, own), len(keys) - 1)
        return np.where(keys[found] == own, order[found], len(keys)).astype(np.int32)

    def block(self, values: Values) -> Block:
        return Block(np.eye(self.size), self.codes(values), sums_to_one=True)

    @cached_property
    def _sorted_keys(self) -> tuple[Ints, Ints]:
        places = [{level: j for j, level in enumerate(f.levels)} for f in self.variables]
        keys = self._keys([np.array([at[c[j]] for c in self.cells]) for j, at in enumerate(places)])
        return np.sort(keys), np.argsort(keys)

    def _keys(self, positions: list[Ints]) -> Ints:
        """One number for each combination. A position of -1 is an unseen level."""
        shape = [len(factor.levels) + 1 for factor in self.variables]
        return np.ravel_multi_index(positions, shape, mode="wrap")
