"""A term of two numbers as a heat map."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from scipy import ndimage

from .._arrays import Floats, Mask
from .._design.variables import Factor, Quantity, Values
from .._errors import FreqSevError, listing, suggestion
from .._gam.model import GAM
from ._inputs import effect_label, effect_of
from ._style import BLUE, INK, RED, as_typed, axes, finish, title, wrapped

_POINTS = 80
_DIVERGING = LinearSegmentedColormap.from_list("freqsev", [BLUE, "#F4F4F0", RED])


def surface(
    model: GAM,
    name: str,
    ax: Axes | None = None,
    *,
    at: Mapping[str, object] | None = None,
    too_far: float | None = 0.05,
) -> Axes:
    """A tensor product, or any other term of two numbers, on the link scale, with contours.

    Parameters
    ----------
    name
        The term's label, or a column in it.
    at
        The value at which to hold each further variable of the term, such as its ``by=`` factor.
    too_far
        Leave blank what is further than this from every fitted row, as a share of the axes. None
        draws everything, as does a model read from a file.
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

    x, y = np.meshgrid(*(np.linspace(v.lower, v.upper, _POINTS) for v in numbers))
    grid = pd.DataFrame({numbers[0].label: x.ravel(), numbers[1].label: y.ravel()} | held)
    fit = np.ma.array(effect.fit(effect.points(name, grid)).reshape(x.shape))
    if too_far is not None and model._training is not None:
        rows = Values(model._rows.frame)
        own = np.ones(len(rows), bool)
        for factor in effect.term.variables:
            if isinstance(factor, Factor):
                own &= factor.codes(rows) == factor.codes(effect.points(name, grid[:1]))
        fit.mask = _far(rows, own, numbers, too_far)

    ax = axes(ax)
    image = ax.pcolormesh(x, y, fit, cmap=_DIVERGING, norm=CenteredNorm(), rasterized=True)
    ax.contour(x, y, fit, 8, colors=INK, linewidths=0.5)
    bar = ax.figure.colorbar(image, ax=ax)
    bar.ax.tick_params(labelsize="small")
    as_typed(bar.ax.set_ylabel(wrapped(effect_label(effect), 50)))
    finish(ax, numbers[0].label, numbers[1].label).grid(False)
    if held:
        title(ax, ", ".join(f"{label} = {value}" for label, value in held.items()))
    return ax


def _far(rows: Values, own: Mask, numbers: list[Quantity], too_far: float) -> Mask:
    """The grid points with none of the ``own`` rows near them."""

    def places(number: Quantity) -> Floats:
        share = (rows.numbers(number.expression)[own] - number.lower) / (
            number.upper - number.lower
        )
        return np.rint(share * (_POINTS - 1))

    empty = np.ones((_POINTS, _POINTS), bool)
    empty[places(numbers[1]).astype(int), places(numbers[0]).astype(int)] = False
    return ndimage.distance_transform_edt(empty) > too_far * (_POINTS - 1)
