"""Arithmetic on columns, such as ``log(Density)``, read and evaluated without running any code.

Column names and strings are first swapped for placeholders. The parsers then see plain
identifiers, whatever a column is called.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import as_frame, column, level_label, levels, numbers
from .._errors import FreqSevError, suggestion
from . import limits, spellings
from .bands import banded, checked_edges

_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""`(?P<quoted>(?:[^`]|``)+)`
    | (?P<string>"[^"]*"|'[^']*')
    | (?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?
    | (?P<name>{_NAME})(?P<syntax>\s*(?:\(|=(?!=)))?
    | (?P<caret>\^)""",
    re.VERBOSE,
)
_CONSTANTS = ("True", "False", "None")

FUNCTIONS: dict[str, np.ufunc] = {
    "I": np.positive,
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "sqrt", "minimum", "maximum")},
}
_TERM_FUNCTIONS = ("C", "cut", "poly", "offset", "s", "te", "ti", "credibility", "re")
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


def quote(name: object) -> str:
    """A column name as a formula spells it."""
    text = str(name)
    if re.fullmatch(_NAME, text) and text not in _CONSTANTS:
        return text
    return "`" + text.replace("`", "``") + "`"


class Masked:
    """Text in which column i reads ``_ci`` and string i reads ``_si``."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._columns: dict[str, str] = {}
        self._strings: dict[str, str] = {}
        self.text = _crossed_as_arguments(" ".join(_TOKEN.sub(self._mask, source).split()))
        self._meanings = {
            v: k for table in (self._columns, self._strings) for k, v in table.items()
        }

    def _mask(self, match: re.Match[str]) -> str:
        if match["string"]:
            return self._strings.setdefault(match["string"], f"_s{len(self._strings)}")
        if match["caret"]:
            return "**"
        if match["quoted"]:
            name = match["quoted"].replace("``", "`")
        elif match["name"] and not match["syntax"] and match["name"] not in _CONSTANTS:
            name = match["name"]
        else:
            return re.sub(r"\s", "", match[0])
        return self._columns.setdefault(name, f"_c{len(self._columns)}")

    def parse(self, text: str, most_parts: int = limits.EXPRESSION_PARTS) -> ast.expr:
        """The tree of a piece of the masked text."""
        try:
            tree = ast.parse(text.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self.unreadable(text) from None
        nodes = list(ast.walk(tree))
        if len(nodes) > 2 * most_parts:
            raise FreqSevError(f"A term has more than {most_parts} parts. Compute it as a column.")
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        for node in nodes:
            if isinstance(node, ast.Attribute) and id(node) in called:
                raise _unknown_function(self.spell(node))
            is_value = isinstance(node, ast.Name) and id(node) not in called
            if is_value and ast.unparse(node) not in self._meanings:
                raise self.unreadable(text)
        return tree

    def spell(self, node: ast.AST | str) -> str:
        """A tree or masked text in the user's own names."""

        def restore(match: re.Match[str]) -> str:
            meaning = self._meanings.get(match[0], match[0])
            return quote(meaning) if match[1] == "c" else meaning

        text = node if isinstance(node, str) else ast.unparse(node)
        return re.sub(r"\b_([cs])\d+\b", restore, text)

    def column(self, node: ast.AST) -> str | None:
        """The column that a node names, if it names one."""
        if isinstance(node, ast.Name) and node.id.startswith("_c"):
            return self._meanings.get(node.id)
        return None

    def string(self, node: ast.AST) -> str | None:
        """The string that a node is, if it is one."""
        if isinstance(node, ast.Name) and node.id.startswith("_s") and node.id in self._meanings:
            return self._meanings[node.id][1:-1]
        return None

    def literal(self, node: ast.expr) -> Any:
        """A number, a string, or a tuple of them."""
        if isinstance(node, ast.List | ast.Tuple):
            return tuple(self.literal(item) for item in node.elts)
        if (text := self.string(node)) is not None:
            return text
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "c":
            values = ", ".join(map(self.spell, node.args))
            raise FreqSevError(f"Write the list {self.spell(node)} as [{values}].")
        try:
            return ast.literal_eval(node)
        except (ValueError, TypeError, OverflowError):
            raise FreqSevError(
                f"Expected a number, a quoted string or a list, not {self.spell(node)}."
            ) from None

    def unreadable(self, text: str) -> FreqSevError:
        for name in re.findall(rf"({_NAME})\(", text):
            if "." in name and name in spellings.FUNCTIONS:  # as.factor() is not even Python
                return _unknown_function(name)
        return FreqSevError(
            f"Cannot read {self.spell(text).strip()!r} in the formula. Check its brackets and "
            "operators, and put `backticks` round a column name that has spaces or signs."
        )


def _crossed_as_arguments(text: str) -> str:
    """``credibility(f:g)`` as ``credibility(f,g)``, which Python's parser can read."""
    pieces, opened = re.split(r"(\w*\(|[):])", text), []
    for j, piece in enumerate(pieces):
        if piece.endswith("("):
            opened.append(piece)
        elif piece == ")":
            del opened[-1:]
        elif piece == ":" and opened[-1:] == ["credibility("]:
            pieces[j] = ","
    return "".join(pieces)


