"""Formula text with its column names and strings swapped for placeholders.

The parsers then see plain identifiers, whatever a column is called.
"""

import ast
import re
from typing import Any

from .._errors import FreqSevError, suggestion
from . import limits, spellings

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

ARITHMETIC = ("abs", "exp", "log", "sqrt", "minimum", "maximum")
SPANS = ("age", "years", "days")  # between two dates
GAPS = ("fill", "missing")
TERM_FUNCTIONS = ("C", "cut", "poly", "offset", "fixed", "s", "te", "ti", "credibility", "re")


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
                raise unknown_function(self.spell(node))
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
        """A number, a string, or a tuple of them. A dict gives a tuple of its pairs."""
        if isinstance(node, ast.Dict):
            pairs = zip(node.keys, node.values, strict=True)
            return tuple((key and self.literal(key), self.literal(x)) for key, x in pairs)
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
                return unknown_function(name)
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


def unknown_function(name: str) -> FreqSevError:
    bare, known = name.split(".")[-1], ["I", *ARITHMETIC, *TERM_FUNCTIONS, *SPANS, *GAPS]
    way_out = (
        spellings.FUNCTIONS.get(name) or spellings.FUNCTIONS.get(bare) or suggestion(bare, known)
    )
    return NotAllowed(f"A formula has no function {name}(). {way_out}", f"{name}()")
