"""Arithmetic on columns, such as ``log(Density)``, read and evaluated without running any code."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import as_frame, column, level_label, levels, numbers
from .._errors import FreqSevError
from . import limits
from .bands import banded, checked_edges
from .masking import ARITHMETIC, GAPS, SPANS, TERM_FUNCTIONS, Masked, NotAllowed, unknown_function
from .sources import Source, filled_levels, without_repairs

FUNCTIONS: dict[str, np.ufunc] = {"I": np.positive, **{x: getattr(np, x) for x in ARITHMETIC}}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


class Expression:
    """A checked tree of columns, numbers, arithmetic, comparisons and the given functions.

    It is the one evaluator, for a formula's terms and for a study's true curves. In a formula the
    whole may be inside ``cut``, whose ``edges`` it then has. Its ``label`` leaves out how the data
    are read: any ``fill()``, and the order of day and month.
    """

    def __init__(
        self,
        text: str,
        functions: Mapping[str, np.ufunc] = FUNCTIONS,
        most_parts: int = limits.EXPRESSION_PARTS,
    ) -> None:
        self._masked, self._functions = Masked(text), functions
        self._in_formula = functions is FUNCTIONS
        self._tree = whole = self._masked.parse(self._masked.text, most_parts)
        self.column = self._masked.column(whole)
        self.text = self._masked.spell(whole)
        self.edges: tuple[float, ...] = ()
        match whole:
            case ast.Call(ast.Name("cut"), parts, keywords) if self._in_formula:
                given = self._masked.literal(parts[1]) if len(parts) == 2 and not keywords else None
                self.edges, self._tree = checked_edges(self.text, given), parts[0]
        self.sources = tuple(dict.fromkeys(self._check(self._tree)))
        self.columns = tuple(dict.fromkeys(x for source in self.sources for x in source.columns))
        plain = without_repairs(whole)
        self.label = self._masked.column(plain) or self._masked.spell(plain)
        # The source that it is, or that it cuts, with no arithmetic between.
        self.source = self._source(without_repairs(self._tree)) and self.sources[0]

    def _source(self, node: ast.expr) -> Source | None:
        is_source = self._in_formula or isinstance(node, ast.Name)
        return Source.of(self._masked, node) if is_source else None

    def _check(self, node: ast.expr) -> list[Source]:
        """The sources under a node. Anything that could not be evaluated is refused here."""
        if source := self._source(node):
            return [source]
        match node:
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return []
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                parts = [left, right]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                parts = [operand]
            case ast.Compare(left, [ast.Eq() | ast.NotEq()], [right]) if self._is_level_test(node):
                parts = [left]
            case ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                parts = [left, right]
            case ast.Call(ast.Name(name), parts, keywords) if name in GAPS and self._in_formula:
                return [self._gappy_source(name, parts, bool(keywords))]
            case ast.Call(ast.Name(name), parts, keywords):
                self._check_call(name, len(parts), bool(keywords))
            case _:
                part = self._masked.spell(node)
                known = [*self._functions, *(SPANS + GAPS) * self._in_formula]
                raise NotAllowed(
                    f"A formula cannot hold {part}. It takes columns, numbers, arithmetic, "
                    f"comparisons and the functions {', '.join(known)}.",
                    part,
                )
        return [source for part in parts for source in self._check(part)]

    def _gappy_source(self, name: str, parts: list[ast.expr], keywords: bool) -> Source:
        source = self._source(parts[0]) if len(parts) == 1 + (name == "fill") else None
        value = self._masked.literal(parts[1]) if source and name == "fill" else 0
        is_value = isinstance(value, str) or (isinstance(value, int | float) and abs(value) < 1e300)
        if source is None or keywords or not is_value:
            raise FreqSevError(
                f"Cannot read {name}() in {self.text}. Write missing(x), fill(x, 0) or "
                "fill(x, 'unknown'), where x is a column or an age()."
            )
        return source._replace(may_be_missing=True)

    def _check_call(self, name: str, arguments: int, keywords: bool) -> None:
        if name in TERM_FUNCTIONS:
            message = f"{name}() cannot be inside another function. Make it a term of its own."
            raise NotAllowed(message, f"{name}()")
        if name not in self._functions:
            raise unknown_function(name)
        wanted = self._functions[name].nin
        if arguments != wanted or keywords:
            message = f"{name}() takes {('one argument', 'two arguments')[wanted - 1]}."
            raise NotAllowed(message, f"{name}() with those arguments")

    def _is_level_test(self, node: ast.Compare) -> bool:
        named = self._masked.column(without_repairs(node.left)) is not None
        return named and self._masked.string(node.comparators[0]) is not None

    def evaluate(self, frame: pd.DataFrame) -> pd.Series:
        """A column as it is, a comparison as booleans, bands as categories, the rest as numbers."""
        if self.column is not None:
            return column(frame, self.column)
        with np.errstate(all="ignore"):
            values = self._number(self._tree, frame) if self.edges else self._at(self._tree, frame)
        values = banded(values, self.edges) if self.edges else values
        return pd.Series(values, index=frame.index, name=self.text, copy=False)

    def at(self, values: Mapping[str, Floats | float]) -> Any:
        """The value where the columns are these arrays or numbers, which broadcast."""
        with np.errstate(all="ignore"):
            return self._at(self._tree, values)

    def _number(self, node: ast.expr, frame: pd.DataFrame | Mapping[str, Floats | float]) -> Any:
        values = self._at(node, frame)
        if isinstance(values, pd.Categorical):
            raise FreqSevError(f"In {self.text}, a number is filled with text. Give it a number.")
        return np.asarray(values, dtype=float)

    def _at(self, node: ast.expr, frame: pd.DataFrame | Mapping[str, Floats | float]) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](self._number(left, frame), self._number(right, frame))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](self._number(operand, frame))
            case ast.Compare(left, [op], [right]) if self._is_level_test(node):
                codes, labels = levels(expression(self._masked.spell(left)).evaluate(frame))
                wanted = level_label(self._masked.string(right))
                return _OPERATORS[type(op)](np.array(labels, dtype=object), wanted)[codes]
            case ast.Compare(left, [op], [right]):
                sides = self._number(left, frame), self._number(right, frame)
                undefined = np.isnan(sides[0]) | np.isnan(sides[1])
                result = _OPERATORS[type(op)](*sides)
                return np.where(undefined, np.nan, result) if undefined.any() else result
            case ast.Call(ast.Name("I"), [argument]):
                return self._at(argument, frame)
            case ast.Call(ast.Name("missing"), [argument]):
                return self._read(argument, frame).isna().to_numpy()
            case ast.Call(ast.Name("fill"), [argument, value]):
                values, filler = self._read(argument, frame), self._masked.literal(value)
                if isinstance(filler, str):
                    return filled_levels(values, filler)
                return np.nan_to_num(numbers(values, allow_missing=True), nan=filler)
            case ast.Call(ast.Name(name), arguments) if name not in SPANS:
                return self._functions[name](*(self._number(x, frame) for x in arguments))
        if isinstance(frame, Mapping):
            return frame[str(self._masked.column(node))]
        return numbers(self._read(node, frame))

    def _read(self, node: ast.expr, frame: object) -> pd.Series:
        source = self._source(node)
        assert source is not None
        return source.read(as_frame(frame))


@lru_cache(maxsize=1024)
def expression(text: str) -> Expression:
    """The expression that a text spells."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FreqSevError(f"A term is longer than {limits.FORMULA_LENGTH:,} characters.")
    found = Expression(text)
    if not found.columns:
        raise FreqSevError(f"{found.text} uses no column. Write a column's name without quotes.")
    return found
