"""Predictions for held-out rows, beside what happened."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._errors import FreqSevError
from .._validation.comparison import Comparison
from .._validation.validation import Validation
from ._inputs import require
from ._marks import exposure_bars
from ._style import GREY, INK, axes, finish, level_ticks, pen
from ._text import entry

_RATES = {
    "loss": "Loss per unit of exposure",
    "frequency": "Claims per unit of exposure",
    "severity": "Average claim",
}
_LORENZ_POINTS = 2000


def lorenz(
    validation: Validation | Comparison,
    models: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The Lorenz curve of each model named, or of all. The lower it sags, the better.

    Parameters
    ----------
    validation
        A result of ``validate``, ``cross_validate`` or ``compare``.
    models
        A model's name, or a list of names. By default, all.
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
    >>> train, test = book.split()
    >>> held_out = fs.validate(fs.fit_frequency_severity(train, "s(driver_age)", "gender"), test)
    >>> ax = fs.plot.lorenz(held_out)
    """
    validation = _held_out(validation)
    names = [models] if isinstance(models, str) else list(models or validation.table.index)
    curves = [validation.lorenz(name).to_numpy() for name in names]
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], ":", color=GREY)
    for position, (name, curve) in enumerate(zip(names, curves, strict=True)):
        # Steps of equal length along the curve keep the jump of a large claim.
        along = curve.sum(axis=1)
        kept = np.searchsorted(along, np.linspace(0, 2, _LORENZ_POINTS))
        x, y = curve[np.union1d(kept, np.maximum(kept - 1, 0))].T
        label = entry(f"{name}, Gini {validation.table['gini'][name]:.3f}")
        ax.plot(x, y, **pen(position, label=label), linewidth=1.3, markevery=(position / 40, 0.2))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    weight = "claims" if validation.target == "severity" else "exposure"
    outcome = "claims" if validation.target == "frequency" else "losses"
    return finish(ax, f"Share of {weight}, from the lowest predicted rate", f"Share of {outcome}")


def lift(
    validation: Validation | Comparison,
    model: str | None = None,
    ax: Axes | None = None,
    *,
    bins: int = 10,
) -> Axes:
    """The actual and predicted rates, in bins of equal exposure by predicted rate.

    Parameters
    ----------
    validation
        A result of ``validate``, ``cross_validate`` or ``compare``.
    model, bins
        As in ``Validation.lift``.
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
    >>> train, test = book.split()
    >>> held_out = fs.validate(fs.fit_frequency_severity(train, "s(driver_age)", "gender"), test)
    >>> ax = fs.plot.lift(held_out, bins=5)
    """
    validation = _held_out(validation)
    table = validation.lift(model, bins)
    ax = _rates(axes(ax), table["actual"], [(model or "Predicted", table["predicted"])])
    return finish(ax, "Bin, from the lowest predicted rate", _RATES[validation.target])


def double_lift(
    validation: Validation | Comparison,
    first: str,
    second: str,
    ax: Axes | None = None,
    *,
    bins: int = 10,
) -> Axes:
    """Two models in bins by their ratio. The better one follows the actual rate at both ends.

    Parameters
    ----------
    validation
        A result of ``validate``, ``cross_validate`` or ``compare``.
    first, second, bins
        As in ``Validation.double_lift``.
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
    >>> result = fs.compare(book, "s(driver_age)", power=1.5)
    >>> ax = fs.plot.double_lift(result, "dependent GAM", "independent GLM", bins=5)
    """
    validation = _held_out(validation)
    table = validation.double_lift(first, second, bins)
    ax = _rates(axes(ax), table["actual"], [(first, table["first"]), (second, table["second"])])
    return finish(ax, f"Bin, from the lowest {first} / {second}", _RATES[validation.target])


def actual_vs_expected(
    validation: Validation | Comparison,
    by: Hashable,
    model: str | None = None,
    ax: Axes | None = None,
    *,
    bins: int = 10,
) -> Axes:
    """The actual and predicted rates by any column, over its exposure.

    Parameters
    ----------
    validation
        A result of ``validate``, ``cross_validate`` or ``compare``.
    by, model, bins
        As in ``Validation.actual_vs_expected``.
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
    >>> train, test = book.split()
    >>> held_out = fs.validate(fs.fit_frequency_severity(train, "s(driver_age)", "gender"), test)
    >>> ax = fs.plot.actual_vs_expected(held_out, "area")
    """
    validation = _held_out(validation)
    table = validation.actual_vs_expected(by, model, bins)
    rates = table[["actual", "expected"]].div(table["exposure"], axis=0)
    ax = _rates(axes(ax), rates["actual"], [(model or "Predicted", rates["expected"])])
    exposure_bars(ax, range(len(table)), table["exposure"])
    return finish(ax, str(by), _RATES[validation.target])


def price_change(
    validation: Validation | Comparison, new: str, current: str, ax: Axes | None = None
) -> Axes:
    """The loss ratios by band of the change in price, over the exposure that moves by so much.

    Parameters
    ----------
    validation
        A result of ``validate``, ``cross_validate`` or ``compare``.
    new, current
        As in ``Validation.price_change``. The new premiums are scaled to the current total.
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
    >>> result = fs.compare(book, "s(driver_age)", power=1.5, outside={"flat": "500 * exposure"})
    >>> ax = fs.plot.price_change(result, "dependent GAM", "flat")
    """
    table, ax = _held_out(validation).price_change(new, current), axes(ax)
    x = np.arange(len(table))
    for position, (name, whose) in enumerate([(new, "new"), (current, "current")]):
        style = pen(position, marker="s^"[position])
        ax.plot(x, table[f"{whose}_loss_ratio"], **style, label=entry(name))
    level_ticks(ax, table.index)
    ax.set_ylim(0, ax.get_ylim()[1])
    exposure_bars(ax, x, table["exposure"])
    return finish(ax, "Change in price, at the same total", "Loss ratio")


def _held_out(source: object) -> Validation:
    if isinstance(source, Comparison):
        if source.validation is None:
            raise FreqSevError("The comparison has no hold-out. Give compare test= or test_size=.")
        return source.validation
    return require(source, Validation, "a result of validate, cross_validate or compare")


def _rates(ax: Axes, actual: pd.Series, predicted: list[tuple[str, pd.Series]]) -> Axes:
    x = np.arange(len(actual))
    ax.plot(x, actual, "o", color=INK, markersize=5, zorder=3, label="Actual")
    for position, (name, rates) in enumerate(predicted):
        ax.plot(x, rates, **pen(position, marker="s^"[position]), label=entry(name))
    level_ticks(ax, actual.index)
    ax.set_ylim(0, ax.get_ylim()[1])
    return ax
