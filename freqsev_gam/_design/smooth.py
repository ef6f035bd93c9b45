"""Smooth terms: s(), te() and ti(), with or without by=.

Each is written in the eigenvectors of its penalties, so that every penalty is diagonal.
"""

from dataclasses import dataclass, replace
from functools import reduce
from math import prod

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError, counted
from .._formula.calls import Call, Knots
from .._matrix.layout import WIDEST_TABLE, Block
from .._threads import each
from .cells import LEAST_REPEATS, Cells, combined
from .parametric import row_products
from .splines import Basis, BSplines, cubic_regression, p_spline
from .variables import Factor, Quantity, Values

_MOST_CODED = 256  # distinct values up to which a spline is a code into a table
_TABLE_WORK = 300  # the most multiplications for each row that a table's own X'WX may take


@dataclass(frozen=True, eq=False)
class SmoothTerm:
    """A spline or tensor product. By a factor, each level has its own copy and penalties.

    With ``differences`` the base level has none: its curve is that of another term, and each
    copy is a level's difference from it.
    """

    label: str
    covariates: tuple[Quantity, ...]
    splines: tuple[BSplines, ...]
    transform: Floats  # from one copy's coefficients to those of the products of B-splines
    # The diagonal of one copy's penalty for each covariate; with select, one more for the rest.
    diagonals: Floats
    by: Quantity | Factor | None = None
    differences: bool = False

    @property
    def variables(self) -> tuple[Quantity | Factor, ...]:
        return self.covariates if self.by is None else (*self.covariates, self.by)

    @property
    def copies(self) -> list[str]:
        if isinstance(self.by, Factor):
            return [f"{self.label}[{level}]" for level in self.by.levels[int(self.differences) :]]
        return [self.label]

    @property
    def size(self) -> int:
        return len(self.copies) * self.transform.shape[1]

    @property
    def names(self) -> list[str]:
        return [f"{copy}.{j + 1}" for copy in self.copies for j in range(self.transform.shape[1])]

    @property
    def penalties(self) -> dict[str, Floats]:
        suffixes = [f"[{x.label}]" * (len(self.covariates) > 1) for x in self.covariates]
        suffixes += ["[line]"] * (len(self.diagonals) - len(suffixes))
        return {
            copy + suffix: np.outer(place, diagonal).ravel()
            for copy, place in zip(self.copies, np.eye(len(self.copies)), strict=True)
            for suffix, diagonal in zip(suffixes, self.diagonals, strict=True)
        }

    def block(self, values: Values) -> Block:
        cells = _cells(self.covariates, values, self.size) if self.by is None else None
        return self._finish(_b_spline_block(self.covariates, self.splines, values, cells), values)

    def _finish(self, block: Block, values: Values) -> Block:
        """The term's block, from the block of its B-splines."""
        transform = block.transform @ self.transform
        if isinstance(self.by, Factor):
            assert block.first is not None
            first = self.by.codes(values) * len(transform) + block.first
            owners = np.eye(len(self.by.levels))[:, int(self.differences) :]
            return replace(block, first=first, transform=np.kron(owners, transform))
        if isinstance(self.by, Quantity):
            scaled = self.by.numbers(values) * (1 if block.values is None else block.values)
            return replace(block, values=scaled, transform=transform, sums_to_one=False)
        return replace(block, transform=transform)


def most_coefficients(smooth: Call, by: Quantity | Factor | None, differences: bool) -> int:
    """A bound on a smooth's size, known before it is built."""
    sizes = [
        k or (len(knots) if isinstance(knots, tuple) and bs == "cr" else _default_k(smooth))
        for k, knots, bs in zip(smooth.k, smooth.knots, smooth.bs, strict=True)
    ]
    sizes = [size - (smooth.function == "ti") for size in sizes]
    return prod(sizes) * (len(by.levels) - differences if isinstance(by, Factor) else 1)


