"""What was asked of a premium model, checked, so that it can be fitted to any rows."""

from dataclasses import dataclass
from typing import TypeAlias

from .._errors import FreqSevError, choice, whole_number
from .._families import Family, Tweedie, as_claim_family, as_count_family
from .._formula.formula import Formula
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


@dataclass(frozen=True)
class TweedieSpec:
    formula: Formula
    power: float | None
    exposure_as: str
    method: str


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
) -> FrequencySeveritySpec:
    """The checked arguments of ``fit_frequency_severity``."""
    counts, sizes = as_count_family(count_family), as_claim_family(severity_family)
    if dependent not in (True, False):
        raise FreqSevError(f"dependent={dependent!r} must be True or False.")
    if max_count is not None:
        max_count = whole_number("max_count", max_count, 2)
        if max_count > _LARGEST_CAP:
            raise FreqSevError(f"max_count={max_count} is above the limit of {_LARGEST_CAP:,}.")
    rating = rating_formula(frequency, book, "frequency")
    return FrequencySeveritySpec(
        rating,
        severity_formula(str(rating) if severity is None else severity, book, dependent),
        bool(dependent),
        counts,
        sizes,
        choice("method", method, ("REML", "GCV", "ML")),
        max_count,
    )


def tweedie_spec(
    book: Portfolio, formula: str, power: float | None, exposure_as: str, method: str
) -> TweedieSpec:
    """The checked arguments of ``fit_tweedie``."""
    return TweedieSpec(
        rating_formula(formula, book, "Tweedie"),
        Tweedie(power).power,
        choice("exposure_as", exposure_as, ("weight", "offset")),
        choice("method", method, ("REML", "GCV", "ML")),
    )
