"""A Newton step that stays within the range of the scale, family parameter and variance."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Mask
from .linalg import symmetric_eigen

_LAST_STRIDE = 0.005  # by which a wary step does reach a bound


class Bounds(NamedTuple):
    """For each element of psi: its range, and its longest step.

    A ``wary`` step goes only about half of the way to a bound.
    """

    lower: Floats
    upper: Floats
    stride: Floats
    wary: bool = False


def bounded_step(
    psi: Floats, gradient: Floats, hessian: Floats, free: Mask, bounds: Bounds
) -> Floats:
    """Where the step lands. It is three numbers, so plain Python is quicker than numpy."""
    at, lower, upper, stride = (array.tolist() for array in (psi, *bounds[:3]))

    def room(j: int, direction: float) -> float:
        return at[j] - lower[j] if direction < 0 else upper[j] - at[j]

    def longest(j: int, direction: float) -> float:
        share = room(j, direction) / 2 + _LAST_STRIDE if bounds.wary else stride[j]
        return min(room(j, direction) + 1e-12, stride[j], share)

    moving = [j for j in range(len(at)) if free[j] and room(j, -gradient[j]) > 0]
    while moving:
        descent = _descent(gradient[moving], hessian[moving][:, moving]).tolist()
        steps = dict(zip(moving, descent, strict=True))
        moving = [j for j, step in steps.items() if room(j, step) > 0]
        if len(moving) == len(steps):
            # Shortened as a whole, the step stays downhill. The 1e-12 lands it on the bound.
            excess = max(abs(x) / longest(j, x) for j, x in steps.items())
            for j, step in steps.items():
                at[j] = min(max(at[j] + step / max(excess, 1), lower[j]), upper[j])
            break
    return np.array(at)


def _descent(gradient: Floats, hessian: Floats) -> Floats:
    """Newton's step, turned downhill where the curvature is negative."""
    values, vectors = symmetric_eigen(hessian)
    return -vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-12))
