"""The row loops behind the model matrix Z.

Rows come in short runs. A *steady* slot keeps its column through a run, so its sums are plain dot
products that vectorise. A *moving* slot has a column for each row; the first ``len(moving)`` of
those have values, and the rest are ones.

    runs     (R + 1,)   where each run starts
    fixed    (R, S)     the column of each steady slot in each run
    steady   (S, n)     their values
    columns  (M, n)     the column of each moving slot in each row
    moving   (V, n)     the values of the first V
"""

import numpy as np

from .._arrays import Floats, Ints
from .._compile import compiled

RUN = 1024  # the longest run: a few such vectors fit in the fastest cache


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
        for m in range(len(columns)):
            where = columns[m, start:stop]
            if m < len(moving):
                values = moving[m, start:stop]
                for i in range(len(part)):
                    part[i] += b[where[i]] * values[i]
            else:
                for i in range(len(part)):
                    part[i] += b[where[i]]


@compiled
def _add_moving(columns: Ints, moving: Floats, start: int, v: Floats, out: Floats) -> None:
    """out += the moving part of Z'v, over the rows from ``start``."""
    stop, m = start + len(v), 0
    while m < len(columns):
        where = columns[m, start:stop]
        if m < len(moving):
            values = moving[m, start:stop]
            for i in range(len(v)):
                out[where[i]] += v[i] * values[i]
        elif m + 1 < len(columns):
            # Two slots at once, so that one can go on while the other waits for its last store.
            m += 1
            other = columns[m, start:stop]
            for i in range(len(v)):
                out[where[i]] += v[i]
                out[other[i]] += v[i]
        else:
            for i in range(len(v)):
                out[where[i]] += v[i]
        m += 1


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
def _add_four(codes: Ints, fixed: Ints, steady: Floats, start: int, w: Floats, out: Floats) -> None:
    """A slot of ones against four steady slots, such as a spline's, whose sums lie side by side."""
    a, b, c, d = fixed[0], fixed[1], fixed[2], fixed[3]
    for i in range(len(codes)):
        code, weight, row = codes[i], w[i], np.uint64(start + i)
        out[code, a] += weight * steady[0, row]
        out[code, b] += weight * steady[1, row]
        out[code, c] += weight * steady[2, row]
        out[code, d] += weight * steady[3, row]


@compiled
def half_gram(
    runs: Ints, fixed: Ints, steady: Floats, columns: Ints, moving: Floats, w: Floats, out: Floats
) -> None:
    """out += A, where A + A' = Z'WZ."""
    scratch, grouped = np.empty(RUN), len(steady) // 4 * 4
    for r in range(len(runs) - 1):
        start, stop = runs[r], runs[r + 1]
        weights, weighted = w[start:stop], scratch[: stop - start]
        for s in range(len(steady)):
            own, row = steady[s, start:stop], out[fixed[r, s]]
            for i in range(len(own)):
                weighted[i] = weights[i] * own[i]
            for t in range(s + 1):
                other, total = steady[t, start:stop], 0.0
                for i in range(len(own)):
                    total += weighted[i] * other[i]
                row[fixed[r, t]] += total if t < s else total / 2
            if s >= grouped:
                _add_moving(columns, moving, start, weighted, row)
            elif len(moving):
                _add_moving(columns[: len(moving)], moving, start, weighted, row)
        for s in range(0, grouped, 4):
            for m in range(len(moving), len(columns)):
                _add_four(columns[m, start:stop], fixed[r, s:], steady[s:], start, weights, out)
        for m in range(len(columns)):
            here = columns[m, start:stop]
            for i in range(len(here)):
                weighted[i] = weights[i] * moving[m, start + i] if m < len(moving) else weights[i]
            k = 0
            while k <= m:
                there, share = columns[k, start:stop], 1.0 if k < m else 0.5
                if k < len(moving):
                    other = moving[k, start:stop]
                    for i in range(len(here)):
                        out[here[i], there[i]] += share * weighted[i] * other[i]
                elif k < m:
                    k += 1
                    next_, share = columns[k, start:stop], 1.0 if k < m else 0.5
                    for i in range(len(here)):
                        out[here[i], there[i]] += weighted[i]
                        out[here[i], next_[i]] += share * weighted[i]
                else:
                    for i in range(len(here)):
                        out[here[i], there[i]] += share * weighted[i]
                k += 1


@compiled
def _read_four(
    codes: Ints, fixed: Ints, steady: Floats, start: int, table: Floats, out: Floats
) -> None:
    """The counterpart of ``_add_four`` for quadratic forms."""
    a, b, c, d = fixed[0], fixed[1], fixed[2], fixed[3]
    for i in range(len(codes)):
        code, row = codes[i], np.uint64(start + i)
        near = table[code, a] * steady[0, row] + table[code, b] * steady[1, row]
        out[i] += near + table[code, c] * steady[2, row] + table[code, d] * steady[3, row]


@compiled
def quadratic_forms(
    runs: Ints, fixed: Ints, steady: Floats, columns: Ints, moving: Floats, a: Floats, out: Floats
) -> None:
    """out += z'Az / 2 for each row z, with A symmetric."""
    scratch, grouped = np.empty(RUN), len(steady) // 4 * 4
    for r in range(len(runs) - 1):
        start, stop = runs[r], runs[r + 1]
        part, inner = out[start:stop], scratch[: stop - start]
        for s in range(len(steady)):
            own, row = steady[s, start:stop], a[fixed[r, s]]
            entry = row[fixed[r, s]] / 2
            for i in range(len(part)):
                inner[i] = entry * own[i]
            for t in range(s):
                other, entry = steady[t, start:stop], row[fixed[r, t]]
                for i in range(len(part)):
                    inner[i] += entry * other[i]
            for m in range(len(columns) if s >= grouped else len(moving)):
                there = columns[m, start:stop]
                if m < len(moving):
                    other = moving[m, start:stop]
                    for i in range(len(part)):
                        inner[i] += row[there[i]] * other[i]
                else:
                    for i in range(len(part)):
                        inner[i] += row[there[i]]
            for i in range(len(part)):
                part[i] += own[i] * inner[i]
        for s in range(0, grouped, 4):
            for m in range(len(moving), len(columns)):
                _read_four(columns[m, start:stop], fixed[r, s:], steady[s:], start, a, part)
        for m in range(len(columns)):
            here = columns[m, start:stop]
            for i in range(len(part)):
                inner[i] = 0.0
            for k in range(m + 1):
                there, share = columns[k, start:stop], 1.0 if k < m else 0.5
                if k < len(moving):
                    other = moving[k, start:stop]
                    for i in range(len(part)):
                        inner[i] += share * a[here[i], there[i]] * other[i]
                else:
                    for i in range(len(part)):
                        inner[i] += share * a[here[i], there[i]]
            for i in range(len(part)):
                part[i] += inner[i] * moving[m, start + i] if m < len(moving) else inner[i]
