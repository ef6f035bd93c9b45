"""What the formulas of a premium model may hold, and how the claim count joins the severity's."""

from dataclasses import replace

from .._errors import FreqSevError
from .._formula.formula import Formula, Term, parse_formula, quote
from .._formula.settling import with_day_order, with_missing_levels
from .._portfolio.portfolio import Portfolio, levelled_columns, stated_day_order


def rating_formula(text: str, book: Portfolio, part: str) -> Formula:
    """The rating terms of the ``frequency``, ``severity`` or ``Tweedie`` model.

    The portfolio supplies the response. A formula may name it, but no other.
    """
    formula = parse_formula(text)
    amount = book.amount
    response = book.count if part == "frequency" else amount
    if formula.response not in (None, quote(response)):
        raise FreqSevError(
            f"The {part} formula has the response {formula.response}, but the portfolio sets the "
            "response. Give the terms alone, without '~'."
        )
    for term in formula.terms:
        if amount in term.columns:
            raise FreqSevError(
                f"The {part} formula has {term}, but the amount {amount!r} is not known when a "
                "policy is priced. Take it out."
            )
        if book.exposure is not None and str(term) == f"offset(log({quote(book.exposure)}))":
            raise FreqSevError(
                f"The {part} formula has {term}, but the portfolio already allows for its "
                "exposure, which would count twice. Take the offset out."
            )
        if book.count is None or book.count not in term.columns:
            continue
        if part != "severity":
            raise FreqSevError(
                f"The {part} formula has {term}, but the count {book.count!r} is not known when a "
                "policy is priced. Take it out; a dependent severity model adds it by itself."
            )
        if term != count_term(book.count, None):
            raise FreqSevError(
                f"The severity formula has the count {book.count!r} inside {term}. The premium has "
                "a closed form only if the count enters linearly, never in a smooth, a function or "
                "an interaction. Take it out: dependent=True adds the linear term."
            )
    formula = with_day_order(replace(formula, response=None), book.data, stated_day_order(book))
    return with_missing_levels(formula, book.data, book.exposures, levelled_columns(book))


def count_column(book: Portfolio) -> str:
    if book.count is None:
        raise FreqSevError(
            "A frequency needs claim counts, and the book has amounts alone. Name the counts as "
            "count=, or fit the loss with fit_tweedie."
        )
    return book.count


def count_term(count: str, max_count: int | None) -> Term:
    """The term whose coefficient is beta_N."""
    text = quote(count) if max_count is None else f"minimum({quote(count)}, {max_count})"
    return parse_formula(text).terms[0]


def severity_formula(text: str, book: Portfolio, dependent: bool) -> Formula:
    """The severity's rating terms. The count may be among them if the model is dependent."""
    formula, count = rating_formula(text, book, "severity"), count_term(count_column(book), None)
    if count in formula.terms and book.rows == "cells":
        raise FreqSevError(
            f"The severity formula has the count {book.count!r}, which for a rating cell shows its "
            "size and not a policy's claims. Take it out."
        )
    if count in formula.terms and not dependent:
        raise FreqSevError(
            f"The severity formula has the count {book.count!r}, but dependent=False. Take it out, "
            "or use dependent=True."
        )
    return formula.without(count)


def merged(first: Formula, second: Formula) -> Formula:
    """The terms of both. Of two smooths of the same variables, the first is kept."""
    for term in second.terms:
        if term.label not in {own.label for own in first.terms}:
            first = first.plus(term)
    # A smooth holds its own linear part.
    for term in first.terms:
        factor = term.calls[0]
        if factor.function == "s" and factor.by is None and factor.bs != ("cp",):
            first = first.without(Term(factor.arguments))
    return first
