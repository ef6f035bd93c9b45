"""One factor of a term, such as ``age``, ``C(zone)`` or ``s(age, k=20)``, with its options."""

import ast
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from .._columns import level_label
from .._errors import FreqSevError, choice, prefixed, suggestion, whole_number
from . import limits, spellings
from .expression import expression
from .masking import Masked
from .sources import Source

_OPTIONS = {
    "s": ("k", "bs", "knots", "by", "shape"),
    "te": ("k", "bs", "knots", "by"),
    "ti": ("k", "bs", "knots", "by"),
    "credibility": (),
    "C": ("base", "merge"),
    "poly": ("degree",),
    "re": (),
    "offset": (),
    "fixed": (),
}
SPLINES = ("s", "te", "ti")
SHAPES = ("increasing", "decreasing", "convex", "concave")
Knots = str | tuple[float, ...]


@dataclass(frozen=True)
class Call:
    """``function`` is empty for a plain expression. ``k``, ``bs`` and ``knots`` go by argument."""

    function: str
    arguments: tuple[str, ...]
    k: tuple[int | None, ...] = ()
    bs: tuple[str, ...] = ()
    knots: tuple[Knots, ...] = ()
    by: str | None = None
    base: str | None = None
    degree: int = 0
    coded: bool = False  # as in s(C(x), bs="re"): the numbers in x are levels
    shapes: tuple[str, ...] = ()
    merge: tuple[tuple[str, str], ...] = ()  # each merged level, with the one that it is part of
    crossed: tuple[str, ...] = ()  # the factors of credibility(), which has no arguments
    relativities: tuple[tuple[str, float], ...] = ()  # of fixed(), by level

    @property
    def takes_levels(self) -> bool:
        """Whether numbers in its argument are codes."""
        return self.coded or self.function in ("C", "re")

    @property
    def inner(self) -> tuple["Call", ...]:
        """The calls within this one: its by=, or the factors that it crosses."""
        if self.by:
            return (call(self.by),)
        return tuple(replace(call(text), coded=True) for text in self.crossed)

    @property
    def label(self) -> str:
        """The call without its options."""
        names = ", ".join(expression(argument).label for argument in self.arguments)
        if not self.function:
            return names
        if self.function == "poly":
            return f"poly({names}, {self.degree})"
        if self.crossed:
            return f"{self.function}({':'.join(factor.label for factor in self.inner)})"
        return f"{self.function}({names})" + (f":{call(self.by).label}" if self.by else "")

    @property
    def curve(self) -> frozenset[str]:
        """The variables of a spline, in any order and whatever its by=. Other calls have none."""
        if self.function not in SPLINES or self.bs == ("re",):
            return frozenset()
        return frozenset(self.arguments + ("ti()",) * (self.function == "ti"))

    @property
    def has_line(self) -> bool:
        """Whether it is a spline that is tested against its straight part, and not its absence."""
        return bool(self.curve) and self.function != "ti"

    @property
    def sources(self) -> tuple[Source, ...]:
        own = tuple(each for argument in self.arguments for each in expression(argument).sources)
        return own + tuple(each for factor in self.inner for each in factor.sources)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(name for source in self.sources for name in source.columns)


@lru_cache(maxsize=1024)
def call(text: str) -> Call:
    """Read one factor."""
    masked = Masked(text)
    tree = masked.parse(masked.text)
    if not (isinstance(tree, ast.Call) and ast.unparse(tree.func) in _OPTIONS):
        return Call("", (expression(text).text,))

    function, given = ast.unparse(tree.func), list(tree.args)
    options = {str(keyword.arg): keyword.value for keyword in tree.keywords}
    for name in (name for name in options if name not in _OPTIONS[function]):
        way_out = suggestion(name, _OPTIONS[function]) if _OPTIONS[function] else "Leave it out."
        way_out = spellings.OPTIONS.get(function, {}).get(name, way_out)
        raise FreqSevError(f"{text} has no option {name!r}. {way_out}")
    if function == "poly" and len(given) == 2:
        options["degree"] = given.pop()
    if function == "credibility":
        return _credibility([masked.spell(node) for node in given])
    if function == "fixed":
        return _fixed(text, masked, given)
    is_tensor = function in ("te", "ti")
    if len(given) not in ((2, 3) if is_tensor else (1,)):
        wanted = "two or three variables" if is_tensor else "one variable"
        basis = masked.string(options["bs"]) if "bs" in options else None
        hint = spellings.for_arguments(function, [masked.spell(node) for node in given], basis)
        raise FreqSevError(f"{text} must have {wanted}, then options by name. {hint}".rstrip())

    if function == "s" and (inner := call(masked.spell(given[0]))).function == "C":
        values = {name: masked.literal(node) for name, node in options.items() if name != "by"}
        ridge = _smooth(text, function, inner.arguments, None, values)
        if ridge.bs != ("re",) or "by" in options or inner.base is not None or inner.merge:
            raise FreqSevError(
                f"{text} smooths a factor. To shrink its levels, write credibility(x)."
            )
        return replace(ridge, coded=True)

    arguments = tuple(expression(masked.spell(node)).text for node in given)
    by = masked.spell(options.pop("by")) if "by" in options else None
    values = {name: masked.literal(node) for name, node in options.items()}
    if function in SPLINES:
        return _smooth(text, function, arguments, by, values)
    if function == "poly":
        degree = _whole(text, "degree", values.get("degree", 1), 1, limits.DEGREE)
        return Call(function, arguments, degree=degree)
    base = level_label(values["base"]) if "base" in values else None
    return Call(function, arguments, base=base, merge=_merge(text, values.get("merge", ())))


