"""The formulas that lie one step from another, within the terms of a largest formula."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from .._errors import FreqSevError, suggestion
from .._formula.calls import call
from .._formula.expression import expression
from .._formula.formula import Formula, Term

Move = tuple[str, Formula]  # what changes, in words, and the result


@dataclass(frozen=True)
class Scope:
    """The terms of ``largest`` and the linear parts of its smooths.

    Offsets and the terms labelled in ``keep`` stay, and an interaction keeps its main effects.
    The smooths labelled in ``differences`` are differences from another, which is one of theirs.
    """

    largest: Formula
    differences: Collection[str]
    keep: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        labels = [term.label for term in self._terms]
        for name in self.keep:
            if name not in labels:
                raise FreqSevError(
                    f"keep= names {name!r}, which is no term of the model. "
                    + (suggestion(name, labels) if labels else "It has none.")
                )

    @cached_property
    def _terms(self) -> list[Term]:
        terms: dict[frozenset[str], Term] = {}
        for term in self.largest.terms:
            for part in (*self._linear_parts(term), term):
                terms.setdefault(frozenset(part.factors), part)
        return list(terms.values())

    @property
    def smallest(self) -> Formula:
        kept = [term for term in self._terms if term.label in self.keep or term.kind == "offset"]
        needed = [main for term in kept for main in self._main_effects(term)]
        spanned = {part for term in kept for part in self._linear_parts(term)}
        return self._formula({*kept, *needed} - spanned)

    def smaller(self, formula: Formula) -> Iterator[Move]:
        """Each term dropped, and each smooth made linear."""
        for term in formula.terms:
            rest = formula.without(term)
            if term.kind != "offset" and self._allows(rest, term):
                yield f"drop {term.label}", rest
            if _is_spline(term):
                linear = self._formula(formula.linearised(term).terms)
                if len(linear.terms) > len(rest.terms) and self._allows(linear, term):
                    yield f"make {term.label} linear", linear

    def larger(self, formula: Formula) -> Iterator[Move]:
        """Each term added. A smooth takes the place of its linear part."""
        present = _spanned(formula)
        for term in self._terms:
            if term.label not in present and all(
                main.label in present for main in self._main_effects(term)
            ):
                terms = {*formula.terms, term} - set(self._linear_parts(term))
                yield f"add {term.label}", self._formula(terms)

    def _allows(self, formula: Formula, removed: Term) -> bool:
        """Whether a formula that has lost this term is still a model to consider."""
        present = _spanned(formula)
        needed = {main.label for term in formula.terms for main in self._main_effects(term)}
        lost = _spanned(replace(formula, terms=(removed,))) - present
        fixed = any(term.kind not in ("random", "offset") for term in formula.terms)
        return (formula.intercept or fixed) and not lost & {*needed, *self.keep}

    def _linear_parts(self, term: Term) -> list[Term]:
        """What stands in for a smooth, beyond the terms that the largest formula has beside it."""
        if not _is_spline(term):
            return []
        beside = {frozenset(other.factors) for other in self.largest.terms}
        parts = Formula(None, True, (term,)).linearised().terms
        return [part for part in parts if frozenset(part.factors) not in beside]

    def _main_effects(self, term: Term) -> list[Term]:
        """The terms that this one is an interaction of, and does not hold itself."""
        mains = [
            other
            for other in self._terms
            if other.kind == "parametric"
            and _variables(other) < _variables(term)
            and other not in self._linear_parts(term)
        ]
        if term.label in self.differences:
            smooths = (other for other in self._terms if other.calls[0].by is None)
            mains += [other for other in smooths if other.calls[0].curve == term.calls[0].curve]
        return mains

    def _formula(self, terms: Iterable[Term]) -> Formula:
        """In the largest formula's order and spelling, so that equal models compare equal."""
        chosen = {frozenset(term.factors) for term in terms}
        formula = replace(self.largest, terms=())
        for term in self._terms:
            if frozenset(term.factors) in chosen:
                formula = formula.plus(term)
        return formula


def _is_spline(term: Term) -> bool:
    return term.calls[0].has_line


def _variables(term: Term) -> set[str]:
    if term.kind != "smooth":
        return {factor.label for factor in term.calls}
    smooth = term.calls[0]
    labels = {expression(argument).label for argument in smooth.arguments}
    return labels if smooth.by is None else labels | {call(smooth.by).label}


def _spanned(formula: Formula) -> set[str]:
    """The labels of the terms, and of the straight lines inside the smooths."""
    terms = list(formula.terms)
    for smooth in filter(_is_spline, formula.terms):
        by = smooth.calls[0].by
        parts = Formula(None, True, (smooth,)).linearised().terms
        # A smooth by a factor is centred within each level, and so lacks the main effect.
        terms += parts[1:] if by is not None else parts
    return {term.label for term in terms}
