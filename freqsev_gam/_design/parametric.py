"""Terms with one coefficient for each column: numbers, factors, their products, and ridges."""

from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import prod

import numpy as np

from .._arrays import Floats, Ints
from .._matrix.layout import Block
from .variables import Factor, Quantity, Values


@dataclass(frozen=True, eq=False)
class ParametricTerm:
    """A product of variables. A factor whose ``contrasts`` entry is true loses its base level.

    ``centres`` are subtracted from the columns of a term of numbers alone. That keeps a column
    such as the calendar year from looking like the intercept.
    """

    label: str
    variables: tuple[Quantity | Factor, ...]
    variable_labels: tuple[str, ...]
    contrasts: tuple[bool, ...]
    centres: tuple[float, ...] = ()

    @property
    def size(self) -> int:
        return prod(len(names) for names in self._names_by_variable())

    @property
    def names(self) -> list[str]:
        """In the order of the coefficients: the factors vary slowest."""
        names = self._names_by_variable()
        order = sorted(range(len(names)), key=lambda j: isinstance(self.variables[j], Quantity))
        return [
            ":".join(name for _, name in sorted(zip(order, cell, strict=True))) or "Intercept"
            for cell in product(*(names[j] for j in order))
        ]

    def _names_by_variable(self) -> list[list[str]]:
        names = []
        for variable, label, contrast in zip(
            self.variables, self.variable_labels, self.contrasts, strict=True
        ):
            if isinstance(variable, Quantity):
                degrees = range(1, len(variable.centres) + 1)
                names.append([f"{label}[{degree}]" for degree in degrees] or [label])
            elif contrast:
                names.append([f"{label}[T.{level}]" for level in variable.levels[1:]])
            else:
                names.append([f"{label}[{level}]" for level in variable.levels])
        return names

    @property
    def penalties(self) -> dict[str, Floats]:
        return {}

    def numbers(self, values: Values) -> Floats | None:
        """The products of the term's numbers, as a (columns, n) array."""
        columns = [v.numbers(values) for v in self.variables if isinstance(v, Quantity)]
        return reduce(row_products, columns) if columns else None

    def block(self, values: Values) -> Block:
        numbers = self.numbers(values)
        if numbers is not None and self.centres:
            numbers = numbers - np.array(self.centres)[:, None]
        slots = 1 if numbers is None else len(numbers)

        cells, used = None, np.ones(1, bool)
        for variable, contrast in zip(self.variables, self.contrasts, strict=True):
            if isinstance(variable, Factor):
                codes, count = variable.codes(values), len(variable.levels)
                cells = codes if cells is None else cells * count + codes
                used = np.outer(used, np.arange(count) >= contrast).ravel()
        # The cells that have no coefficient share one column of Z, the last.
        size = int(used.sum())
        if cells is None:
            return Block(np.eye(slots), None, numbers, range(slots))
        first = (np.where(used, np.cumsum(used) - 1, size) * slots).astype(np.int32).take(cells)
        transform = np.eye((size + 1) * slots, size * slots)
        return Block(transform, first, numbers, range(slots), sums_to_one=numbers is None)


@dataclass(frozen=True, eq=False)
class RidgeTerm:
    """Coefficients shrunk towards zero: one for each level of a factor, or one slope.

    A ``random`` term is re(). There a level that the fit did not see is a new group, not an error.
    """

    label: str
    variable: Quantity | Factor
    random: bool

    @property
    def variables(self) -> tuple[Quantity | Factor, ...]:
        return (self.variable,)

    @property
    def size(self) -> int:
        return len(self.variable.levels) if isinstance(self.variable, Factor) else 1

    @property
    def names(self) -> list[str]:
        return [f"{self.label}.{j + 1}" for j in range(self.size)]

    @property
    def penalties(self) -> dict[str, Floats]:
        return {self.label: np.ones(self.size)}

    def block(self, values: Values) -> Block:
        if isinstance(self.variable, Quantity):
            return Block(np.eye(1), None, self.variable.numbers(values))
        return self.block_at(self.variable.codes(values))

    def block_at(self, positions: Ints) -> Block:
        """For rows at these positions among the levels. A row at -1 is all zeros."""
        return Block(np.eye(self.size + 1, self.size), positions % (self.size + 1))


def row_products(left: Floats, right: Floats) -> Floats:
    """Every product of a row of ``left`` and a row of ``right``; the right varies fastest."""
    return (left[:, None] * right).reshape(len(left) * len(right), left.shape[1])
