"""Fitting the frequency and the severity of a portfolio."""

from dataclasses import dataclass

import numpy as np

from .._errors import FreqSevError, choice, counted, whole_number
from .._families import CountFamily, Family, Gamma, InverseGaussian, as_family
from .._formula.formula import parse_formula
from .._gam.model import GAM
from .._inference.dependence import DependenceTest, dependence_test
from .._portfolio.portfolio import Portfolio, check_portfolio
from .formulas import count_term, rating_formula, severity_formula
from .frequency_severity import FrequencySeverity
from .premium_model import likelihood_scale
from .regressions import Regressions

_FEW_ROWS = 10
_LARGEST_CAP = 1000
_OFF_LEVEL = (
    "The counts or the claims may be more varied than their family allows. Try another family, "
    "re() for policyholders with many claims, or a cap on large claims."
)


@dataclass(frozen=True)
class FrequencySeveritySpec:
    frequency: str
    severity: str  # without the count
    dependent: bool
    count_family: Family
    severity_family: Family
    method: str
    max_count: int | None

    def fit(self, regressions: Regressions) -> FrequencySeverity:
        book = regressions.book
        if self.dependent:
            self._check_counts(regressions)
        counts = parse_formula(self.frequency), self.count_family, self.method
        frequency = regressions.frequency(*counts)
        has_nil = (book.paid_counts < book.counts).any()
        paid_frequency = regressions.frequency(*counts, paid=True) if has_nil else None
        severity, test = self._severity(regressions)
        regressions.check_rates("frequency-severity", paid_frequency or frequency, severity)
        model = FrequencySeverity(
            frequency=frequency,
            severity=severity,
            paid_frequency=paid_frequency,
            count=book.count,
            exposure=book.exposure,
            _spec=self,
            _dependence=test,
            _largest_count=int(book.paid_counts.max()),
            _likelihood_scale=likelihood_scale(severity),
        )
        kind = "dependent" if self.dependent else "independent"
        regressions.check_balance(kind, model._law(book.data, True).mean(), _OFF_LEVEL)
        return model

    def informative_rows(self, book: Portfolio) -> int:
        """The rows with claims whose count is not the commonest: all that beta_N can rest on."""
        counts = np.minimum(book.paid_counts[book.paid_counts > 0], self.max_count or np.inf)
        return len(counts) - int(np.unique(counts, return_counts=True)[1].max(initial=0))

    def _check_counts(self, regressions: Regressions) -> None:
        book = regressions.book
        rows = self.informative_rows(book)
        if rows == 0:
            raise FreqSevError(
                f"All {counted(int((book.paid_counts > 0).sum()), 'row')} with claims have the "
                f"same count in {book.count!r}, so beta_N cannot be estimated. Use dependent=False."
            )
        if rows < _FEW_ROWS:
            regressions.warn_once(
                f"beta_N rests on {counted(rows, 'row')}: the other rows with claims all have the "
                f"same count in {book.count!r}. Prefer the independent model."
            )

    def _severity(self, regressions: Regressions) -> tuple[GAM, DependenceTest | None]:
        terms, options = parse_formula(self.severity), (self.severity_family, self.method)
        if not self.dependent:
            return regressions.severity(terms, *options), None
        count = count_term(regressions.book.count, self.max_count)
        full = regressions.severity(terms.plus(count), *options)
        if count.label in full.aliased:
            raise FreqSevError(
                f"The severity's other terms determine the count {regressions.book.count!r}, so "
                "beta_N cannot be estimated. Take out the term that copies it, or use "
                "dependent=False."
            )
        reduced = regressions.severity(terms, *options, sp=full.sp if len(full.sp) else None)
        return full, dependence_test(full, reduced, count.label)


def fit_frequency_severity(
    book: Portfolio,
    frequency: str,
    severity: str | None = None,
    *,
    dependent: bool = True,
    count_family: str | Family = "poisson",
    severity_family: str | Family = "gamma",
    method: str = "REML",
    max_count: int | None = None,
) -> FrequencySeverity:
    """Fit the number of claims, and the average claim given that number.

    Parameters
    ----------
    frequency, severity
        The rating terms of each regression, such as ``"area + s(age)"``. Left out, the severity
        has the frequency's.
    dependent
        Whether the mean claim is ``mu * exp(beta_N * N)``, or just ``mu``.
    count_family
        ``"poisson"``, ``"negbin"``, ``"zip"`` or ``"binomial"``, or a family object.
    severity_family
        ``"gamma"`` or ``"inverse_gaussian"``.
    method
        ``"REML"``, ``"GCV"`` or ``"ML"``.
    max_count
        Makes the mean claim ``mu * exp(beta_N * min(N, max_count))``, in the fit and in the
        premium. Every moment is then finite. The count itself is not capped.
    """
    check_portfolio("book", book)
    spec = frequency_severity_spec(
        book, frequency, severity, dependent, count_family, severity_family, method, max_count
    )
    return spec.fit(Regressions(book))


def frequency_severity_spec(
    book: Portfolio,
    frequency: str,
    severity: str | None,
    dependent: bool,
    count_family: str | Family,
    severity_family: str | Family,
    method: str,
    max_count: int | None,
) -> FrequencySeveritySpec:
    """The checked arguments of ``fit_frequency_severity``."""
    counts = as_family(count_family, "count_family")
    if not isinstance(counts, CountFamily):
        raise FreqSevError(
            f"count_family={counts.name!r} is not a law for counts, which the premium needs. "
            "Choose from 'poisson', 'negbin' (for overdispersion), 'zip' and 'binomial'."
        )
    sizes = as_family(severity_family, "severity_family")
    if not isinstance(sizes, Gamma | InverseGaussian):
        raise FreqSevError(f"severity_family={sizes.name!r} must be 'gamma' or 'inverse_gaussian'.")
    if dependent not in (True, False):
        raise FreqSevError(f"dependent={dependent!r} must be True or False.")
    if max_count is not None:
        max_count = whole_number("max_count", max_count, 2)
        if max_count > _LARGEST_CAP:
            raise FreqSevError(f"max_count={max_count} is above the limit of {_LARGEST_CAP:,}.")
    rating = str(rating_formula(frequency, book, "frequency"))
    return FrequencySeveritySpec(
        rating,
        str(severity_formula(rating if severity is None else severity, book, dependent)),
        bool(dependent),
        counts,
        sizes,
        choice("method", method, ("REML", "GCV", "ML")),
        max_count,
    )