def _credibility(factors: list[str]) -> Call:
    text, parts = f"credibility({':'.join(factors)})", list(map(call, factors))
    if not 1 <= len(parts) <= 3 or any(part.function not in ("", "C") for part in parts):
        raise FreqSevError(
            f"{text} takes up to three factors, as in credibility(f) or "
            "credibility(f:cut(x, [25, 40]))."
        )
    if len({part.arguments for part in parts}) < len(parts):
        raise FreqSevError(f"{text} has the same factor twice. Keep one.")
    return Call("credibility", (), crossed=tuple(factors))


def _fixed(text: str, masked: Masked, given: list[ast.expr]) -> Call:
    has_table = len(given) == 2 and isinstance(given[1], ast.Dict)
    pairs = masked.literal(given[1]) if has_table else ()
    if not pairs or not all(
        isinstance(level, str | int | float) and type(x) in (int, float) and 0 < x < 1e100
        for level, x in pairs
    ):
        raise FreqSevError(
            f"{text} needs a factor and a positive relativity for each of its levels, as in "
            "fixed(zone, {'A': 1, 'B': 1.2})."
        )
    relativities = {level_label(level): float(x) for level, x in pairs}
    if len(relativities) < len(pairs):
        raise FreqSevError(f"{text} has a level twice. Keep one.")
    argument = expression(masked.spell(given[0])).text
    return Call("fixed", (argument,), coded=True, relativities=tuple(relativities.items()))


def _merge(text: str, groups: object) -> tuple[tuple[str, str], ...]:
    if not isinstance(groups, tuple) or not all(
        isinstance(group, tuple) and len(group) > 1 and tuple not in map(type, group)
        for group in groups
    ):
        raise FreqSevError(
            f"In {text}, merge= takes a list of groups of two or more levels, as in "
            "merge=[['A', 'B'], ['E', 'F']]."
        )
    named = [list(map(level_label, group)) for group in groups]
    pairs = tuple((level, "+".join(group)) for group in named for level in group)
    if len(dict(pairs)) < len(pairs):
        raise FreqSevError(f"In {text}, a level is in merge= twice. Put it in one group.")
    return pairs


def checked_shapes(where: str, value: object) -> tuple[str, ...]:
    """One shape, or a direction with a curvature."""
    given = value if isinstance(value, tuple | list) else [value]
    with prefixed(where):
        shapes = tuple(choice("shape", each, SHAPES) for each in given)
    if not shapes or len({SHAPES.index(shape) // 2 for shape in shapes}) < len(shapes):
        raise FreqSevError(
            f"{where}, give one shape, or a direction with a curvature, such as "
            "['increasing', 'concave']."
        )
    return shapes


def _smooth(
    text: str, function: str, arguments: tuple[str, ...], by: str | None, values: dict[str, Any]
) -> Call:
    def each(name: str, default: object) -> tuple[Any, ...]:
        value = values.get(name, default)
        if function == "s" or not isinstance(value, tuple):
            return (value,) * len(arguments)
        if len(value) != len(arguments):
            raise FreqSevError(f"In {text}, give one {name} for all, or a list of one for each.")
        return value

    if len(set(arguments)) < len(arguments):
        raise FreqSevError(f"{text} has the same variable twice. Use s() for one variable.")
    if by is not None and call(by).function not in ("", "C"):
        raise FreqSevError(f"In {text}, by= must be a column, an expression or C(column).")
    bases = ("cr", "ps", "cp", "re") if function == "s" else ("cr", "ps", "cp")
    for value in (value for value in map(str, each("bs", "cr")) if value in spellings.BASES):
        raise FreqSevError(f"In {text}, bs={value!r} is not known. {spellings.BASES[value]}")
    bs = tuple(choice("bs", value, bases) for value in each("bs", "cr"))
    if -1 in each("k", None):
        raise FreqSevError(f"In {text}, k=-1 is not known. For the default, leave k out.")
    if bs == ("re",) and (by or len(values) > 1):
        raise FreqSevError(f"{text} takes no other option beside bs='re'.")
    k = tuple(
        None if value is None else _whole(text, "k", value, 3 if basis == "cr" else 4, limits.BASIS)
        for value, basis in zip(each("k", None), bs, strict=True)
    )
    knots = tuple(map(_knots, [text] * len(bs), each("knots", None), bs, k))
    shapes = checked_shapes(f"In {text}", values["shape"]) if "shape" in values else ()
    if shapes and bs == ("cp",):
        raise FreqSevError(f"{text} is cyclic, so only a constant has that shape. Leave one out.")
    return Call(function, arguments, k, bs, knots, by, shapes=shapes)


def _whole(text: str, name: str, value: object, least: int, most: int) -> int:
    with prefixed(f"In {text}"):
        return whole_number(name, value, least, most)


def _knots(text: str, value: object, basis: str, k: int | None) -> Knots:
    if value is None:
        return "quantile" if basis == "cr" else "even"
    if not isinstance(value, tuple):
        return choice("knots", value, ("quantile", "even") if basis == "cr" else ("even",))
    numeric = all(isinstance(x, int | float) and abs(x) < 1e300 for x in value)
    if not numeric or any(a >= b for a, b in pairwise(value)):
        raise FreqSevError(f"In {text}, the knots must be numbers in increasing order.")
    if basis != "cr" and len(value) != 2:
        raise FreqSevError(f"In {text}, give the two ends of the range as knots=[low, high].")
    if basis == "cr" and (not 3 <= len(value) <= limits.BASIS or k not in (None, len(value))):
        raise FreqSevError(f"In {text}, give from 3 to {limits.BASIS} knots, and leave k out.")
    return tuple(map(float, value))
