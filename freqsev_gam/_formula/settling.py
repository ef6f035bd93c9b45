"""Writing into a formula what was learnt of its data, so that a saved model reads others alike."""

import ast
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import has_column, holds_numbers, numbers
from .._errors import FreqSevError
from .dates import day_order
from .expression import expression
from .formula import Formula, Term, parse_formula
from .masking import GAPS, Masked
from .sources import MISSING, Source

Change = Callable[[Source, ast.expr], ast.expr]


def with_day_order(formula: Formula, frame: pd.DataFrame, stated: bool | None = None) -> Formula:
    """Each span with the ``dayfirst`` that the dates show. A few rows alone may not show it."""
    orders = {
        source.name: day_order(source.ends(frame)) if stated is None else stated
        for source in formula.sources
        if source.span and source.dayfirst is None and not has_column(frame, source.name)
    }

    def change(source: Source, node: ast.expr) -> ast.expr:
        dayfirst = orders.get(source.name)
        if not isinstance(node, ast.Call) or dayfirst is None or node.keywords:
            return node
        return ast.Call(node.func, node.args, [ast.keyword("dayfirst", ast.Constant(dayfirst))])

    return _changed(formula, change, within_gaps=True) if orders else formula


def with_missing_levels(
    formula: Formula, frame: pd.DataFrame, weights: Floats, columns: Collection[str]
) -> Formula:
    """With a level of their own for the rows that lack a value in one of these columns.

    A factor gets the level ``(missing)``. A number is filled with its median, and the term
    ``missing(x)`` then moves those rows from there to their own rate.
    """
    fillers: dict[str, str | float] = {}
    marks: dict[bytes, Source] = {}  # columns that are missing together share one
    for source in formula.sources:
        if source.may_be_missing or not set(source.columns) & set(columns):
            continue
        values = source.read(frame)
        if not (gaps := values.isna().to_numpy()).any():
            continue
        if gaps.all():
            raise FreqSevError(f"{source.name} is missing in every row. Take it out of the terms.")
        if holds_numbers(values) and not _is_code(formula, source):
            x = numbers(values[~gaps])
            median = np.quantile(x, 0.5, weights=weights[~gaps], method="inverted_cdf").item()
            fillers[source.name] = int(median) if median.is_integer() else median
            marks.setdefault(gaps.tobytes(), source)
        else:
            fillers[source.name] = MISSING

    def change(source: Source, node: ast.expr) -> ast.expr:
        if source.name not in fillers:
            return node
        return ast.Call(ast.Name("fill"), [node, ast.Constant(fillers[source.name])], [])

    result = _changed(formula, change, within_gaps=False) if fillers else formula
    for source in marks.values():
        result = result.plus(f"missing({source.text})")
    return result


def _is_code(formula: Formula, source: Source) -> bool:
    """Whether every use of it takes its numbers as levels."""
    uses = [
        (factor, expression(text))
        for factor in formula.calls
        for text in factor.arguments
        if source in expression(text).sources
    ]
    return all(factor.takes_levels and used.source and not used.edges for factor, used in uses)


def _changed(formula: Formula, change: Change, within_gaps: bool) -> Formula:
    def factor(text: str) -> str:
        masked = Masked(text)

        class Changer(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                if isinstance(node, ast.expr) and (source := Source.of(masked, node)):
                    return change(source, node)
                is_gappy = isinstance(node, ast.Call) and ast.unparse(node.func) in GAPS
                return node if is_gappy and not within_gaps else self.generic_visit(node)

        return masked.spell(Changer().visit(masked.parse(masked.text)))

    terms = tuple(Term(tuple(map(factor, term.factors))) for term in formula.terms)
    return parse_formula(str(replace(formula, terms=terms)))
