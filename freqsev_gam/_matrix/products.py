"""The row loops behind the model matrix Z.

Rows come in short runs. A *steady* slot keeps its column through a run, so its sums are plain dot
products that vectorise. A *moving* slot has a column for each row. Its sums are scattered stores,
and X'WX takes a pass of them for each pair of such slots.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compile import compiled
from .lanes import LANES, add_lanes

RUN = 1024  # the longest run: a few such vectors fit in the fastest cache
_WORTH_A_TABLE = 2  # moving entries in a run, for each column, to take the steady slots in fours


class Slots(NamedTuple):
    """Each loop takes these as its first arguments, and works on the runs that it is given."""

    runs: Ints  # (R + 1,), where each run starts
    fixed: Ints  # (R, S), the column of each steady slot in each run
    steady: Floats  # (S, n), their values
    columns: Ints  # (M, n), the column of each moving slot in each row
    moving: Floats  # (V, n), the values of the first V; the rest are ones


@compiled
def product(
    runs: Ints, fixed: Ints, steady: Floats, columns: Ints, moving: Floats, b: Floats, out: Floats
) -> None:
    """out += Z b."""
    for r in range(len(runs) - 1):
        start, stop = runs[r], runs[r + 1]
        part = out[start:stop]
        for s in range(len(steady)):
            values, coefficient = steady[s, start:stop], b[fixed[r, s]]
            for i in range(len(part)):
                part[i] += coefficient * values[i]
        _read_moving(columns, moving, start, b, part)


@compiled
def _read_moving(columns: Ints, moving: Floats, start: int, b: Floats, out: Floats) -> None:
    """out += the moving part of Z b, over the rows from ``start``."""
    for m in range(len(columns)):
        where = columns[m, start : start + len(out)]
        for i in range(len(out)):
            out[i] += b[where[i]] * moving[m, start + i] if m < len(moving) else b[where[i]]


@compiled
def _add_moving(columns: Ints, moving: Floats, start: int, v: Floats, out: Floats) -> None:
    """out += the moving part of Z'v, over the rows from ``start``."""
    if len(columns):
        for i in range(len(v)):
            row = np.uint64(start + i)
            for m in range(len(moving)):
                out[columns[m, row]] += v[i] * moving[m, row]
            for m in range(len(moving), len(columns)):
                out[columns[np.uint64(m), row]] += v[i]


@compiled
def transposed_product(
    runs: Ints, fixed: Ints, steady: Floats, columns: Ints, moving: Floats, v: Floats, out: Floats
) -> None:
    """out += Z'v."""
    for r in range(len(runs) - 1):
        start, stop = runs[r], runs[r + 1]
        part = v[start:stop]
        for s in range(len(steady)):
            values, total = steady[s, start:stop], 0.0
            for i in range(len(part)):
                total += part[i] * values[i]
            out[fixed[r, s]] += total
        _add_moving(columns, moving, start, part, out)


@compiled
def _add_four(columns: Ints, moving: Floats, start: int, four: Floats, sums: Floats) -> None:
    """Each moving slot against four weighted steady ones: a row of ``sums`` for each column."""
    for i in range(len(four)):
        row = np.uint64(start + i)
        for m in range(len(moving)):
            add_lanes(sums, columns[m, row] * LANES, moving[m, row], four, i * LANES)
        for m in range(len(moving), len(columns)):
            add_lanes(sums, columns[np.uint64(m), row] * LANES, 1.0, four, i * LANES)


@compiled
def _read_four(columns: Ints, moving: Floats, start: int, table: Floats, four: Floats) -> None:
    """The counterpart of ``_add_four``: each row's sum of the table's rows at its columns."""
    for i in range(len(four)):
        four[i, 0] = four[i, 1] = four[i, 2] = four[i, 3] = 0.0
    for i in range(len(four)):
        row = np.uint64(start + i)
        for m in range(len(moving)):
            add_lanes(four, i * LANES, moving[m, row], table, columns[m, row] * LANES)
        for m in range(len(moving), len(columns)):
            add_lanes(four, i * LANES, 1.0, table, columns[np.uint64(m), row] * LANES)


@compiled
def _add_five(codes: Ints, start: int, w: Floats, own: Floats, out: Floats) -> None:
    """Up to five slots of ones against each other, and in ``own`` against themselves.

    Written out, a row's codes are read once, which halves the time of a pass for each pair.
    """
    last = len(codes) - 1
    for i in range(len(w)):
        row, x = np.uint64(start + i), w[i]
        a, b, c = codes[0, row], codes[min(1, last), row], codes[min(2, last), row]
        d, e = codes[min(3, last), row], codes[last, row]
        own[a] += x
        if last >= 1:
            own[b] += x
            out[b, a] += x
        if last >= 2:
            own[c] += x
            out[c, a] += x
            out[c, b] += x
        if last >= 3:
            own[d] += x
            out[d, a] += x
            out[d, b] += x
            out[d, c] += x
        if last >= 4:
            own[e] += x
            out[e, a] += x
            out[e, b] += x
            out[e, c] += x
            out[e, d] += x


