"""The numbers behind a figure of one term."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._design.variables import Factor, Quantity, Values
from .._errors import FreqSevError, check_level, whole_number
from .._gam.diagnostics import precisions
from .._gam.model import GAM, regression_of
from ._binning import binned
from ._inputs import effect_of
from ._tails import bulk

Truth = Callable[[Floats], ArrayLike]

_POINTS = 200


class TermView:
    """A term of at most one number, and any factors. A cell is a combination of their levels.

    ``band`` has the fit on a grid: each point's ``x`` and ``cell``, then ``fit``, ``lower``,
    ``upper`` and any ``truth``.
    """

    def __init__(
        self, model: GAM, name: str, truth: Truth | None, bins: int, level: float, tails: bool
    ) -> None:
        check_level(level)
        bins = whole_number("bins", bins, 1)
        self.model, self.effect, self.bins, self.level = model, effect_of(model, name), bins, level
        term = self.effect.term
        numbers = [v for v in term.variables if isinstance(v, Quantity)]
        if len(numbers) > 1:
            raise FreqSevError(f"{term.label} has several numbers. Draw it with plot.surface.")
        self.number = numbers[0] if numbers else None
        self.factors = [v for v in term.variables if isinstance(v, Factor)]
        self.factor_label = " × ".join(factor.label for factor in self.factors)
        self.cell_names = [" × ".join(cell) for cell in product(*(f.levels for f in self.factors))]

        self.span = (self.number.lower, self.number.upper) if self.number else (0.0, 0.0)
        if not tails and regression_of(model).training is not None:
            self.span = bulk(self._places(self._values)["x"].to_numpy())
        sides: dict[str, ArrayLike] = {factor.label: factor.levels for factor in self.factors}
        sides |= {number.label: np.linspace(*self.span, _POINTS) for number in numbers}
        points = pd.MultiIndex.from_product(list(sides.values()), names=list(sides))
        grid = self.effect.points(name, points.to_frame(index=False))
        self.band = self._places(grid).assign(**self.effect.band(grid, level))
        if truth is not None:
            self.band["truth"] = self._centred(truth)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Of each row in the span: ``x``, ``cell``, ``fit``, ``residual`` and its ``precision``."""
        rows = self._places(self._values).assign(
            fit=self.effect.fit(self._values),
            residual=self.model.residuals("working").to_numpy(),
            precision=precisions(regression_of(self.model)),
        )
        return rows[rows["x"].between(*self.span)]

    @property
    def partial(self) -> Floats:
        return (self.rows["fit"] + self.rows["residual"]).to_numpy()

    def binned_means(self) -> Iterator[tuple[int, Floats]]:
        """For each cell, in its share of the bins."""
        for cell, rows in self.rows.groupby("cell"):
            yield cell, binned(rows, self.bins // len(self.cell_names), self.level)

    @cached_property
    def _values(self) -> Values:
        return Values(regression_of(self.model).rows.frame)

    def _places(self, values: Values) -> pd.DataFrame:
        cells = np.zeros(len(values), np.intp)
        for factor in self.factors:
            cells = cells * len(factor.levels) + factor.codes(values)
        x = values.numbers(self.number.expression) if self.number else 0.0
        return pd.DataFrame({"x": x, "cell": cells})

    def _centred(self, truth: Truth) -> Floats:
        """The true curve on the grid, with the same mean over the fitted rows as the term."""
        if self.factors or not callable(truth):
            raise FreqSevError("truth= is a function, such as numpy.sin, for a term of one number.")

        def at(places: pd.DataFrame) -> Floats:
            curve = np.asarray(truth(places["x"].to_numpy(copy=True)), float)
            if curve.shape not in ((), (len(places),)) or not np.isfinite(curve).all():
                raise FreqSevError("truth= must give one finite number for each value of an array.")
            return curve

        shift = np.mean(self.effect.fit(self._values) - at(self._places(self._values)))
        return at(self.band) + shift