def learn_smooth(
    smooth: Call, by: Quantity | Factor | None, values: Values, differences: bool, select: bool
) -> tuple[SmoothTerm, Block]:
    """Place the knots, centre the smooth over these rows, and build its block.

    ti() centres each variable's basis before their product, which then holds no main effect.
    ``select`` adds Marra and Wood's (2011) penalty on the functions that the others leave free.
    """
    covariates = tuple(Quantity.learn(values, text) for text in smooth.arguments)
    distinct = [values.distinct(text).points[0] for text in smooth.arguments]
    bases = [_basis(smooth, j, x) for j, x in enumerate(distinct)]
    splines = tuple(basis.splines for basis in bases)
    size = prod(len(basis.eigenvalues) for basis in bases)
    cells = _cells(covariates, values, size) if by is None else None
    block = _b_spline_block(covariates, splines, values, cells)

    if smooth.function == "ti":
        blocks = (
            _b_spline_block((x,), (basis.splines,), values, _cells((x,), values, 1))
            for x, basis in zip(covariates, bases, strict=True)
        )
        bases = list(map(Basis.centred, bases, map(_column_sums, blocks)))
    margins: list[Floats] = [basis.combination @ basis.axes for basis in bases]
    transform: Floats = reduce(np.kron, margins)
    points = distinct
    if len(bases) > 1:
        points = list(map(values.numbers, smooth.arguments) if cells is None else cells.points)
    diagonals = _penalties(bases, smooth.bs, points)
    if not isinstance(by, Quantity) and smooth.function != "ti":
        centred = _centred_cyclic if "cp" in smooth.bs else _centred
        transform, diagonals = centred(transform, diagonals, _column_sums(block))
    if select and (free := ~diagonals.any(axis=0)).any():
        diagonals = np.vstack([diagonals, free])
    term = SmoothTerm(smooth.label, covariates, splines, transform, diagonals, by, differences)
    return term, term._finish(block, values)


def _default_k(smooth: Call) -> int:
    return 10 if smooth.function == "s" else 5


def _basis(smooth: Call, j: int, distinct: Floats) -> Basis:
    name, k, knots, count = smooth.arguments[j], smooth.k[j], smooth.knots[j], len(distinct)
    if count < 3:
        raise FreqSevError(
            f"{smooth.label} needs at least 3 distinct values of {name}, which has {count}. "
            + ("Use it as a plain term." if count == 2 else "It is constant: leave it out.")
        )
    if smooth.bs[j] != "cr":
        lower, upper = knots if isinstance(knots, tuple) else (distinct[0], distinct[-1])
        return p_spline(lower, upper, k or _default_k(smooth), smooth.bs[j] == "cp")
    if k is not None and k > count:
        raise FreqSevError(
            f"{smooth.label} has k={k}, but {name} has only {counted(count, 'distinct value')}. "
            f"Use k={count} or less, or leave k out."
        )
    placed = _place(knots, k or min(_default_k(smooth), count), distinct)
    if np.diff(placed).min() < 1e-9 * (placed[-1] - placed[0]):
        raise FreqSevError(
            f"The knots of {smooth.label} are too uneven to compute with. "
            f"Look for outliers in {name}, or smooth its log."
        )
    return cubic_regression(placed)


def _place(knots: Knots, k: int, distinct: Floats) -> Floats:
    if isinstance(knots, tuple):
        return np.array(knots)
    if knots == "even":
        return np.linspace(distinct[0], distinct[-1], k)
    return np.interp(np.linspace(0, len(distinct) - 1, k), np.arange(len(distinct)), distinct)


def _penalties(bases: list[Basis], kinds: tuple[str, ...], points: list[Floats]) -> Floats:
    """One diagonal for each variable, scaled so that sp means what it does elsewhere.

    For "cr" that is mgcv's sp: the penalty's 1-norm is the square of the basis's largest absolute
    row sum. For pygam's bases it is lam.
    """
    sizes = [len(basis.eigenvalues) for basis in bases]
    diagonals = []
    if "cr" in kinds:
        sums = reduce(np.multiply, map(Basis.absolute_sums, bases, points))
    for j, basis in enumerate(bases):
        diagonal = basis.eigenvalues
        if kinds[j] == "cr":
            norm = np.abs((basis.axes * diagonal) @ basis.axes.T).sum(axis=0).max()
            diagonal = diagonal * sums.max() ** 2 / norm
        diagonals.append(np.tile(np.repeat(diagonal, prod(sizes[j + 1 :])), prod(sizes[:j])))
    return np.array(diagonals)