class NotAllowed(FreqSevError):
    """``part`` is the piece of an expression that cannot be evaluated."""

    def __init__(self, message: str, part: str = "") -> None:
        super().__init__(message)
        self.part = part


class Expression:
    """A checked tree of columns, numbers, arithmetic, comparisons and the given functions.

    It is the one evaluator, for a formula's terms and for a study's true curves. In a formula the
    whole may be inside ``cut``, whose ``edges`` it then has.
    """

    def __init__(
        self,
        text: str,
        functions: Mapping[str, np.ufunc] = FUNCTIONS,
        most_parts: int = limits.EXPRESSION_PARTS,
    ) -> None:
        self._masked, self._functions = Masked(text), functions
        self._tree = self._masked.parse(self._masked.text, most_parts)
        self.column = self._masked.column(self._tree)
        self.text = self._masked.spell(self._tree)
        self.label = self.text if self.column is None else self.column
        self.edges: tuple[float, ...] = ()
        match self._tree:
            case ast.Call(ast.Name("cut"), parts, keywords) if functions is FUNCTIONS:
                given = self._masked.literal(parts[1]) if len(parts) == 2 and not keywords else None
                self.edges, self._tree = checked_edges(self.text, given), parts[0]
        self.banded_column = self._masked.column(self._tree) if self.edges else None
        self.columns = tuple(dict.fromkeys(self._check(self._tree)))

    def _check(self, node: ast.expr) -> list[str]:
        """The columns under a node. Anything that could not be evaluated is refused here."""
        match node:
            case ast.Name() if (name := self._masked.column(node)) is not None:
                return [name]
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
            case ast.Call(ast.Name(name), parts, keywords):
                self._check_call(name, len(parts), bool(keywords))
            case _:
                part = self._masked.spell(node)
                raise NotAllowed(
                    f"A formula cannot hold {part}. It takes columns, numbers, arithmetic, "
                    f"comparisons and the functions {', '.join(self._functions)}.",
                    part,
                )
        return [name for part in parts for name in self._check(part)]

    def _check_call(self, name: str, arguments: int, keywords: bool) -> None:
        if name in _TERM_FUNCTIONS:
            message = f"{name}() cannot be inside another function. Make it a term of its own."
            raise NotAllowed(message, f"{name}()")
        if name not in self._functions:
            raise _unknown_function(name)
        wanted = self._functions[name].nin
        if arguments != wanted or keywords:
            message = f"{name}() takes {('one argument', 'two arguments')[wanted - 1]}."
            raise NotAllowed(message, f"{name}() with those arguments")

    def _is_level_test(self, node: ast.Compare) -> bool:
        named = self._masked.column(node.left) is not None
        return named and self._masked.string(node.comparators[0]) is not None

    def evaluate(self, frame: pd.DataFrame) -> pd.Series:
        """A column as it is, a comparison as booleans, bands as categories, the rest as numbers."""
        if self.column is not None:
            return column(frame, self.column)
        with np.errstate(all="ignore"):
            values = self._evaluate(self._tree, frame)
        values = banded(values, self.edges) if self.edges else values
        return pd.Series(values, index=frame.index, name=self.text, copy=False)

    def at(self, values: Mapping[str, Floats | float]) -> Any:
        """The value where the columns are these arrays or numbers, which broadcast."""
        with np.errstate(all="ignore"):
            return self._evaluate(self._tree, values)

    def _evaluate(self, node: ast.expr, frame: pd.DataFrame | Mapping[str, Floats | float]) -> Any:
        def number(part: ast.expr) -> Any:
            return np.asarray(self._evaluate(part, frame), dtype=float)

        match node:
            case ast.Constant(value):
                return value
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](number(left), number(right))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](number(operand))
            case ast.Compare(left, [op], [right]) if self._is_level_test(node):
                codes, labels = levels(column(as_frame(frame), self._masked.column(left)))
                wanted = level_label(self._masked.string(right))
                return _OPERATORS[type(op)](np.array(labels, dtype=object), wanted)[codes]
            case ast.Compare(left, [op], [right]):
                sides = number(left), number(right)
                undefined = np.isnan(sides[0]) | np.isnan(sides[1])
                result = _OPERATORS[type(op)](*sides)
                return np.where(undefined, np.nan, result) if undefined.any() else result
            case ast.Call(ast.Name("I"), [argument]):
                return self._evaluate(argument, frame)
            case ast.Call(ast.Name(name), arguments):
                return self._functions[name](*map(number, arguments))
        name = str(self._masked.column(node))
        return frame[name] if isinstance(frame, Mapping) else numbers(column(frame, name))


def _unknown_function(name: str) -> FreqSevError:
    bare, known = name.split(".")[-1], [*FUNCTIONS, *_TERM_FUNCTIONS]
    way_out = (
        spellings.FUNCTIONS.get(name) or spellings.FUNCTIONS.get(bare) or suggestion(bare, known)
    )
    return NotAllowed(f"A formula has no function {name}(). {way_out}", f"{name}()")


@lru_cache(maxsize=1024)
def expression(text: str) -> Expression:
    """The expression that a text spells."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FreqSevError(f"A term is longer than {limits.FORMULA_LENGTH:,} characters.")
    found = Expression(text)
    if not found.columns:
        raise FreqSevError(f"{found.text} uses no column. Write a column's name without quotes.")
    return found
