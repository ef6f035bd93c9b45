"""One term of a model as a function of its variables."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import linalg, special

from .._arrays import Floats
from .._columns import as_frame
from .._design.parametric import ParametricTerm
from .._design.terms import Design, FittedTerm
from .._design.variables import Factor, Quantity, Values
from .._errors import FreqSevError, listing, suggestion
from .._formula.expression import expression
from .._matrix.matrix import ModelMatrix
from .state import Estimates

_GRID_POINTS = {1: 200, 2: 40}  # by the number of numeric variables; 12 for more


@dataclass(frozen=True, eq=False)
class Effect:
    """A term on the link scale, centred over the fitted rows."""

    term: FittedTerm
    span: slice
    design: Design
    estimates: Estimates

    @classmethod
    def named(cls, name: str, design: Design, estimates: Estimates) -> "Effect":
        """The term with this label; or else the simplest that uses this variable or column."""
        terms = [term for term in design.terms if term.variables]
        found = [term for term in terms if term.label == name]
        using = [term for term in terms if name in _aliases(term)]
        using = [term for term in using if not term.label.startswith("missing(")] or using
        if using and (not found or isinstance(found[0], ParametricTerm)):
            fewest = min(len(term.variables) for term in using)
            found = found or [term for term in using if len(term.variables) == fewest]
        labels = [term.label for term in found or terms]
        if not found:
            raise FreqSevError(f"The model has no term {name!r}. {suggestion(name, labels)}")
        if len(found) > 1:
            raise FreqSevError(f"{name!r} is in several terms. Name one of {listing(labels)}.")
        span = design.spans[design.terms.index(found[0])]
        return cls(found[0], span, design, _by_term(estimates, design))

    @property
    def edf(self) -> float:
        return float(self.estimates.edf[self.design.positions(self.span)].sum())

    def points(self, name: str, at: object) -> Values:
        """Where to evaluate: a grid, values of the variable or column ``name``, or a frame."""
        variables = self.term.variables
        if at is None:
            return self._grid()
        if isinstance(at, dict) or hasattr(at, "columns"):
            frame = as_frame(at)
            given = {v.expression: frame[v.label] for v in variables if v.label in frame.columns}
            return Values(frame, given)
        if len(variables) > 1:
            wanted = listing(variable.label for variable in variables)
            raise FreqSevError(f"Give at= as a data frame with the columns {wanted}.")
        sources = [source.name for source in expression(variables[0].expression).sources]
        label = name if name in sources else variables[0].label
        values = at if isinstance(at, pd.Series) else pd.Series(np.atleast_1d(np.asarray(at)))
        return self.points(name, values.to_frame(label))

    def _grid(self) -> Values:
        variables = self.term.variables
        count = _GRID_POINTS.get(sum(isinstance(v, Quantity) for v in variables), 12)
        axes = [
            v.levels if isinstance(v, Factor) else np.linspace(v.lower, v.upper, count)
            for v in variables
        ]
        frame = pd.DataFrame(product(*axes), columns=[v.label for v in variables])
        return self.points("", frame)

    def table(self, values: Values, results: dict[str, Floats]) -> pd.DataFrame:
        """The variables, then the results. A variable named like a result gains an underscore."""
        variables = {
            v.label + "_" * (v.label in results): values.series(v.expression).array
            for v in self.term.variables
        }
        return pd.DataFrame(variables | results, values.frame.index)

    def _parts(self, values: Values) -> tuple[ModelMatrix, slice, Floats]:
        matrix = ModelMatrix([self.term.block(values)], len(values))
        where = self.design.positions(self.span)
        # A smooth is centred by its constraint, or is meant not to be.
        centre = self.estimates.column_means[where] * isinstance(self.term, ParametricTerm)
        return matrix.keeping(self.design.kept[self.span]), where, centre

    def fit(self, values: Values) -> Floats:
        matrix, where, centre = self._parts(values)
        beta = self.estimates.coefficients[where]
        return matrix.dot(beta) - centre @ beta

    def linear_map(self, values: Values) -> Floats:
        """M, such that ``fit`` is M times the model's coefficients."""
        matrix, where, centre = self._parts(values)
        return (matrix.dense() - centre) @ self.design.basis[where]

    def band(self, values: Values, level: float) -> dict[str, Floats]:
        matrix, where, centre = self._parts(values)
        beta, covariance = (
            self.estimates.coefficients[where],
            self.estimates.covariance[where, where],
        )
        fit, pull = matrix.dot(beta) - centre @ beta, covariance @ centre
        variance = matrix.quadratic_forms(covariance) - 2 * matrix.dot(pull) + centre @ pull
        se = np.sqrt(np.maximum(variance, 0))
        reach = special.ndtri((1 + level) / 2) * se
        return {"fit": fit, "se": se, "lower": fit - reach, "upper": fit + reach}


def _by_term(estimates: Estimates, design: Design) -> Estimates:
    """With the coefficients, their covariance and the means in the terms' own columns."""
    if not design.remainders:
        return estimates
    return replace(
        estimates,
        coefficients=design.basis @ estimates.coefficients,
        covariance=design.basis @ estimates.covariance @ design.basis.T,
        column_means=linalg.solve_triangular(design.basis, estimates.column_means, trans="T"),
    )


def _aliases(term: FittedTerm) -> set[str]:
    own = {name for variable in term.variables for name in (variable.label, *variable.columns)}
    return own | {variable.expression for variable in term.variables}
