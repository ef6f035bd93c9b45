"""From a formula and data to the fitted terms and the first model matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, Mask
from .._columns import refuse_rows
from .._errors import FreqSevError, Note, listing
from .._formula import limits
from .._formula.calls import Call, call
from .._formula.formula import Formula, Term
from .._matrix.layout import Block
from .._matrix.matrix import ModelMatrix
from .._threads import count_parts, each
from .credibility import CredibilityTerm
from .parametric import ParametricTerm, RidgeTerm
from .shapes import constraints
from .smooth import SmoothTerm, learn_smooth, most_coefficients
from .variables import Factor, Pooled, Quantity, Values, pooling_name

FittedTerm = ParametricTerm | SmoothTerm | RidgeTerm | CredibilityTerm


@dataclass(frozen=True, eq=False)
class Remainder:
    """A column that those before it nearly span, less its regression on them.

    Cross products would lose what is left of it, so the matrix holds that in its place.
    """

    position: int  # among the kept columns
    combination: Floats  # of the terms' own kept columns, which gives the remainder


@dataclass(frozen=True, eq=False)
class Design:
    """All that is needed to build the model matrix for new rows.

    ``kept`` marks the columns that are not aliased; the coefficients are those of the kept ones.
    ``group`` is the re() factor with most levels, whose effects are not columns of the matrix.
    """

    terms: tuple[FittedTerm, ...]
    kept: Mask
    group: Factor | None
    remainders: tuple[Remainder, ...] = ()

    @cached_property
    def all_names(self) -> list[str]:
        return [name for term in self.terms for name in term.names]

    @cached_property
    def spans(self) -> list[slice]:
        """Where each term lies among all the columns."""
        edges = np.cumsum([0] + [term.size for term in self.terms]).tolist()
        return list(map(slice, edges, edges[1:]))

    def positions(self, span: slice) -> slice:
        """Where a span of all the columns lies among the coefficients."""
        return slice(int(self.kept[: span.start].sum()), int(self.kept[: span.stop].sum()))

    @cached_property
    def penalty_labels(self) -> list[str]:
        return [label for term in self.terms for label in term.penalties]

    @cached_property
    def penalties(self) -> Floats:
        """The diagonal of each penalty, as a (penalties, coefficients) array."""
        result, row = np.zeros((len(self.penalty_labels), len(self.kept))), 0
        for term, span in zip(self.terms, self.spans, strict=True):
            for diagonal in term.penalties.values():
                result[row, span], row = diagonal, row + 1
        return np.ascontiguousarray(result[:, self.kept])

    @cached_property
    def basis(self) -> Floats:
        """B, such that the matrix is the terms' own columns times B. Their coefficients are B b."""
        result = np.eye(int(self.kept.sum()))
        for remainder in self.remainders:
            result[:, remainder.position] = remainder.combination
        return result

    @property
    def differenced(self) -> dict[str, frozenset[str]]:
        """The variables of each difference smooth, by its label."""
        return {
            term.label: frozenset(x.expression for x in term.covariates)
            for term in self.terms
            if isinstance(term, SmoothTerm) and term.differences
        }

    @property
    def factors(self) -> list[Factor]:
        """The rating factors. The groups of re() are not among them."""
        fixed = (term for term in self.terms if not (isinstance(term, RidgeTerm) and term.random))
        return [v for term in fixed for v in term.variables if isinstance(v, Factor)]

    def matrix(self, values: Values, groups: dict[str, Ints]) -> ModelMatrix:
        """``groups`` has, by expression, each row's position among the levels of an re() term."""
        matrix = own = self.own_columns(values, groups)
        for remainder in self.remainders:
            matrix = matrix.replacing(remainder.position, own.dot(remainder.combination))
        return matrix

    def own_columns(self, values: Values, groups: dict[str, Ints]) -> ModelMatrix:
        """``matrix`` with no column replaced by its remainder."""
        blocks = [
            term.block_at(groups[term.variable.expression])
            if isinstance(term, RidgeTerm) and term.random
            else term.block(values)
            for term in self.terms
        ]
        return ModelMatrix(blocks, len(values)).keeping(self.kept)