def _centred(transform: Floats, diagonals: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The functions that sum to zero over the rows.

    Each penalised function is centred by subtracting a free one, which leaves the penalties
    diagonal. The other free functions stay orthonormal, which the REML and ML values assume.
    """
    free = ~diagonals.any(axis=0)
    totals = sums @ transform
    rotation = np.linalg.svd(totals[None, free])[2].T
    level = transform[:, free] @ rotation[:, 0]
    curved = transform[:, ~free] - np.outer(level, totals[~free] / (sums @ level))
    straight = transform[:, free] @ rotation[:, 1:]
    padding = np.zeros((len(diagonals), straight.shape[1]))
    return np.hstack([curved, straight]), np.hstack([diagonals[:, ~free], padding])


def _centred_cyclic(transform: Floats, diagonals: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """``_centred`` where a constant is not free, as under pygam's cyclic penalty."""
    constant = np.linalg.lstsq(transform, np.ones(len(transform)))[0]  # B-splines sum to one
    pull = diagonals.sum(axis=0) * constant
    if pull @ constant < 1e-9:
        return _centred(transform, diagonals, sums)
    if len(diagonals) > 1:  # No rotation keeps several penalties diagonal, so every function stays.
        return transform - sums @ transform / sums.sum(), diagonals
    # The intercept takes whichever constant leaves the least penalty, and that frees the constant.
    least = np.diag(diagonals[0]) - np.outer(pull, pull) / (pull @ constant)
    values, axes = np.linalg.eigh(least)
    values[values < 1e-12 * diagonals.max()] = 0
    return _centred(transform @ axes, values[None], sums)


def _cells(covariates: tuple[Quantity, ...], values: Values, size: int) -> Cells | None:
    """The points of a table, if the rows repeat enough for a term with so many coefficients."""
    most = min(_MOST_CODED, len(values) // 100)
    if len(covariates) > 1 and size <= WIDEST_TABLE:
        most = min(len(values) // LEAST_REPEATS, _TABLE_WORK * len(values) // size**2)
    heads = (values.numbers(x.expression)[: 2 * most + 1] for x in covariates)
    if not most or any(len(np.unique(head)) > most for head in heads):
        return None
    return combined([values.distinct(x.expression) for x in covariates], most)


def _b_spline_block(
    covariates: tuple[Quantity, ...],
    splines: tuple[BSplines, ...],
    values: Values,
    cells: Cells | None,
) -> Block:
    """The products of B-splines: at each row, or as a table of the cells."""
    columns = [values.numbers(x.expression) for x in covariates] if cells is None else cells.points
    first, products = splines[0].at(columns[0])
    pattern = np.arange(4)
    for x, margin in zip(columns[1:], splines[1:], strict=True):
        start, four = margin.at(x)
        first, products = first * margin.size + start, row_products(products, four)
        pattern = np.add.outer(pattern * margin.size, np.arange(4)).ravel()
    size = prod(margin.size for margin in splines)
    if cells is None:
        return Block(np.eye(size), first, products, pattern.tolist(), sums_to_one=True)
    table = np.zeros((len(first), size))
    table[np.arange(len(first)), first + pattern[:, None]] = products
    return Block(table, cells.codes, sums_to_one=True)


def _column_sums(block: Block) -> Floats:
    assert block.first is not None
    slots = [None] if block.values is None else block.values
    width = len(block.transform)
    sums, first = np.zeros(width), block.first.astype(np.intp)
    found = each(lambda values: np.bincount(first, values, width), list(slots))
    for shift, by_first in zip(block.pattern, found, strict=True):
        sums[shift:] += by_first[: width - shift]
    return sums @ block.transform
