"""The multipliers of one rating factor."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._errors import FreqSevError, choice, suggestion
from .._tariff.tariff import Tariff
from ._inputs import require
from ._marks import exposure_bars, whiskers
from ._style import GREY, axes, finish, level_ticks, log_ticks, pen
from ._tails import bulk, noting

_PARTS = ("premium", "frequency", "severity")


def relativities(
    tariff: Tariff,
    factor: str,
    ax: Axes | None = None,
    *,
    parts: str | Sequence[str] | None = None,
    tails: bool = False,
) -> Axes:
    """One factor's relativities with their intervals, on a log scale, over its exposure.

    Parameters
    ----------
    tariff
        A result of ``tariff``.
    factor
        A name in the ``factor`` column of its relativities.
    ax
        The axes to draw on. By default, those of a new figure.
    parts
        One or more of ``"premium"``, ``"frequency"`` and ``"severity"``. By default, all that the
        tariff has.
    tails
        As in ``partial_residuals``, by exposure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> ax = fs.plot.relativities(fs.tariff(model), "driver_age")
    """
    table = require(tariff, Tariff, "a result of tariff").relativities
    rows = table[table["factor"] == factor]
    if rows.empty:
        way_out = suggestion(factor, table["factor"]) if len(table) else "It has none."
        raise FreqSevError(f"The tariff has no factor {factor!r}. {way_out}")
    known = [part for part in _PARTS if part in table]
    wanted = [parts] if isinstance(parts, str) else parts or known
    chosen = [choice("parts", part, known) for part in wanted]

    ax, is_number = axes(ax), rows["value"].count() > 1
    base, label = rows.loc[rows["is_base"], "level"].iloc[0], factor
    if is_number and rows["value"].hasnans:  # the missing values have no place on the axis
        label += f" (if missing: {rows[chosen[0]].iloc[-1]:.2f})"
        rows = rows[:-1]
    size = len(rows)
    if is_number and not tails:
        rows = rows[rows["value"].between(*bulk(*rows[["value", "exposure"]].to_numpy().T))]
    x = rows["value"].to_numpy() if is_number else np.arange(len(rows))
    for place, part in enumerate(chosen):
        style = pen(_PARTS.index(part), label=part.capitalize())
        fit, lower, upper = (rows[part + end] for end in ("", "_lower", "_upper"))
        if is_number:
            ax.plot(x, fit, **style, markevery=max(len(x) // 10, 1))
            ax.fill_between(x, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
        else:
            whiskers(ax, x + 0.2 * (place - (len(chosen) - 1) / 2), fit, lower, upper, **style)
    ax.axhline(1, color=GREY, linewidth=0.8, zorder=1)
    ax.set_yscale("log")
    ax.set_ylim(ax.get_ylim())  # before the bars, which are not on this scale
    log_ticks(ax.yaxis)
    exposure_bars(ax, x, rows["exposure"], 0.8 * np.diff(x).min() if is_number else 0.8)
    if not is_number:
        level_ticks(ax, rows["level"])
    return finish(ax, noting(label, size - len(rows), "point"), f"Relativity to {base}")
