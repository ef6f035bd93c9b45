"""A model formula as a list of terms. formulaic supplies the grammar, and evaluates nothing."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, combinations
from typing import Any

from .._errors import FreqSevError
from . import limits
from .calls import SPLINES, Call, call
from .expression import expression
from .masking import Masked, quote
from .sources import Source

__all__ = ["Formula", "Term", "parse_formula", "quote"]

_KINDS = dict.fromkeys(SPLINES, "smooth") | {
    "credibility": "credibility",
    "re": "random",
    "offset": "offset",
    "fixed": "offset",
}
_ORDER = ("parametric", "smooth", "credibility", "random", "offset")


@dataclass(frozen=True)
class Term:
    """A product of factors, each as the formula spells it."""

    factors: tuple[str, ...]

    @property
    def calls(self) -> tuple[Call, ...]:
        return tuple(map(call, self.factors))

    @property
    def all_calls(self) -> list[Call]:
        """Those within its own too."""
        return [each for factor in self.calls for each in (factor, *factor.inner)]

    @property
    def kind(self) -> str:
        """``parametric``, ``smooth``, ``credibility``, ``random`` or ``offset``."""
        return _KINDS.get(self.calls[0].function, "parametric")

    @property
    def label(self) -> str:
        return ":".join(factor.label for factor in self.calls)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for factor in self.calls for name in factor.columns))

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(dict.fromkeys(source for factor in self.calls for source in factor.sources))

    @property
    def required_columns(self) -> tuple[str, ...]:
        """Those in which no value may be missing."""
        return tuple(x for each in self.sources if not each.may_be_missing for x in each.columns)

    def __str__(self) -> str:
        return ":".join(self.factors)


@dataclass(frozen=True)
class Formula:
    """``response ~ terms``. Main effects come before interactions, and those before smooths."""

    response: str | None
    intercept: bool
    terms: tuple[Term, ...]

    def __str__(self) -> str:
        parts = ["0"] * (not self.intercept) + [str(term) for term in self.terms]
        right = " + ".join(parts) or "1"
        return right if self.response is None else f"{self.response} ~ {right}"

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the right side uses."""
        return tuple(dict.fromkeys(name for term in self.terms for name in term.columns))

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(dict.fromkeys(source for term in self.terms for source in term.sources))

    @property
    def required_columns(self) -> tuple[str, ...]:
        return tuple(name for term in self.terms for name in term.required_columns)

    @property
    def calls(self) -> list[Call]:
        return [each for term in self.terms for each in term.all_calls]

    def with_response(self, column: object) -> "Formula":
        return replace(self, response=quote(column))

    def without(self, term: Term) -> "Formula":
        return replace(self, terms=tuple(other for other in self.terms if other != term))

    def plus(self, addition: str | Term) -> "Formula":
        added = (addition,) if isinstance(addition, Term) else parse_formula(addition).terms
        return replace(self, terms=_arranged([*self.terms, *added]))

    def linearised(self, term: Term | None = None) -> "Formula":
        """With one smooth, or all, replaced by the terms that its penalty leaves free."""
        terms: list[Term] = []
        for own in self.terms:
            chosen = own.kind == "smooth" and term in (None, own)
            terms += _linear_terms(own.calls[0]) if chosen else [own]
        return replace(self, terms=_arranged(terms))

    def null_of(self, term: Term) -> "Formula":
        """What a penalized term is tested against: a curve's line, or else its absence."""
        return self.linearised(term) if term.calls[0].has_line else self.without(term)


def _linear_terms(smooth: Call) -> list[Term]:
    """A cyclic spline has no linear part. A smooth by a column needs that column's main effect."""
    if smooth.coded:
        return [Term((f"C({smooth.arguments[0]})",))]
    variables = [
        _as_factor(argument)
        for argument, basis in zip(smooth.arguments, smooth.bs, strict=True)
        if basis != "cp"
    ]
    sizes = [len(smooth.arguments)] if smooth.function == "ti" else [1, 2, 3]
    products = [p for size in sizes for p in combinations(variables, size)]
    if smooth.by is None:
        return [Term(product) for product in products]
    by = smooth.by if call(smooth.by).function else _as_factor(smooth.by)
    return [Term((by, *product)) for product in [(), *products]]


