"""A smooth function at many points, or its sum over them, from its values at a few nodes."""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats
from .._compile import compiled

_POINTS = 8
_NODES = np.arange(_POINTS) - (_POINTS - 1) / 2  # about the middle of a cell
_LAGRANGE = np.linalg.inv(np.vander(_NODES, increasing=True))  # (powers, nodes)


def condense(x: Floats, weights: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Nodes and masses with sum_i weights[r, i] f(x_i) = sum_k masses[r, k] f(node_k) for each r.

    It holds as closely as f is interpolated on the eight nearest nodes of a grid. Where the grid
    would be no smaller than x, the nodes are x itself.
    """
    least = x.min()
    span = (x.max() - least) / spacing
    if not span + _POINTS < len(x):
        return x, weights
    cells = int(span) + 1
    sums = np.zeros((len(weights), cells, _POINTS))
    _power_sums((x - least) / spacing, weights, sums)
    shares, masses = sums @ _LAGRANGE, np.zeros((len(weights), cells + _POINTS - 1))
    for k in range(_POINTS):
        masses[:, k : k + cells] += shares[..., k]
    return least + spacing * (np.arange(masses.shape[1]) + _NODES[0] + 0.5), masses


def interpolated(function: Callable[[Floats], Floats], x: Floats, spacing: float) -> Floats:
    """``function(x)``, a (values, points) array, from the same grid as ``condense``."""
    least = x.min()
    span = (x.max() - least) / spacing
    if not span + _POINTS < len(x):
        return function(x)
    values = function(least + spacing * (np.arange(int(span) + _POINTS) + _NODES[0] + 0.5))
    windows = np.lib.stride_tricks.sliding_window_view(values.T, _POINTS, axis=0)
    coefficients = (windows.reshape(-1, _POINTS) @ _LAGRANGE.T).reshape(windows.shape)
    result = np.empty((len(values), len(x)))
    _polynomials((x - least) / spacing, coefficients, result)
    return result


@compiled
def _polynomials(position: Floats, coefficients: Floats, out: Floats) -> None:
    """At each point, its cell's polynomial in the distance from the cell's middle."""
    for i in range(len(position)):
        cell = np.uint64(position[i])
        x = position[i] - cell - 0.5
        square = x * x
        for r in range(len(out)):
            c = coefficients[cell, r]
            low, high = c[0] + x * c[1] + square * (c[2] + x * c[3]), c[4] + x * c[5]
            out[r, i] = low + square * square * (high + square * (c[6] + x * c[7]))


@compiled
def _power_sums(position: Floats, weights: Floats, sums: Floats) -> None:
    """For each cell, the weighted sums of the powers of its points' distances from its middle."""
    for r in range(len(weights)):
        for i in range(len(position)):
            cell = np.uint64(position[i])
            away, term = position[i] - cell - 0.5, weights[r, i]
            for k in range(_POINTS):
                sums[r, cell, k] += term
                term *= away
