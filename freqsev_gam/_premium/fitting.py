"""From a specification and a book's regressions to a premium model, past its guards."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._arrays import Floats
from .._columns import refuse_missing_together
from .._errors import FreqSevError, Notes, counted
from .._formula.formula import Formula
from .._gam.model import GAM
from .._inference.dependence import DependenceTest, dependence_test
from .._portfolio.portfolio import Portfolio
from .._portfolio.slips import undeclared_cells
from .formulas import count_column, count_term
from .frequency_severity import FrequencySeverity, TwoPartPricer
from .level import TOLERANCE
from .premium_model import PremiumModel, pricer_of
from .pricer import Pricer
from .regressions import Regressions
from .remedies import remedies
from .specs import FrequencySeveritySpec, Spec, TweedieSpec
from .tweedie import TweediePremium, TweediePricer

P = TypeVar("P", bound=Pricer)

FEW_ROWS = 10
_NEXT_TO_NONE = 0.01  # of the claims
_NO_REMEDY = (
    "No other family or option mends that. Look for a missing term or a few huge claims, or divide "
    "the premiums by {:.3g}, as model.rebalanced() or --rebalance does."
)


def fit_spec(spec: Spec, regressions: Regressions) -> PremiumModel:
    if isinstance(spec, TweedieSpec):
        return TweediePremium(fit_one_part(spec, regressions))
    return FrequencySeverity(fit_two_parts(spec, regressions))


def fit_one_part(spec: TweedieSpec, regressions: Regressions) -> TweediePricer:
    book = regressions.book
    if book.amount is None:
        raise FreqSevError(
            "A Tweedie model needs amounts, and the book has counts alone. Name the amounts as "
            "total=, or fit the frequency with fit_frequency_severity."
        )
    _refuse_gaps(book, spec.formula, spec.dispersion)
    model = regressions.tweedie(spec)
    regressions.check_rates("Tweedie", model)
    pricer = TweediePricer(spec, book.exposure, None, model, book=book.record, portfolio=book)
    return _levelled("Tweedie", pricer, regressions)


def fit_two_parts(spec: FrequencySeveritySpec, regressions: Regressions) -> TwoPartPricer:
    book = regressions.book
    _refuse_gaps(book, spec.frequency, spec.severity, spec.dispersion)
    count = count_column(book)
    if book.rows == "cells" or book.amount is None:  # whatever the first fit's book was
        spec = replace(spec, dependent=False)
    if spec.dependent:
        _check_counts(spec, regressions)
    for term in spec.frequency.terms:
        if term.kind == "offset" and term in spec.severity.terms:
            regressions.notes.add(
                f"{term} is in both the frequency and the severity, so it multiplies the premium "
                "twice. To impose a relativity once, take it out of one."
            )
    counts = spec.frequency, spec.count_family, spec
    frequency = regressions.frequency(*counts)
    has_nil = (book.paid_counts < book.counts).any()
    paid_frequency = regressions.frequency(*counts, paid=True) if has_nil else None
    severity, test = (None, None) if book.amount is None else _severity(spec, regressions)
    parts = filter(None, [paid_frequency or frequency, severity])
    regressions.check_rates("frequency-severity", *parts)
    pricer = TwoPartPricer(
        spec=spec,
        exposure=book.exposure,
        level=None,
        book=book.record,
        portfolio=book,
        count=count,
        frequency=frequency,
        paid_frequency=paid_frequency,
        severity=severity,
        dependence=test,
        smallest_count=_smallest_count(book.paid_counts),
        largest_count=int(book.paid_counts.max()),
    )
    return _levelled("dependent" if spec.dependent else "independent", pricer, regressions)


def _refuse_gaps(book: Portfolio, *formulas: Formula | None) -> None:
    needed = [name for formula in formulas if formula for name in formula.required_columns]
    refuse_missing_together(book.data, needed)


def _smallest_count(counts: Floats) -> int:
    """The count below which the rows hold next to none of the claims."""
    return int(np.quantile(counts, _NEXT_TO_NONE, weights=counts, method="inverted_cdf"))


def _levelled(kind: str, pricer: P, regressions: Regressions) -> P:
    """The model with its level, and a note with a remedy if that is off."""
    if not regressions.final:
        return pricer
    level = pricer.level_on(regressions.book)
    if level.is_off:
        balance = next(each for each in level.balances if each.is_off)
        priced = "" if balance is level.fitted else ", priced as new business,"
        regressions.notes.add(
            f"The {kind} premiums of the fitted rows{priced} add up to {balance.ratio:.3g} times "
            f"their losses in {regressions.book.amount or regressions.book.count!r}. "
            + (_remedy(pricer.spec, regressions) or _NO_REMEDY.format(balance.ratio)),
            topic="level",
        )
    return replace(pricer, level=level)


def _remedy(spec: Spec, regressions: Regressions) -> str | None:
    """The first change that is fitted and found to work."""
    for words, other in remedies(spec):
        try:
            trial = fit_spec(other, replace(regressions, notes=Notes(), final=False))
            level = pricer_of(trial).level_on(regressions.book)
        except FreqSevError:  # a remedy that cannot be fitted is none
            continue
        if trial.converged and level.miss <= TOLERANCE:
            return f"With {words} the level is {level}."
    return None


def informative_rows(book: Portfolio, max_count: int | None) -> int:
    """The rows with claims whose count is not the commonest: all that beta_N can rest on."""
    counts = np.minimum(book.paid_counts[book.paid_counts > 0], max_count or np.inf)
    return len(counts) - int(np.unique(counts, return_counts=True)[1].max(initial=0))


def _check_counts(spec: FrequencySeveritySpec, regressions: Regressions) -> None:
    book = regressions.book
    rows = informative_rows(book, spec.max_count)
    if rows == 0:
        raise FreqSevError(
            f"All {counted(int((book.paid_counts > 0).sum()), 'row')} with claims have the "
            f"same count in {book.count!r}, so beta_N cannot be estimated. Use dependent=False."
        )
    regressions.notes.extend(undeclared_cells(book.paid_counts, book.exposures))
    if rows < FEW_ROWS:
        regressions.notes.add(
            f"beta_N rests on {counted(rows, 'row')}: the other rows with claims all have the "
            f"same count in {book.count!r}. Prefer the independent model."
        )


def _severity(
    spec: FrequencySeveritySpec, regressions: Regressions
) -> tuple[GAM, DependenceTest | None]:
    terms, options = spec.severity, (spec.severity_family, spec)
    if not spec.dependent:
        return regressions.severity(terms, *options), None
    count = count_term(count_column(regressions.book), spec.max_count)
    full = regressions.severity(terms.plus(count), *options)
    if count.label in full.aliased:
        raise FreqSevError(
            f"The severity's other terms determine the count {regressions.book.count!r}, so "
            "beta_N cannot be estimated. Take out the term that copies it, or use "
            "dependent=False."
        )
    reduced = regressions.severity(terms, *options, sp=full.sp if len(full.sp) else None)
    return full, dependence_test(full, reduced, count.label)
