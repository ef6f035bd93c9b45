"""The values that each model's estimates are measured against."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from ._scenario import Scenario

_POINTS = 100


@dataclass(frozen=True, eq=False)
class Truth:
    """A true linear predictor written as ``a + b x1 + f(x2)``; NaN where it has no such form.

    Attributes
    ----------
    origin
        Its value at x1 = x2 = 0, which a GLM's intercept stands for.
    centre
        ``a`` plus the mean of f over the fitted rows, which a GAM's intercept stands for.
    x1
        ``b``.
    x2
        The slope of f, if f is a line.
    grid
        Evenly spaced quantiles of x2.
    curve
        f on the grid, less its mean over the fitted rows.
    """

    origin: float
    centre: float
    x1: float
    x2: float
    grid: Floats
    curve: Floats


def truth(scenario: Scenario, response: str, x1: Floats, x2: Floats) -> Truth:
    """The truth for ``"count"``, ``"average"`` or ``"total"``, on the rows that a model fits.

    That of the total is the log premium without dependence: with it, no Tweedie model is right.
    """

    def link(x1: Floats | float, x2: Floats | float) -> Floats:
        if response == "count":
            return scenario._curve("frequency", x1, x2)
        severity = scenario._curve("severity", x1, x2)
        if response == "average":
            return severity
        return severity + scenario._log_count_mean(x1, x2)

    grid = np.quantile(x2, (np.arange(_POINTS) + 0.5) / _POINTS)
    with np.errstate(all="ignore"):  # a curve such as log(x2) has no value at the origin
        slope = float(link(1.0, grid[0]) - link(0.0, grid[0]))
        rest, curve = link(0.0, x2), link(0.0, grid)
        if not _same(link(x1, x2), rest + slope * x1):
            return Truth(np.nan, np.nan, np.nan, np.nan, grid, np.full(_POINTS, np.nan))
        rise = float((curve[-1] - curve[0]) / (grid[-1] - grid[0]))
        straight = _same(curve, curve[0] + rise * (grid - grid[0]))
    origin, centre = float(link(0.0, 0.0)), float(rest.mean())
    origin = origin if np.isfinite(origin) else np.nan
    return Truth(origin, centre, slope, rise if straight else np.nan, grid, curve - centre)


def _same(left: Floats, right: Floats) -> bool:
    return bool(np.abs(left - right).max() < 1e-9)
