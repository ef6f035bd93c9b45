"""From a specification and a book's regressions to a premium model, past its guards."""

import numpy as np

from .._columns import refuse_missing_together
from .._errors import FreqSevError, counted
from .._gam.model import GAM
from .._inference.dependence import DependenceTest, dependence_test
from .._portfolio.portfolio import Portfolio
from .formulas import count_term
from .frequency_severity import FrequencySeverity, TwoPartPricer
from .premium_model import PremiumModel
from .regressions import Regressions
from .specs import FrequencySeveritySpec, Spec, TweedieSpec
from .tweedie import TweediePremium, TweediePricer

_FEW_ROWS = 10
_OFF_LEVEL = (
    "The counts or the claims may be more varied than their family allows. Try another family, "
    "re() for policyholders with many claims, or a cap on large claims."
)


def fit_spec(spec: Spec, regressions: Regressions) -> PremiumModel:
    if isinstance(spec, TweedieSpec):
        return TweediePremium(fit_one_part(spec, regressions))
    return FrequencySeverity(fit_two_parts(spec, regressions))


def fit_one_part(spec: TweedieSpec, regressions: Regressions) -> TweediePricer:
    book = regressions.book
    refuse_missing_together(book.data, spec.formula.columns)
    model = regressions.tweedie(spec)
    regressions.check_rates("Tweedie", model)
    pricer = TweediePricer(spec, book.exposure, model)
    advice = (
        "An offset leans on the short policies. Use exposure_as='weight'."
        if spec.exposure_as == "offset" and book.exposure is not None
        else "Try a lower power, or a cap on large claims."
    )
    regressions.check_balance("Tweedie", pricer.law(book.data).mean(), advice)
    return pricer


def fit_two_parts(spec: FrequencySeveritySpec, regressions: Regressions) -> TwoPartPricer:
    book = regressions.book
    refuse_missing_together(book.data, [*spec.frequency.columns, *spec.severity.columns])
    if spec.dependent:
        _check_counts(spec, regressions)
    counts = spec.frequency, spec.count_family, spec
    frequency = regressions.frequency(*counts)
    has_nil = (book.paid_counts < book.counts).any()
    paid_frequency = regressions.frequency(*counts, paid=True) if has_nil else None
    severity, test = _severity(spec, regressions)
    regressions.check_rates("frequency-severity", paid_frequency or frequency, severity)
    pricer = TwoPartPricer(
        spec=spec,
        exposure=book.exposure,
        count=book.count,
        frequency=frequency,
        paid_frequency=paid_frequency,
        severity=severity,
        dependence=test,
        largest_count=int(book.paid_counts.max()),
    )
    kind = "dependent" if spec.dependent else "independent"
    regressions.check_balance(kind, pricer.law(book.data).mean(), _OFF_LEVEL)
    return pricer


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
    if rows < _FEW_ROWS:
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
    count = count_term(regressions.book.count, spec.max_count)
    full = regressions.severity(terms.plus(count), *options)
    if count.label in full.aliased:
        raise FreqSevError(
            f"The severity's other terms determine the count {regressions.book.count!r}, so "
            "beta_N cannot be estimated. Take out the term that copies it, or use "
            "dependent=False."
        )
    reduced = regressions.severity(terms, *options, sp=full.sp if len(full.sp) else None)
    return full, dependence_test(full, reduced, count.label)
