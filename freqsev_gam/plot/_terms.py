"""One term of a regression, drawn through its partial residuals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._errors import FreqSevError, choice, warn_of
from .._gam.fitting import with_formula
from .._gam.model import GAM, regression_of
from ._inputs import counterpart, effect_label, effect_of, regression
from ._marks import cloud, rug, whiskers
from ._style import INK, RED, Panels, axes, finish, level_ticks, panels, pen, title
from ._tails import noting
from ._term_view import TermView, Truth
from ._text import entry

_ALWAYS_LEGIBLE = 200  # rows
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, with no random numbers
_WIDEST_CLOUD = 6  # times the height of the curve


def partial_residuals(
    model: GAM,
    name: str,
    ax: Axes | None = None,
    *,
    truth: Truth | None = None,
    show: str = "auto",
    bins: int = 20,
    level: float = 0.95,
    tails: bool = False,
) -> Axes:
    """A term on the link scale, with its credible band, its partial residuals and a rug.

    The term may be a smooth, a linear term, a factor, or a smooth or slope for each level.

    Parameters
    ----------
    model
        A result of ``fit_gam``, or a premium model's ``.frequency``, ``.severity`` or ``.model``.
    name
        The term's label, or a column in it.
    ax
        The axes to draw on. By default, those of a new figure.
    truth
        The true curve on the link scale, as a function of an array. A term is known only up to a
        constant, so the curve is shifted to the term's mean over the fitted rows.
    show, bins
        ``"bins"`` draws the weighted mean partial residual in each of ``bins`` groups of equal
        information; ``"rows"`` draws every row too; ``"none"`` draws neither. ``"auto"`` draws the
        rows unless they would flatten the curve, as those of rare claims do.
    level
        Of the band, and of the binned means' intervals.
    tails
        True draws the whole range. By default the axis stops short of a long tail that holds under
        0.5% of the rows, and its label says so.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> ax = fs.plot.partial_residuals(model, "driver_age")
    """
    term = TermView(model, name, truth, bins, level, tails)
    show = _resolved(show, [term])
    return _draw(axes(ax), term, show)


def side_by_side(
    models: GAM | Sequence[GAM] | Mapping[str, GAM],
    name: str,
    ax: Panels | None = None,
    *,
    truth: Truth | None = None,
    show: str = "auto",
    bins: int = 20,
    level: float = 0.95,
    tails: bool = False,
) -> NDArray[Any]:
    """``partial_residuals`` of several models on one scale, such as a GLM beside its GAM.

    Parameters
    ----------
    models
        A list, or a dict by title. One GAM is set beside a refit with this smooth made linear.
    name
        A term's label, or a column in it. It is looked up in the last model, and the others show
        their term in the same variables.
    ax
        One axes for each panel. By default, those of a new figure.
    truth, show, bins, level, tails
        As in ``partial_residuals``.

    Returns
    -------
    numpy.ndarray
        The axes, one for each model drawn.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> [ax.get_title() for ax in fs.plot.side_by_side(model, "driver_age")]
    ['Linear', 'Smooth']
    """
    titled = _titled(models, name)
    effect = effect_of(titled[-1][1], name)
    terms = [
        TermView(model, counterpart(model, effect) or name, truth, bins, level, tails)
        for _, model in titled
    ]
    show, row = _resolved(show, terms), panels(ax, 1, len(terms))
    for panel, term, (text, _) in zip(row, terms, titled, strict=True):
        title(_draw(panel, term, show), text)
    x, y = np.array([(panel.get_xlim(), panel.get_ylim()) for panel in row]).swapaxes(0, 1)
    for panel in row:
        panel.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    return row


def _titled(models: object, name: str) -> list[tuple[str, GAM]]:
    if isinstance(models, Mapping | list | tuple) and not models:
        raise FreqSevError("There are no models to draw. Give at least one.")
    if isinstance(models, Mapping):
        return [(str(text), model) for text, model in models.items()]
    if isinstance(models, list | tuple):
        return [("GAM" if len(regression(model).sp) else "GLM", model) for model in models]
    model = regression(models)
    formula, label = regression_of(model).formula, effect_of(model, name).term.label
    for term in formula.terms:
        if term.kind == "smooth" and term.label == label:
            linear = with_formula(regression_of(model), formula.linearised(term))
            warn_of(linear.notes)
            return [("Linear", GAM(linear)), ("Smooth", model)]
    raise FreqSevError(f"{label} is not a smooth. Give a list of the models to set side by side.")


def _resolved(show: str, terms: Sequence[TermView]) -> str:
    """What all the panels show."""
    show = choice("show", show, ("auto", "rows", "bins", "none"))
    if show != "none" and any(regression_of(term.model).training is None for term in terms):
        raise FreqSevError("A model read from a file has no rows. Pass show='none' for the curve.")
    if show != "auto":
        return show
    height = max(np.ptp(term.band["fit"]) for term in terms)
    spread = max(np.ptp(term.partial) for term in terms)
    few = all(term.model.n_obs <= _ALWAYS_LEGIBLE for term in terms)
    return "rows" if few or spread <= _WIDEST_CLOUD * height else "bins"


def _draw(ax: Axes, term: TermView, show: str) -> Axes:
    if term.number is None:
        _levels(ax, term, show)
        return finish(ax, term.factor_label, effect_label(term.effect))
    _curves(ax, term, show)
    left_out = 0
    if regression_of(term.model).training is not None:
        rug(ax, term.rows["x"].to_numpy())
        left_out = term.model.n_obs - len(term.rows)
    return finish(ax, noting(term.number.label, left_out), effect_label(term.effect))


def _levels(ax: Axes, term: TermView, show: str) -> None:
    if show == "rows":
        jitter = 0.4 * (np.arange(len(term.rows)) * _GOLDEN % 1 - 0.5)
        cloud(ax, term.rows["cell"].to_numpy() + jitter, term.partial, "Partial residuals")
    points = term.band[["cell", "fit", "lower", "upper"]].to_numpy().T
    whiskers(ax, *points, **pen(0, label=f"Fit, {100 * term.level:g}% interval"))
    level_ticks(ax, term.cell_names)


def _curves(ax: Axes, term: TermView, show: str) -> None:
    if show == "rows":
        cloud(ax, term.rows["x"].to_numpy(), term.partial, "Partial residuals")
    for cell, band in term.band.groupby("cell"):
        label = f"Fit, {100 * term.level:g}% band"
        if term.factors:
            label = entry(f"{term.factor_label}: {term.cell_names[cell]}")
        style = pen(cell, marker="", linewidth=2, zorder=2.5, label=label)
        ax.plot(band["x"], band["fit"], **style)
        ax.fill_between(
            band["x"], band["lower"], band["upper"], color=style["color"], alpha=0.2, lw=0
        )
    if "truth" in term.band:
        ax.plot(term.band["x"], term.band["truth"], "--", color=RED, zorder=2.6, label="Truth")
    if show != "none":
        for cell, means in term.binned_means():
            style = pen(cell) if term.factors else {"color": INK, "label": "Binned means"}
            whiskers(ax, *means, **style)
