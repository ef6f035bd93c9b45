"""One term of a regression, drawn through its partial residuals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats, Ints
from .._design.formula import parse_formula
from .._design.variables import Factor, Quantity, Values
from .._errors import FreqSevError, check_level, choice
from .._gam.effects import Effect
from .._gam.model import GAM
from .._pricing.checks import check_whole
from .._pricing.metrics import equal_bins
from ._binning import group_means, precisions
from ._inputs import effect_label, effect_of, regression
from ._marks import cloud, rug, whiskers
from ._style import INK, RED, Panels, axes, finish, level_ticks, panels, pen, title

Truth = Callable[[Floats], ArrayLike]

_ALWAYS_LEGIBLE = 200  # rows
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
) -> Axes:
    """A term on the link scale, with its credible band, its partial residuals and a rug.

    The term may be a smooth, a linear term, a factor, or a smooth or slope for each level.

    Parameters
    ----------
    name
        The term's label, or a column in it.
    truth
        The true curve on the link scale, as a function of an array. A term is known only up to a
        constant, so the curve is shifted to the term's mean over the fitted rows.
    show
        ``"bins"`` draws the weighted mean partial residual in each of ``bins`` groups of equal
        information; ``"rows"`` draws every row too; ``"none"`` draws neither. ``"auto"`` draws the
        rows unless they would flatten the curve, as those of rare claims do.
    """
    term = _Term(model, effect_of(model, name), truth, bins, level)
    show = _resolved(show, [term])
    return term.draw(axes(ax), show)


def side_by_side(
    models: GAM | Sequence[GAM] | Mapping[str, GAM],
    name: str,
    ax: Panels | None = None,
    *,
    truth: Truth | None = None,
    show: str = "auto",
    bins: int = 20,
    level: float = 0.95,
) -> NDArray[Any]:
    """``partial_residuals`` of several models on one scale, such as a GLM beside its GAM.

    ``models`` is a list, or a dict by title. One GAM is set beside a refit with this smooth made
    linear. ``ax`` and the result have one axes for each model.
    """
    titled = _titled(models, name)
    terms = [_Term(model, effect_of(model, name), truth, bins, level) for _, model in titled]
    show, row = _resolved(show, terms), panels(ax, 1, len(terms))
    for panel, term, (text, _) in zip(row, terms, titled, strict=True):
        title(term.draw(panel, show), text)
    limits = np.array([panel.get_ylim() for panel in row])
    for panel in row:
        panel.set_ylim(limits.min(), limits.max())
    return row


def _titled(models: object, name: str) -> list[tuple[str, GAM]]:
    if isinstance(models, Mapping | list | tuple) and not models:
        raise FreqSevError("There are no models to draw. Give at least one.")
    if isinstance(models, Mapping):
        return [(str(text), model) for text, model in models.items()]
    if isinstance(models, list | tuple):
        return [("GAM" if len(regression(model).sp) else "GLM", model) for model in models]
    model = regression(models)
    formula, label = parse_formula(model.formula), effect_of(model, name).term.label
    for term in formula.terms:
        if term.kind == "smooth" and term.label == label:
            return [("Linear", model._with_formula(formula.linearised(term))), ("Smooth", model)]
    raise FreqSevError(f"{label} is not a smooth. Give a list of the models to set side by side.")


def _resolved(show: str, terms: Sequence["_Term"]) -> str:
    """What all the panels show."""
    show = choice("show", show, ("auto", "rows", "bins", "none"))
    if show != "none" and any(term.model._training is None for term in terms):
        raise FreqSevError("A model read from a file has no rows. Pass show='none' for the curve.")
    if show != "auto":
        return show
    height = max(np.ptp(term.band["fit"]) for term in terms)
    spread = max(np.ptp(term.partial) for term in terms)
    few = all(term.model.n_obs <= _ALWAYS_LEGIBLE for term in terms)
    return "rows" if few or spread <= _WIDEST_CLOUD * height else "bins"


@dataclass(eq=False)
class _Term:
    """A term of at most one number, and any factors. A cell is a combination of their levels."""

    model: GAM
    effect: Effect
    truth: Truth | None
    bins: int
    level: float

    def __post_init__(self) -> None:
        check_level(self.level)
        check_whole("bins", self.bins, 1)
        term = self.effect.term
        numbers = [v for v in term.variables if isinstance(v, Quantity)]
        if len(numbers) > 1:
            raise FreqSevError(f"{term.label} has several numbers. Draw it with plot.surface.")
        self.number = numbers[0] if numbers else None
        self.factors = [v for v in term.variables if isinstance(v, Factor)]
        if self.truth is not None and (self.factors or not callable(self.truth)):
            raise FreqSevError("truth= is a function, such as numpy.sin, for a term of one number.")

    @cached_property
    def grid(self) -> Values:
        return self.effect.points("", None)

    @cached_property
    def band(self) -> pd.DataFrame:
        return pd.DataFrame(self.effect.band(self.grid, self.level))

    @cached_property
    def rows(self) -> Values:
        return Values(self.model._rows.frame)

    @cached_property
    def partial(self) -> Floats:
        return self.model.partial_residuals(self.effect.term.label).iloc[:, -1].to_numpy()

    def cells(self, values: Values) -> Ints:
        cells = np.zeros(len(values), np.intp)
        for factor in self.factors:
            cells = cells * len(factor.levels) + factor.codes(values)
        return cells

    @cached_property
    def cell_names(self) -> list[str]:
        if not self.factors:
            return [""]
        cells = pd.MultiIndex.from_product([factor.levels for factor in self.factors])
        return [" × ".join(cell) for cell in cells]

    def draw(self, ax: Axes, show: str) -> Axes:
        if self.number is None:
            self._levels(ax, show)
            across = " × ".join(factor.label for factor in self.factors)
        else:
            self._curves(ax, self.number.expression, show)
            across = self.number.label
        return finish(ax, across, effect_label(self.effect))

    def _levels(self, ax: Axes, show: str) -> None:
        if show == "rows":
            cells = self.cells(self.rows)
            jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(cells))
            cloud(ax, cells + jitter, self.partial, "Partial residuals")
        label, ends = f"Fit, {100 * self.level:g}% interval", self.band[["fit", "lower", "upper"]]
        whiskers(ax, self.cells(self.grid), *ends.to_numpy().T, **pen(0), label=label)
        level_ticks(ax, self.cell_names)

    def _curves(self, ax: Axes, number: str, show: str) -> None:
        grid, grid_cells = self.grid.numbers(number), self.cells(self.grid)
        if show == "rows":
            cloud(ax, self.rows.numbers(number), self.partial, "Partial residuals")
        for cell, name in enumerate(self.cell_names):
            x, band = grid[grid_cells == cell], self.band[grid_cells == cell]
            label = f"Fit, {100 * self.level:g}% band"
            if self.factors:
                label = f"{' × '.join(factor.label for factor in self.factors)}: {name}"
            style = pen(cell, marker="", linewidth=2, zorder=2.5)
            ax.plot(x, band["fit"], **style, label=label)
            ax.fill_between(x, band["lower"], band["upper"], color=style["color"], alpha=0.2, lw=0)
        if self.truth is not None:
            ax.plot(grid, self._true_curve(number), "--", color=RED, zorder=2.6, label="Truth")
        if show != "none":
            self._means(ax, self.rows.numbers(number))
        if self.model._training is not None:
            rug(ax, self.rows.numbers(number))

    def _means(self, ax: Axes, x: Floats) -> None:
        cells, precision = self.cells(self.rows), precisions(self.model)
        bins = max(min(self.bins // len(self.cell_names), len(x) // 10), 1)
        for cell in np.unique(cells):
            own = cells == cell
            groups = equal_bins(x[own], precision[own], bins)
            means = group_means(groups, x[own], self.partial[own], precision[own], self.level)
            style = pen(cell) if self.factors else {"color": INK, "label": "Binned means"}
            whiskers(ax, *means.to_numpy().T, **style)

    def _true_curve(self, number: str) -> Floats:
        def at(values: Values) -> Floats:
            assert self.truth is not None
            curve = np.asarray(self.truth(values.numbers(number).copy()), float)
            if curve.shape not in ((), (len(values),)) or not np.isfinite(curve).all():
                raise FreqSevError("truth= must give one finite number for each value of an array.")
            return np.broadcast_to(curve, len(values))

        return at(self.grid) + np.mean(self.effect.fit(self.rows) - at(self.rows))
