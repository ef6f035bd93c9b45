"""What was asked of a premium model, checked, so that it can be fitted to any rows."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from .._columns import column
from .._errors import FreqSevError, choice, flag, whole_number
from .._families import Family, Tweedie, as_claim_family, as_count_family
from .._formula.formula import Formula
from .._gam.dispersion import dispersion_terms
from .._portfolio.portfolio import Portfolio
from .formulas import rating_formula, severity_formula

_LARGEST_CAP = 1000


@dataclass(frozen=True)
class FrequencySeveritySpec:
    frequency: Formula
    severity: Formula  # without the count
    dependent: bool
    count_family: Family
    severity_family: Family
    method: str
    max_count: int | None
    robust: bool
    cluster: str | None
    select: bool
    dispersion: Formula | None


@dataclass(frozen=True)
class TweedieSpec:
    formula: Formula
    power: float | None
    exposure_as: str
    method: str
    robust: bool
    cluster: str | None
    select: bool
    dispersion: Formula | None


Spec: TypeAlias = FrequencySeveritySpec | TweedieSpec


def frequency_severity_spec(
    book: Portfolio,
    frequency: str,
    severity: str | None,
    dependent: bool,
    count_family: str | Family,
    severity_family: str | Family,
    method: str,
    max_count: int | None,
    robust: bool,
    cluster: str | None,
    select: bool,
    dispersion_formula: str | None,
) -> FrequencySeveritySpec:
    """The checked arguments of ``fit_frequency_severity``."""
    counts, sizes = as_count_family(count_family), as_claim_family(severity_family)
    if max_count is not None:
        max_count = whole_number("max_count", max_count, 2)
        if max_count > _LARGEST_CAP:
            raise FreqSevError(f"max_count={max_count} is above the limit of {_LARGEST_CAP:,}.")
    rating = rating_formula(frequency, book, "frequency")
    dependent = flag("dependent", dependent)
    if book.amount is None:
        if severity not in (None, frequency, "1"):
            raise FreqSevError(
                "The book has no amounts, so there is no severity to give terms to. Leave those "
                "out, or name the amounts as total=."
            )
        severity, dependent = "1", False
    sizing = severity_formula(str(rating) if severity is None else severity, book, dependent)
    if sizing == rating:  # the premium is the product of the parts, so an offset goes in one
        sizing = replace(sizing, terms=tuple(t for t in sizing.terms if t.kind != "offset"))
    return FrequencySeveritySpec(
        rating,
        sizing,
        dependent,
        counts,
        sizes,
        choice("method", method, ("REML", "GCV", "ML")),
        max_count,
        flag("robust", robust),
        _cluster(book, cluster),
        flag("select", select),
        _dispersion(book, dispersion_formula),
    )


def tweedie_spec(
    book: Portfolio,
    formula: str,
    power: float | None,
    exposure_as: str,
    method: str,
    robust: bool,
    cluster: str | None,
    select: bool,
    dispersion_formula: str | None,
) -> TweedieSpec:
    """The checked arguments of ``fit_tweedie``."""
    return TweedieSpec(
        rating_formula(formula, book, "Tweedie"),
        Tweedie(power).power,
        choice("exposure_as", exposure_as, ("weight", "offset")),
        choice("method", method, ("REML", "GCV", "ML")),
        flag("robust", robust),
        _cluster(book, cluster),
        flag("select", select),
        _dispersion(book, dispersion_formula),
    )


def _dispersion(book: Portfolio, text: str | None) -> Formula | None:
    if (terms := dispersion_terms(text)) is None:
        return None
    if book.amount is None:
        raise FreqSevError(
            "dispersion_formula= is for amounts, and the book has none. Leave it out, or name "
            "them as total=."
        )
    return rating_formula(str(terms), book, "dispersion")


def _cluster(book: Portfolio, cluster: object) -> str | None:
    if cluster is None:
        return None
    if not isinstance(cluster, str | int):
        raise FreqSevError(f"cluster= takes the name of a column, not {type(cluster).__name__}.")
    return str(column(book.data, cluster).name)
