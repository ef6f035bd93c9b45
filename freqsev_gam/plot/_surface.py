"""A term of two numbers as a heat map."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from scipy import ndimage

from .._arrays import Floats
from .._design.variables import Factor, Quantity, Values
from .._errors import FreqSevError, listing, suggestion
from .._gam.effects import Effect
from .._gam.model import GAM, regression_of
from ._inputs import effect_label, effect_of
from ._style import BLUE, INK, RED, axes, finish, title
from ._tails import bulk, noting
from ._text import as_typed, wrapped

_POINTS = 80
_DIVERGING = LinearSegmentedColormap.from_list("freqsev", [BLUE, "#F4F4F0", RED])


def surface(
    model: GAM,
    name: str,
    ax: Axes | None = None,
    *,
    at: Mapping[str, object] | None = None,
    too_far: float | None = 0.1,
    tails: bool = False,
) -> Axes:
    """A tensor product, or any other term of two numbers, on the link scale, with contours.

    Parameters
    ----------
    model
        A result of ``fit_gam``, or a premium model's ``.frequency``, ``.severity`` or ``.model``.
    name
        The term's label, or a column in it.
    ax
        The axes to draw on. By default, those of a new figure.
    at
        The value at which to hold each further variable of the term, such as its ``by=`` factor.
    too_far
        Leave blank what is further than this from every fitted row, as a share of the axes. None
        draws everything, as does a model read from a file.
    tails
        As in ``partial_residuals``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ te(driver_age, veh_value)", cars, "poisson")
    >>> ax = fs.plot.surface(model, "driver_age")
    """
    effect, held = effect_of(model, name), dict(at or {})
    labels = [variable.label for variable in effect.term.variables]
    for label in held.keys() - set(labels):
        raise FreqSevError(f"{effect.term.label} has no {label!r}. {suggestion(label, labels)}")
    free = [variable for variable in effect.term.variables if variable.label not in held]
    numbers = [variable for variable in free if isinstance(variable, Quantity)]
    if len(numbers) < 2:
        raise FreqSevError(
            f"A surface needs two numbers that vary, and {effect.term.label} has {len(numbers)}. "
            "Name a te() term by its label, or draw this one with plot.partial_residuals."
        )
    if further := [variable.label for variable in free if variable not in numbers[:2]]:
        raise FreqSevError(f"Give at= a value for {listing(further)}, as in at={{name: value}}.")
    if too_far is not None and not too_far > 0:
        raise FreqSevError(f"too_far={too_far!r} must be above 0, or None to draw everything.")

    points: Floats = np.zeros((2, 0))
    spans = [(number.lower, number.upper) for number in numbers]
    if regression_of(model).training is not None:
        points = _fitted_points(Values(regression_of(model).rows.frame), effect, numbers, held)
        spans = spans if tails else [bulk(values) for values in points]
    x, y = np.meshgrid(*(np.linspace(*span, _POINTS) for span in spans))
    grid = pd.DataFrame({numbers[0].label: x.ravel(), numbers[1].label: y.ravel()} | held)
    fit = np.ma.array(effect.fit(effect.points(name, grid)).reshape(x.shape))
    if too_far is not None and points.size:
        counts = np.histogram2d(points[0], points[1], _POINTS, spans)[0].T
        fit.mask = ndimage.distance_transform_edt(counts == 0) > too_far * _POINTS

    ax = axes(ax)
    image = ax.pcolormesh(x, y, fit, cmap=_DIVERGING, norm=CenteredNorm(), rasterized=True)
    ax.contour(x, y, fit, 8, colors=INK, linewidths=0.5)
    bar = ax.figure.colorbar(image, ax=ax)
    bar.ax.tick_params(labelsize="small")
    as_typed(bar.ax.set_ylabel(wrapped(effect_label(effect), 50)))
    across, up = (
        noting(number.label, int(np.sum((values < low) | (values > high))))
        for number, values, (low, high) in zip(numbers, points, spans, strict=True)
    )
    finish(ax, across, up).grid(False)
    if held:
        title(ax, ", ".join(f"{label} = {value}" for label, value in held.items()))
    return ax


def _fitted_points(
    rows: Values, effect: Effect, numbers: list[Quantity], held: dict[str, object]
) -> Floats:
    """The two numbers of the rows that have the held levels, as a (2, rows) array."""
    own = np.ones(len(rows), bool)
    for factor in effect.term.variables:
        if isinstance(factor, Factor):
            level = effect.points("", {factor.label: [held[factor.label]]})
            own &= factor.codes(rows) == factor.codes(level)
    if not own.any():
        raise FreqSevError(f"No fitted row has the levels at={held}. Choose others.")
    return np.array([rows.numbers(number.expression)[own] for number in numbers])
