"""The evidence behind a test."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

from .._inference.bootstrap import BootstrapTest
from .._portfolio.dependence import DependenceCheck
from ._inputs import require
from ._marks import whiskers
from ._style import BLUE, RED, axes, finish, level_ticks, pen


def bootstrap(test: BootstrapTest, ax: Axes | None = None) -> Axes:
    """The statistic's distribution under the null model, and its observed value.

    Parameters
    ----------
    test
        A result of ``bootstrap_test`` or ``bootstrap_smooth``.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> ax = fs.plot.bootstrap(fs.bootstrap_smooth(model, "driver_age", n_boot=19))
    """
    require(test, BootstrapTest, "a result of bootstrap_test or bootstrap_smooth")
    ax, draws = axes(ax), test.replicates[np.isfinite(test.replicates)]
    label = f"{len(draws):,} draws from the null" + f", {test.n_failed:,} failed" * bool(
        test.n_failed
    )
    counts, edges = np.histogram(draws, int(np.clip(len(draws) ** 0.5, 5, 50)))
    ax.stairs(counts, edges, fill=True, color=BLUE, alpha=0.7, label=label)
    observed = f"Observed {test.statistic:.4g}, p = {test.p_value:.2g}"
    ax.axvline(test.statistic, color=RED, linewidth=2, label=observed)
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return finish(ax, "F statistic" if test.kind == "F" else "Fall in scaled deviance", "Draws")


def dependence(check: DependenceCheck, ax: Axes | None = None) -> Axes:
    """The mean average claim by claim count, before any rating factor is allowed for.

    Parameters
    ----------
    check
        A result of ``check_dependence``.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> ax = fs.plot.dependence(fs.check_dependence(book))
    """
    table = require(check, DependenceCheck, "a result of check_dependence").table
    ax, mean = axes(ax), table["mean_average"]
    # On the log scale, since a mean claim is positive. One policy alone has no interval.
    factor = np.exp(special.ndtri(0.975) * table["se"] / mean)
    whiskers(
        ax,
        range(len(table)),
        mean,
        mean / factor,
        mean * factor,
        **pen(0),
        label="Mean, 95% interval",
    )
    level_ticks(ax, [f"{count} ({n:,})" for count, n in table["policies"].items()])
    ax.set_ylim(bottom=0)
    return finish(ax, "Claims on the policy (number of policies)", "Average claim")