def learn_design(
    formula: Formula,
    values: Values,
    pooled: Pooled,
    parent: Design | None = None,
    select: bool = False,
) -> tuple[Design, ModelMatrix]:
    """The design with every column kept, and its matrix with the rows sorted for speed.

    ``parent`` is a design that this one is to be tested against. Its difference smooths stay so.
    """
    if count_parts(len(values)) > 1:
        each(values.read_ahead, list(formula.calls))
    inherited = {} if parent is None else parent.differenced
    terms: list[FittedTerm] = [ParametricTerm("Intercept", (), (), ())] * formula.intercept
    blocks: list[Block] = [term.block(values) for term in terms]
    spanned: set[frozenset[str]] = {frozenset()} if formula.intercept else set()
    shared = {term.calls[0].curve: term for term in formula.terms if term.calls[0].by is None}
    for curve in shared.keys() & inherited.values():
        # A difference smooth that is made linear leaves differences from this curve's slope.
        lines = Formula(None, True, (shared[curve],)).linearised().terms
        spanned |= {frozenset(factor.label for factor in line.calls) for line in lines}

    randoms = [term for term in formula.terms if term.kind == "random"]
    groups = {term: Factor.learn(values, term.calls[0], pooled) for term in randoms}
    largest = max(groups, key=lambda term: len(groups[term].levels), default=None)

    for term in formula.terms:
        if term.kind == "offset" or term == largest:
            continue
        room, first = limits.COEFFICIENTS - sum(known.size for known in terms), term.calls[0]
        fitted: FittedTerm
        if term.kind == "smooth" and first.bs != ("re",):
            by = None if first.by is None else _variable(call(first.by), values, pooled)
            differences = (first.curve in shared or term.label in inherited) and (
                isinstance(by, Factor) and len(by.levels) > 1 and values.is_ordered(by.expression)
            )
            _check_room(term, most_coefficients(first, by, differences), room)
            fitted, block = learn_smooth(first, by, values, differences, select)
        else:
            if term.kind == "parametric":
                fitted = _parametric(term, values, pooled, spanned)
            elif term.kind == "credibility":
                fitted = CredibilityTerm.learn(first, values)
            else:
                variable = groups.get(term) or _variable(first, values, pooled)
                fitted = RidgeTerm(term.label, variable, random=term in groups)
            _check_room(term, fitted.size, room)
            if formula.intercept and isinstance(fitted, ParametricTerm):
                fitted = _centred(fitted, values)
            block = fitted.block(values)
        terms.append(fitted)
        blocks.append(block)

    if not terms:
        raise FreqSevError(
            "The formula has nothing to estimate. Keep the intercept, or add a term."
        )
    kept = np.ones(sum(term.size for term in terms), bool)
    design = Design(tuple(terms), kept, None if largest is None else groups[largest])
    values.forget()
    return design, ModelMatrix(blocks, len(values), sort=True)


def _variable(factor: Call, values: Values, pooled: Pooled) -> Quantity | Factor:
    if values.is_factor(factor):
        return Factor.learn(values, factor, pooled)
    return Quantity.learn(values, factor.arguments[0], factor.degree)


def _parametric(
    term: Term, values: Values, pooled: Pooled, spanned: set[frozenset[str]]
) -> ParametricTerm:
    """A factor loses its base level where the term without that factor is already in the model."""
    variables = tuple(_variable(factor, values, pooled) for factor in term.calls)
    labels = tuple(factor.label for factor in term.calls)
    contrasts = tuple(
        # A lone level keeps its column, and is then reported as aliased.
        isinstance(variable, Factor)
        and len(variable.levels) > 1
        and frozenset(labels) - {label} in spanned
        for variable, label in zip(variables, labels, strict=True)
    )
    spanned.add(frozenset(labels))
    if len(variables) == 1 and isinstance(variables[0], Factor):
        spanned.add(frozenset())
    return ParametricTerm(term.label, variables, labels, contrasts)