@compiled
def _read_five(codes: Ints, start: int, own: Floats, x: Floats, out: Floats) -> None:
    """The counterpart of ``_add_five``."""
    last = len(codes) - 1
    for i in range(len(out)):
        row = np.uint64(start + i)
        a, b, c = codes[0, row], codes[min(1, last), row], codes[min(2, last), row]
        d, e = codes[min(3, last), row], codes[last, row]
        total = own[a]
        if last >= 1:
            total += own[b] + x[b, a]
        if last >= 2:
            total += own[c] + x[c, a] + x[c, b]
        if last >= 3:
            total += own[d] + x[d, a] + x[d, b] + x[d, c]
        if last >= 4:
            total += own[e] + x[e, a] + x[e, b] + x[e, c] + x[e, d]
        out[i] += total


@compiled
def half_gram(
    runs: Ints, fixed: Ints, steady: Floats, columns: Ints, moving: Floats, w: Floats, out: Floats
) -> None:
    """out += A, where A + A' = Z'WZ.

    Sums that would lie a whole row of ``out`` apart, and so crowd each other out of the cache,
    are first gathered side by side.
    """
    scratch, four = np.empty(RUN), np.empty((RUN, LANES))
    sums, diagonal = np.zeros((len(out), LANES)), np.zeros(len(out))
    singly = max(len(columns) - 5, len(moving))  # the slots before those of _add_five
    whole = len(steady) // LANES * LANES
    for r in range(len(runs) - 1):
        start, stop = runs[r], runs[r + 1]
        weights, weighted = w[start:stop], scratch[: stop - start]
        grouped = whole if len(columns) * (stop - start) > _WORTH_A_TABLE * len(out) else 0
        for s in range(len(steady)):
            own, row, lane = steady[s, start:stop], out[fixed[r, s]], s % LANES
            for i in range(len(own)):
                weighted[i] = weights[i] * own[i]
            for t in range(s + 1):
                other, total = steady[t, start:stop], 0.0
                for i in range(len(own)):
                    total += weighted[i] * other[i]
                row[fixed[r, t]] += total if t < s else total / 2
            if s >= grouped:
                _add_moving(columns, moving, start, weighted, row)
                continue
            for i in range(len(own)):
                four[i, lane] = weighted[i]
            if lane == LANES - 1:
                _add_four(columns, moving, start, four[: len(own)], sums)
                for k in range(LANES):
                    row = out[fixed[r, s - lane + k]]
                    for j in range(len(row)):
                        row[j] += sums[j, k]
                        sums[j, k] = 0.0
        if singly < len(columns):
            _add_five(columns[singly:], start, weights, diagonal, out)
        for m in range(singly):
            here = columns[m, start:stop]
            for i in range(len(here)):
                weighted[i] = weights[i] * moving[m, start + i] if m < len(moving) else weights[i]
            for k in range(m, len(columns)):
                there, share = columns[k, start:stop], 1.0 if k > m else 0.5
                for i in range(len(here)):
                    value = moving[k, start + i] if k < len(moving) else 1.0
                    out[here[i], there[i]] += share * weighted[i] * value
    for j in range(len(out)):
        out[j, j] += diagonal[j] / 2


@compiled
def quadratic_forms(
    runs: Ints, fixed: Ints, steady: Floats, columns: Ints, moving: Floats, a: Floats, out: Floats
) -> None:
    """out += z'Az / 2 for each row z, with A symmetric. It reads where ``half_gram`` adds."""
    scratch, four, table = np.empty(RUN), np.empty((RUN, LANES)), np.empty((len(a), LANES))
    diagonal, singly = np.empty(len(a)), max(len(columns) - 5, len(moving))
    for j in range(len(a)):
        diagonal[j] = a[j, j] / 2
    whole = len(steady) // LANES * LANES
    for r in range(len(runs) - 1):
        start, stop = runs[r], runs[r + 1]
        part, inner = out[start:stop], scratch[: stop - start]
        grouped = whole if len(columns) * (stop - start) > _WORTH_A_TABLE * len(a) else 0
        for s in range(len(steady)):
            own, row, lane = steady[s, start:stop], a[fixed[r, s]], s % LANES
            entry = row[fixed[r, s]] / 2
            for i in range(len(part)):
                inner[i] = entry * own[i]
            for t in range(s):
                other, entry = steady[t, start:stop], row[fixed[r, t]]
                for i in range(len(part)):
                    inner[i] += entry * other[i]
            if s >= grouped:
                _read_moving(columns, moving, start, row, inner)
            else:
                if lane == 0:
                    for k in range(LANES):
                        for j in range(len(a)):
                            table[j, k] = a[fixed[r, s + k], j]
                    _read_four(columns, moving, start, table, four[: len(part)])
                for i in range(len(part)):
                    inner[i] += four[i, lane]
            for i in range(len(part)):
                part[i] += own[i] * inner[i]
        if singly < len(columns):
            _read_five(columns[singly:], start, diagonal, a, part)
        for m in range(singly):
            here = columns[m, start:stop]
            for i in range(len(part)):
                inner[i] = 0.0
            for k in range(m, len(columns)):
                there, share = columns[k, start:stop], 1.0 if k > m else 0.5
                for i in range(len(part)):
                    value = moving[k, start + i] if k < len(moving) else 1.0
                    inner[i] += share * a[here[i], there[i]] * value
            for i in range(len(part)):
                part[i] += inner[i] * moving[m, start + i] if m < len(moving) else inner[i]