def _as_factor(text: str) -> str:
    """Bare arithmetic would be read as formula operators."""
    masked = Masked(text).text
    inside = [depth > 0 for depth in _depths(masked)]
    outside = "".join(c for c, hidden in zip(masked, inside, strict=True) if not hidden)
    return text if re.fullmatch(r"\w+\)?", outside) else f"I({text})"


def _depths(text: str) -> list[int]:
    return list(accumulate((c in "([{") - (c in ")]}") for c in text))


def _arranged(terms: list[Term]) -> tuple[Term, ...]:
    distinct: dict[frozenset[str], Term] = {}
    for term in terms:
        distinct.setdefault(frozenset(term.factors), term)
    ordered = sorted(distinct.values(), key=lambda t: (_ORDER.index(t.kind), len(t.factors)))
    labels = [term.label for term in ordered]
    for label in labels:
        if labels.count(label) > 1:
            raise FreqSevError(f"The formula has {label} twice, with different options. Keep one.")
    return tuple(ordered)


def parse_formula(text: str) -> Formula:
    """Read ``y ~ terms``, or the terms alone."""
    if not isinstance(text, str) or not text.strip():
        raise FreqSevError(f"The formula must be text, such as 'y ~ area + s(age)', not {text!r}.")
    if len(text) > limits.FORMULA_LENGTH:
        raise FreqSevError(
            f"The formula has {len(text):,} characters; the limit is {limits.FORMULA_LENGTH:,}. "
            "Compute long expressions as columns."
        )
    return _parse(text)


@lru_cache(maxsize=256)
def _parse(text: str) -> Formula:
    masked = Masked(text)
    if max(_depths(masked.text)) > limits.NESTING:
        raise FreqSevError(
            f"The formula nests brackets more than {limits.NESTING} deep. Simplify it."
        )
    if "|" in masked.text:
        raise FreqSevError("A formula has no '|'. Write a random intercept as re(group).")
    left, _, right = masked.text.rpartition("~")
    response = expression(masked.spell(left)).text if left.strip() else None

    intercept, terms = False, []
    for factors in _expand(masked, right):
        if factors == ["1"]:
            intercept = True
            continue
        term = Term(tuple(_factor(masked, factor) for factor in factors))
        if len(factors) > 1 and any(factor.function in _KINDS for factor in term.calls):
            raise FreqSevError(
                f"{term} multiplies a smooth, credibility(), re(), fixed() or offset() by "
                "something else. For an interaction, use s(x, by=z), te(x, z) or credibility(f:g)."
            )
        terms.append(term)
    return Formula(response, intercept, _arranged(terms))


def _factor(masked: Masked, text: str) -> str:
    spelled = masked.spell(masked.parse(text))
    if crossed := call(spelled).crossed:
        return f"credibility({':'.join(crossed)})"
    return spelled if call(spelled).function else _as_factor(spelled)


def _expand(masked: Masked, right: str) -> list[list[str]]:
    """The factors of each term, in masked text."""
    from formulaic.parser import DefaultFormulaParser

    if not right.strip():
        raise FreqSevError("The formula has no terms after '~'. For a constant alone, write 1.")
    parser = DefaultFormulaParser()
    try:
        if _most_terms(parser.get_ast(right)) <= limits.TERMS:
            return [[factor.expr for factor in term.factors] for term in parser.get_terms(right)]
    except RecursionError:
        pass
    except Exception:  # formulaic lets several built-in errors through on malformed text.
        raise masked.unreadable(right) from None
    raise FreqSevError(
        f"The formula expands to more than {limits.TERMS} terms. List the ones that you need."
    )


def _most_terms(node: Any) -> float:
    """A bound on the work of expanding a node, which can grow exponentially with its length."""
    if not hasattr(node, "operator"):
        return 1
    sizes = [min(_most_terms(argument), 1e6) for argument in node.args]
    match node.operator.symbol, sizes:
        case "*", [left, right]:
            return left + right + left * right
        case ":", [left, right]:
            return left * right
        case "**", [left, _]:
            return max(left, 2) ** min(int(node.args[1].token), 20)
    return sum(sizes)