def _centred(term: ParametricTerm, values: Values) -> ParametricTerm:
    if any(isinstance(variable, Factor) for variable in term.variables):
        return term
    numbers = term.numbers(values)
    assert numbers is not None
    return replace(term, centres=tuple(numbers.mean(axis=1).tolist()))


def _check_room(term: Term, size: int, room: int) -> None:
    if size <= room:
        return
    way_out = {
        "parametric": "For a factor with many levels, such as a policy number, use re().",
        "credibility": "Group the levels, as postcodes into districts, or band a number with "
        "cut(); smooth the coordinates with te(x, y); or use re(), which is free of this limit.",
        "smooth": "Lower k, or merge levels of the by= factor.",
        "random": "Only the re() term with most levels is free of this limit.",
    }
    raise FreqSevError(
        f"{term.label} needs {size:,} coefficients, which takes the model past the limit of "
        f"{limits.COEFFICIENTS:,}. {way_out[term.kind]}"
    )


def shape_constraints(formula: Formula, design: Design) -> Floats | None:
    """A, such that every smooth has its shape if A b >= 0."""
    shaped = {term.label: term.calls[0] for term in formula.terms if term.calls[0].shapes}
    parts = []
    for term, span in zip(design.terms, design.spans, strict=True):
        if isinstance(term, SmoothTerm) and term.label in shaped:
            if not design.kept[span].all():
                raise FreqSevError(
                    f"Other terms hold the straight part of {term.label}, and would undo its "
                    "shape. Take them out."
                )
            own = constraints(shaped[term.label], term)
            parts.append(np.zeros((len(own), int(design.kept.sum()))))
            parts[-1][:, design.positions(span)] = own
    return np.vstack(parts) if parts else None


def formula_offset(formula: Formula, values: Values) -> Floats:
    """The sum of the offset() terms, and of the logs of the fixed() relativities."""
    total = np.zeros(len(values))
    for factor in (term.calls[0] for term in formula.terms if term.kind == "offset"):
        text = factor.arguments[0]
        total += _log_fixed(factor, values) if factor.relativities else values.numbers(text)
    return total


def _log_fixed(factor: Call, values: Values) -> Floats:
    levels, relativities = zip(*factor.relativities, strict=True)
    positions = Factor(factor.arguments[0], levels).positions(values)
    if (positions < 0).any():
        codes, found = values.levels(factor.arguments[0])
        unlisted = [found[code] for code in np.unique(codes[positions < 0])]
        fault = f"{factor.label} has no relativity for {listing(unlisted)}"
        refuse_rows(values.frame.index, positions < 0, fault, "List every level, 1 for no change.")
    return np.log(relativities)[positions]


def undone_relativities(formula: Formula) -> Iterator[Note]:
    """A note if a term can estimate what fixed() imposes."""
    for term in (term for term in formula.terms if term.calls[0].relativities):
        for other in formula.terms:
            if other.kind != "offset" and set(other.columns) == set(term.columns):
                yield Note(
                    f"{other.label} estimates what {term.label} imposes, and so can undo it. To "
                    f"keep those relativities, take {other.label} out."
                )


def factor_codes(formula: Formula, frame: pd.DataFrame) -> dict[str, tuple[Ints, list[str]]]:
    """The codes and levels of each fixed factor, under the name by which ``pooled`` knows it."""
    values = Values(frame)
    calls = [factor for term in formula.terms if term.kind == "parametric" for factor in term.calls]
    calls += [call(by) for term in formula.terms if (by := term.calls[0].by)]
    return {pooling_name(x): values.merged_levels(x) for x in calls if values.is_factor(x)}
