"""How a policy finds its row in a table of a tariff."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._columns import REPAIR_GAPS, levels, numbers, refuse_rows, short_label
from .._errors import listing, suggestion
from .._formula.sources import MISSING, Source

OTHER = "(other)"  # in a credibility() factor, any level that the fit did not see


class Place(NamedTuple):
    """Each policy lies a ``share`` of the way from one of a key's labels to another."""

    lower: Ints
    upper: Ints
    share: Floats


@dataclass(frozen=True, eq=False)
class Key:
    """One rating column of a table. ``numbers`` are the edges of its bands, or its points.

    ``MISSING`` and ``OTHER`` come after its other ``labels``.
    """

    source: Source
    kind: Literal["levels", "bands", "points"]
    labels: tuple[str, ...]
    numbers: Floats = field(default_factory=lambda: np.zeros(0))

    def position(self, label: str) -> int:
        return self.labels.index(label) if label in self.labels else -1

    def locate(self, values: pd.Series) -> Place:
        gaps = values.isna().to_numpy()
        if MISSING not in self.labels:
            fault, way_out = f"Column {self.source.name!r} is missing", "Fill in or drop them."
            refuse_rows(values.index, gaps, fault, f"{way_out} {REPAIR_GAPS}")
        lower, share = np.full(len(values), self.position(MISSING)), np.zeros(len(values))
        if self.kind == "levels":
            lower[~gaps] = self._levels(values[~gaps])
        elif self.kind == "bands":
            lower[~gaps] = self.numbers.searchsorted(numbers(values[~gaps]), side="right")
        else:  # flat beyond the ends
            along = np.interp(numbers(values[~gaps]), self.numbers, np.arange(len(self.numbers)))
            lower[~gaps], share[~gaps] = np.divmod(along, 1)
        return Place(lower, lower + (share > 0), share)

    def _levels(self, values: pd.Series) -> Ints:
        codes, found = levels(values)
        known = {short_label(label): j for j, label in enumerate(self.labels)}
        other = self.position(OTHER)
        rows = np.array([known.get(short_label(label), other) for label in found], int)
        if unlisted := [label for label, row in zip(found, rows, strict=True) if row < 0]:
            refuse_rows(
                values.index,
                rows[codes] < 0,
                f"Column {self.source.name!r} has {listing(unlisted)}, which the tariff lacks,",
                "Map each to one of its levels, or make it from a book that has them. "
                + suggestion(unlisted[0], self.labels),
            )
        return rows[codes]


@dataclass(frozen=True, eq=False)
class Layout:
    """A table has a row for each combination of its keys' labels. The last varies fastest."""

    keys: tuple[Key, ...]

    @property
    def name(self) -> str:
        return " × ".join(key.source.name for key in self.keys)

    @property
    def shape(self) -> list[int]:
        return [len(key.labels) for key in self.keys]

    @property
    def cells(self) -> list[tuple[str, ...]]:
        return list(product(*(key.labels for key in self.keys)))

    @cached_property
    def levels(self) -> list[str]:
        """Each cell as the column ``level`` names it."""
        return [" × ".join(cell) for cell in self.cells]

    def corners(self, frame: pd.DataFrame) -> list[tuple[Ints, Floats]]:
        """The rows around each policy, with the weight that each has in its interpolation."""
        sides = []
        for key in self.keys:
            lower, upper, share = key.locate(key.source.read(frame))
            sides.append([(lower, 1 - share), (upper, share)][: 1 + (key.kind == "points")])
        return [
            (np.asarray(np.ravel_multi_index(rows, self.shape)), np.prod(weights, axis=0))
            for rows, weights in (zip(*corner, strict=True) for corner in product(*sides))
        ]
