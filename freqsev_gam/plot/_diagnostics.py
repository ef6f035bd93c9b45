"""Does a regression describe its own rows?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy import special

from .._arrays import Floats
from .._gam.diagnostics import precisions
from .._gam.model import GAM, regression_of
from ._binning import binned
from ._inputs import regression
from ._marks import cloud, whiskers
from ._style import BLUE, GREY, INK, Panels, axes, finish, log_ticks, panels

_QQ_POINTS = 1500


def residuals(model: GAM, ax: Axes | None = None, *, kind: str = "deviance", seed: int = 0) -> Axes:
    """Residuals against fitted values.

    The deviance residuals of counts lie on one curve for each count. Quantile residuals do not.

    Parameters
    ----------
    model
        A result of ``fit_gam``, or a premium model's ``.frequency``, ``.severity`` or ``.model``.
    ax
        The axes to draw on. By default, those of a new figure.
    kind, seed
        As in ``GAM.residuals``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> ax = fs.plot.residuals(model, kind="quantile")
    """
    values, fitted = regression(model).residuals(kind, seed), model.fitted.to_numpy()
    ax = axes(ax)
    _scale_fitted(ax, model, fitted)
    cloud(ax, fitted, values.to_numpy())
    ax.axhline(0, color=BLUE, linewidth=1.2)
    return _finish_fitted(ax, f"{kind.capitalize()} residual")


def qq(model: GAM, ax: Axes | None = None, *, seed: int = 0) -> Axes:
    """Randomised quantile residuals against the normal law, which they follow if the model holds.

    The band is pointwise, and takes the fitted model as true.

    Parameters
    ----------
    model
        A result of ``fit_gam``, or a premium model's ``.frequency``, ``.severity`` or ``.model``.
    ax
        The axes to draw on. By default, those of a new figure.
    seed
        Of the randomisation.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> ax = fs.plot.qq(model)
    """
    values = regression(model).residuals("quantile", seed).to_numpy()
    return _qq(axes(ax), values)


def diagnostics(model: GAM, ax: Panels | None = None, *, seed: int = 0) -> NDArray[Any]:
    """Four checks: ``residuals``, ``qq``, the mean residual by fitted value, and a histogram.

    Parameters
    ----------
    model
        A result of ``fit_gam``, or a premium model's ``.frequency``, ``.severity`` or ``.model``.
    ax
        Four axes to draw on. By default, those of a new figure.
    seed
        Of the quantile residuals, which are randomised.

    Returns
    -------
    numpy.ndarray
        The four axes, in a flat array.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> fs.plot.diagnostics(model).shape
    (4,)
    """
    values = regression(model).residuals("quantile", seed).to_numpy()
    four = panels(ax, 2, 2)
    residuals(model, four[0])
    _qq(four[1], values)
    _calibration(four[2], model)
    _histogram(four[3], values)
    return four


def _qq(ax: Axes, values: Floats) -> Axes:
    n = len(values)
    ranks = np.arange(n)
    normal = special.ndtri((ranks + 0.5) / n)
    if n > _QQ_POINTS:
        # Even steps along the axis keep every point of the tails and thin only the solid middle.
        ranks = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _QQ_POINTS)))
    # The k-th smallest of n uniforms is beta(k, n + 1 - k).
    ends = special.ndtri(special.betaincinv(ranks + 1, n - ranks, [[0.025], [0.975]]))
    x = normal[ranks]
    ax.plot(x, x, color=BLUE, linewidth=1.2, label="If the model holds, 95% band")
    ax.fill_between(x, ends[0], ends[1], color=BLUE, alpha=0.2, linewidth=0)
    ax.scatter(x, np.sort(values)[ranks], 7, INK, linewidths=0, zorder=3)
    return finish(ax, "Normal quantile", "Quantile residual")


def _calibration(ax: Axes, model: GAM) -> None:
    rows = {
        "x": model.fitted,
        "residual": model.residuals("working"),
        "precision": precisions(regression_of(model)),
    }
    means = binned(pd.DataFrame(rows).assign(fit=0.0), 20, 0.95)
    _scale_fitted(ax, model, means[0])
    whiskers(ax, *means, label="Binned means, 95% intervals")
    ax.axhline(0, color=BLUE, linewidth=1.2)
    _finish_fitted(ax, "Actual / fitted − 1" if model.family.link == "log" else "Working residual")


def _histogram(ax: Axes, values: Floats) -> None:
    density, edges = np.histogram(values, int(np.clip(len(values) ** 0.5, 5, 60)), density=True)
    ax.stairs(density, edges, fill=True, color=GREY, alpha=0.45)
    z = np.linspace(min(edges[0], -3), max(edges[-1], 3), 200)
    ax.plot(z, np.exp(-z * z / 2) / np.sqrt(2 * np.pi), color=BLUE, label="If the model holds")
    finish(ax, "Quantile residual", "Density")


def _scale_fitted(ax: Axes, model: GAM, fitted: Floats) -> None:
    if model.family.link == "log" and 0 < 5 * fitted.min() < fitted.max():
        ax.set_xscale("log")


def _finish_fitted(ax: Axes, y: str) -> Axes:
    if ax.get_xscale() == "log":
        log_ticks(ax.xaxis)
    return finish(ax, "Fitted value", y)
