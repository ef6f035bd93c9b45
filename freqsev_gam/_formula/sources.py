"""What a model is rated on: a column, or the time between two dates."""

import ast
import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._columns import column, has_column, levels
from .._errors import FreqSevError
from . import dates
from .masking import SPANS, Masked, quote

MISSING = "(missing)"  # the level of the rows that have no value


class Source(NamedTuple):
    """A column, or a ``span`` such as ``age(birth, start)``. ``name`` is what a tariff calls it."""

    name: str
    columns: tuple[str, ...]
    span: str = ""
    dates: tuple[str | None, ...] = ()  # for each end, the date written in place of a column
    dayfirst: bool | None = None
    may_be_missing: bool = False

    @classmethod
    def of(cls, masked: Masked, node: ast.expr) -> "Source | None":
        if (name := masked.column(node)) is not None:
            return cls(name, (name,))
        if not (isinstance(node, ast.Call) and (span := ast.unparse(node.func)) in SPANS):
            return None
        columns = tuple(name for end in node.args if (name := masked.column(end)) is not None)
        written = tuple(map(masked.string, node.args))
        options = {keyword.arg: masked.literal(keyword.value) for keyword in node.keywords}
        dayfirst = options.pop("dayfirst", None)
        ends = len(columns) + len(written) - written.count(None)
        if options or not (columns and ends == len(written) == 2 and dayfirst in (None, 0, 1)):
            raise FreqSevError(
                f"{masked.spell(node)} needs two dates, the earlier first, as in "
                f"{span}(birth, start) or {span}(birth, '2025-01-01'). It may have dayfirst=True."
            )
        return cls(masked.spell(without_repairs(node)), columns, span, written, dayfirst)

    @property
    def text(self) -> str:
        """As a formula spells it."""
        if not self.span:
            return quote(self.name)
        order = "" if self.dayfirst is None else f", dayfirst={bool(self.dayfirst)}"
        return f"{self.name[:-1]}{order})"

    def read(self, frame: pd.DataFrame) -> pd.Series:
        """Its values, with any gaps. A column that has a span's name stands in for the dates."""
        if not self.span or has_column(frame, self.name):
            return column(frame, self.name)
        first, second = self.ends(frame)
        return dates.between(self.span, first, second, self.dayfirst).rename(self.name)

    def ends(self, frame: pd.DataFrame) -> list[pd.Series]:
        names = iter(self.columns)
        return [
            column(frame, next(names)) if x is None else pd.Series(x, frame.index, name=x)
            for x in self.dates
        ]


def filled_levels(values: pd.Series, label: str) -> pd.Categorical:
    """A factor whose gaps are a level, the last."""
    present = values.notna().to_numpy()
    own, labels = levels(values[present])
    labels = list(dict.fromkeys([*labels, label]))
    codes = np.full(len(values), labels.index(label))
    codes[present] = own
    return pd.Categorical.from_codes(codes, labels, getattr(values.dtype, "ordered", False))


class _WithoutRepairs(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = ast.unparse(node.func)
        if name == "fill" and node.args:
            return self.visit(node.args[0])
        node.keywords *= name not in SPANS
        return self.generic_visit(node)


def without_repairs(node: ast.expr) -> ast.expr:
    """A tree with no ``fill()`` and no ``dayfirst=``."""
    return node if isinstance(node, ast.Name) else _WithoutRepairs().visit(copy.deepcopy(node))
