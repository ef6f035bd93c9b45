"""Marks that stay quick and legible however many rows they stand for."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arrays import Floats, Ints
from ._style import GREY, INK, PALE

_FEW = 3000  # rows that are drawn one by one
_CELLS = 240  # along each axis: a cell is then smaller than a dot


def cloud(ax: Axes, x: Floats, y: Floats, label: str | None = None) -> None:
    """A scatter plot. Rows that would overlap share one dot, darker as they are more.

    Unlike a sample, that loses no outlier.
    """
    style: dict[str, Any] = {"linewidths": 0, "label": label, "zorder": 1}
    if len(x) <= _FEW:
        ax.scatter(x, y, 9, GREY, alpha=0.5, **style)
        return
    across = np.log(x) if ax.get_xscale() == "log" else x
    cells = _cells(across) * _CELLS + _cells(y)
    _, rows, counts = np.unique(cells, return_index=True, return_counts=True)
    order = np.argsort(counts)
    rows, depth = rows[order], np.log(counts[order]) / np.log(max(counts.max(), 8))
    ax.scatter(
        x[rows], y[rows], 6, np.outer(0.74 - 0.4 * depth, [1, 1, 1]), rasterized=True, **style
    )


def rug(ax: Axes, x: Floats) -> None:
    """A tick at the foot wherever there are rows, darker where there are more."""
    _, rows, counts = np.unique(_cells(x), return_index=True, return_counts=True)
    ax.margins(y=0.07)
    alpha = 0.3 + 0.7 * np.log(counts) / np.log(max(counts.max(), 8))
    ax.vlines(
        x[rows], 0, 0.025, INK, linewidth=0.8, alpha=alpha, transform=ax.get_xaxis_transform()
    )


def whiskers(ax: Axes, x: object, y: object, lower: object, upper: object, **style: Any) -> None:
    """Points with their intervals."""
    x, y, lower, upper = (np.asarray(values, float) for values in (x, y, lower, upper))
    defaults = {"color": INK, "marker": "o", "markersize": 3.5, "elinewidth": 0.9, "zorder": 3}
    style = {**defaults, **style, "linestyle": ""}
    ax.errorbar(x, y, [y - lower, upper - y], **style)


def exposure_bars(ax: Axes, x: object, exposure: pd.Series, width: object = 0.8) -> None:
    """Pale bars along the foot, with the tallest a quarter of the way up."""
    heights = exposure.to_numpy() / exposure.max() / 4
    style: dict[str, Any] = {"color": PALE, "label": "Exposure", "zorder": 0.6}
    ax.bar(np.asarray(x), heights, np.asarray(width), transform=ax.get_xaxis_transform(), **style)


def _cells(x: Floats) -> Ints:
    return ((x - x.min()) / (np.ptp(x) or 1) * (_CELLS - 1)).astype(np.intp)
