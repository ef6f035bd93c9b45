"""From the terms' blocks to the slots, tables and order of rows that suit the products."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._threads import each
from .lanes import LANES
from .products import RUN, Slots
from .tables import Table

WIDEST_TABLE = 144  # coefficients
_MOST_CODES = 300  # of a crossed factor, or before a table, so that their pairs stay in cache
_LEAST_RUN = 64  # rows, on average, where they are sorted by several blocks
_MOST_KEYS = 2**16  # which a radix sort takes in two passes


@dataclass(frozen=True, eq=False)
class Block:
    """One term's part of Z and T. Slot s of row i has ``values[s, i]`` in column
    ``first[i] + pattern[s]``.

    ``first=None`` stands for zeros, and ``values=None`` for a single slot of ones.
    """

    transform: Floats  # (columns of Z, coefficients)
    first: Ints | None = None
    values: Floats | None = None
    pattern: Sequence[int] = (0,)
    sums_to_one: bool = False  # along every row

    @property
    def is_table(self) -> bool:
        cells, width = self.transform.shape
        return self.values is None and cells > _MOST_CODES and width <= WIDEST_TABLE


class Layout(NamedTuple):
    transform: Floats
    slots: Slots
    tables: list[Table]
    order: Ints | None


def lay_out(blocks: Sequence[Block], n_rows: int, sort: bool) -> Layout:
    tabled = sorted((b for b in blocks if b.is_table), key=lambda block: len(block.transform))
    slotted, of_tables = _widened(blocks, tabled)
    slotted = _crossed(slotted, n_rows) if sort else slotted
    leads = _leads(slotted, n_rows) if sort else []
    order, runs = _sorted(leads, n_rows)
    if sort and tabled and not leads and len(tabled[-1].transform) <= _MOST_KEYS:
        order = _sorted(tabled[-1:], n_rows)[0]  # the largest table is then read in order

    transforms = [block.transform for block in slotted] + of_tables
    starts = np.cumsum([0, *map(len, transforms)]).tolist()
    tables = []
    for block, start, stop in zip(
        tabled, starts[len(slotted) :], starts[len(slotted) + 1 :], strict=False
    ):
        values = np.zeros((len(block.transform), stop - start))
        values[:, : block.transform.shape[1]] = block.transform
        cells = _gathered([block.first], order, n_rows, np.uint32)[0]
        tables.append(Table(cells, values, slice(start, stop)))
    placed = dict(zip(slotted, starts, strict=False))
    return Layout(np.vstack(transforms), _slots(placed, leads, order, runs), tables, order)


def _slots(starts: dict[Block, int], leads: list[Block], order: Ints | None, runs: Ints) -> Slots:
    n_rows, heads = int(runs[-1]), runs[:-1] if order is None else order[runs[:-1]]
    fixed, steady = [], []
    valued: list[tuple[Ints, Floats | None]] = []
    unit: list[tuple[Ints, Floats | None]] = []
    for block in [*leads, *(block for block in starts if block not in leads)]:
        for slot, shift in enumerate(block.pattern):
            values, start = None if block.values is None else block.values[slot], starts[block]
            if block.first is None or block in leads:
                first = np.zeros_like(heads) if block.first is None else block.first[heads]
                fixed.append(first + start + shift)
                steady.append(np.ones(n_rows) if values is None else values)
            else:
                columns = block.first.astype(np.uint16) + np.uint16(start + shift)
                (unit if values is None else valued).append((columns, values))
    return Slots(
        runs=runs,
        fixed=np.array(fixed, np.uint16).reshape(len(fixed), len(heads)).T.copy(),
        steady=_gathered(steady, order, n_rows, float),
        columns=_gathered([columns for columns, _ in valued + unit], order, n_rows, np.uint16),
        moving=_gathered([values for _, values in valued], order, n_rows, float),
    )


def _gathered(vectors: Sequence[Any], order: Ints | None, n_rows: int, dtype: type) -> Any:
    result: Any = np.empty((len(vectors), n_rows), dtype)

    def fill(j: int) -> None:
        result[j] = vectors[j] if order is None else vectors[j].take(order)

    each(fill, range(len(vectors)))
    return result


def _widened(blocks: Sequence[Block], tabled: list[Block]) -> tuple[list[Block], list[Floats]]:
    """The blocks that need slots, each with its whole rows of T; and the tables' rows of T.

    An intercept needs no slot beside a block whose rows sum to one: it is that block's row sum.
    """
    edges = np.cumsum([0] + [block.transform.shape[1] for block in blocks]).tolist()
    wide, of_table = [], {}
    for block, start, stop in zip(blocks, edges, edges[1:], strict=False):
        if block in tabled:
            of_table[block] = np.eye(-(-(stop - start) // LANES) * LANES, edges[-1], start)
            of_table[block][stop - start :] = 0
        else:
            wide.append(replace(block, transform=np.zeros((len(block.transform), edges[-1]))))
            wide[-1].transform[:, start:stop] = block.transform
    whole = next((block for block in wide[1:] if block.sums_to_one), None)
    if whole is not None and blocks[0].first is None and blocks[0].values is None:
        whole.transform[:, 0] = 1
        del wide[0]
    return wide, [of_table[block] for block in tabled]


def _crossed(blocks: list[Block], n_rows: int) -> list[Block]:
    """Small factors joined into one, with a level for each pair of theirs.

    X'WX costs a pass for each pair of slots, so one slot fewer saves many passes.
    """
    most = min(_MOST_CODES, n_rows // 500)
    coded = [block for block in blocks if block.first is not None and block.values is None]
    others = [block for block in blocks if block not in coded]
    while len(coded) > 1:
        a, b, *rest = sorted(coded, key=lambda block: len(block.transform))
        if len(a.transform) * len(b.transform) > most:
            break
        assert a.first is not None
        assert b.first is not None
        transform = (a.transform[:, None] + b.transform).reshape(-1, a.transform.shape[1])
        coded = [Block(transform, a.first * len(b.transform) + b.first), *rest]
    return others + coded


def _leads(blocks: list[Block], n_rows: int) -> list[Block]:
    """The blocks to sort the rows by, which makes their slots steady.

    They are those with most slots, for as long as the runs would be long enough. A factor gains
    only if it has too many levels for the cache.
    """
    leads: list[Block] = []
    keys = 1
    for block in sorted(blocks, key=lambda block: -len(block.pattern)):
        if block.first is None or (block.values is None and len(block.transform) <= _MOST_CODES):
            continue
        count = len(block.transform) - max(block.pattern)
        if keys * count <= min(n_rows // (_LEAST_RUN if leads else 4), _MOST_KEYS):
            leads.append(block)
            keys *= count
    return leads


def _sorted(leads: list[Block], n_rows: int) -> tuple[Ints | None, Ints]:
    """The order of the rows, and where each run starts."""
    runs = np.append(np.arange(0, n_rows, RUN), n_rows)
    if not leads:
        return None, runs
    key = np.zeros(n_rows, np.uint16)
    for block in leads:
        assert block.first is not None
        key *= np.uint16(min(len(block.transform) - max(block.pattern), _MOST_KEYS - 1))
        key += block.first.astype(np.uint16)
    return np.argsort(key, kind="stable"), np.union1d(runs, np.cumsum(np.bincount(key)))
