"""A fitted frequency-severity model, whose claim size may depend on the number of claims."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import INSTANT, as_frame
from .._errors import FreqSevError, Note
from .._families import (
    Gamma,
    as_claim_family,
    as_count_family,
    traits,
)
from .._gam.model import GAM, regression_of
from .._gam.predictor import Predictor
from .._inference.dependence import DependenceTest
from .._losses.claim_counts import ClaimCounts
from .._losses.claim_sizes import ClaimSizes
from .._losses.laws import CompoundLaw, LossLaw
from .._summary import Summary
from .extrapolation import far_counts, low_counts
from .formulas import count_term
from .premium_model import PremiumModel
from .pricer import Pricer, book_summary, constant_dispersion
from .regressions import at_no_claims
from .specs import FrequencySeveritySpec

_STEP = 1e-6  # of the differences behind the delta method
_NO_VARIANCE = 1e-4
_NO_AMOUNTS = "The book had no amounts, so the model has no severity. Name them as total=."


class _Slopes:
    """Of g = log M'(beta_N). Each step is towards the side where the moment is sure to exist."""

    def __init__(self, law: CompoundLaw) -> None:
        self._law, self._g = law, np.log(law.tilted(order=1, k=1))

    def towards(self, moved: CompoundLaw, step: float = -_STEP) -> Floats:
        return (np.log(moved.tilted(order=1, k=1)) - self._g) / step

    def in_link(self) -> Floats:
        counts = self._law.counts
        return self.towards(replace(self._law, counts=replace(counts, link=counts.link - _STEP)))

    def in_beta_n(self) -> Floats:
        return self.towards(replace(self._law, beta_n=self._law.beta_n - _STEP))


@dataclass(frozen=True, eq=False)
class TwoPartPricer(Pricer):
    """A number of claims N, each with mean mu exp(beta_N N)."""

    spec: FrequencySeveritySpec
    count: str
    frequency: GAM
    paid_frequency: GAM | None
    severity: GAM | None  # None if the book has no amounts
    dependence: DependenceTest | None
    smallest_count: int
    largest_count: int

    @property
    def beta_n(self) -> float:
        return 0.0 if self.dependence is None else self.dependence.estimate

    @property
    def regressions(self) -> dict[str, GAM]:
        counts = {"frequency": self.paid_frequency or self.frequency}
        return counts if self.severity is None else counts | {"severity": self.severity}

    @property
    def has_amounts(self) -> bool:
        return self.severity is not None

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        return (self.count,)

    def all_counts(self, frame: pd.DataFrame, experience: bool = True) -> ClaimCounts:
        """The law of the number of claims, with those closed at nil."""
        return _counts(self.frequency, frame, experience)

    def law(
        self, frame: pd.DataFrame, experience: bool = True, most_likely: bool = False
    ) -> CompoundLaw:
        self.exposures(frame)
        counts = _counts(self.regressions["frequency"], frame, experience)
        if self.severity is None:
            sizes = ClaimSizes(Gamma(), np.zeros(len(frame)), np.zeros(len(frame)), 0.0)
        else:
            log_mu, family = self._log_mu(frame, experience), as_claim_family(self.severity.family)
            scale = regression_of(self.severity).dispersions(frame, most_likely)
            sizes = ClaimSizes(family, log_mu.link, log_mu.effect_variance, scale)
        return CompoundLaw(counts, sizes, self.beta_n, self.spec.max_count).scaled(
            self.loading_factor
        )

    def for_means(self) -> Self:
        return replace(self, severity=self.severity and constant_dispersion(self.severity))

    def log_premium_variance(self, frame: pd.DataFrame, experience: bool) -> Floats:
        """By the delta method, from log E[S] = log mu + g, where g = log M'(beta_N).

        g depends on the frequency's link and parameter, and on beta_N. The two regressions'
        errors are uncorrelated, so each gives a term of the form

            Var(a + b) = Var a + 2 Cov(a, b) + Var b.
        """
        law = self.law(frame, experience)
        counts, slopes = law.counts, _Slopes(law)
        frequency = regression_of(self.regressions["frequency"])
        link = frequency.predictor(frame, experience=experience)
        in_link = slopes.in_link()
        variance = in_link**2 * link.variance()
        if parameter_variance := frequency.estimates.parameter_variance:
            family, step = traits(counts.family).nudged(-_STEP)
            in_parameter = slopes.towards(replace(law, counts=replace(counts, family=family)), step)
            variance += in_parameter * (
                in_parameter * parameter_variance + 2 * in_link * link.parameter_covariance()
            )

        if self.severity is None:
            return variance
        log_mu = self._log_mu(frame, experience)
        variance += log_mu.variance()
        if self.dependence is not None:
            in_beta = slopes.in_beta_n()
            covariance = log_mu.covariance_with(count_term(self.count, law.max_count).label)
            variance += in_beta * (in_beta * self.dependence.se**2 + 2 * covariance)
        return variance

    def sensitivities(self, frame: pd.DataFrame) -> list[tuple[Predictor, Floats | float]]:
        """The slope in beta_N is M''/M', which is the severity's row at that count."""
        slopes = _Slopes(self.law(frame))
        found: list[tuple[Predictor, Floats | float]]
        found = [(regression_of(self.regressions["frequency"]).predictor(frame), slopes.in_link())]
        if self.severity is not None:
            rows = at_no_claims(frame, self.count)
            if self.dependence is not None:
                rows[self.count] = slopes.in_beta_n()
            found.append((regression_of(self.severity).predictor(rows), 1.0))
        return found

    def extrapolation(self, law: LossLaw, frame: pd.DataFrame) -> Iterator[Note]:
        yield from super().extrapolation(law, frame)
        yield from far_counts(law.compound(), self.largest_count, frame.index)
        yield from low_counts(law.compound(), self.smallest_count, frame.index)

    def _log_mu(self, frame: pd.DataFrame, experience: bool) -> Predictor:
        rows = at_no_claims(frame, self.count)
        return regression_of(self.regressions["severity"]).predictor(rows, experience=experience)


def _counts(model: GAM, frame: pd.DataFrame, experience: bool) -> ClaimCounts:
    predictor = regression_of(model).predictor(frame, experience=experience)
    # A variance that the fit reported as zero must not make the moments infinite.
    varies = (model.variance_components > _NO_VARIANCE).any()
    family = as_count_family(model.family)
    return ClaimCounts(family, predictor.link, predictor.effect_variance * varies)


@dataclass(frozen=True, eq=False, repr=False)
class FrequencySeverity(PremiumModel):
    """The result of ``fit_frequency_severity``.

    Attributes
    ----------
    frequency, severity
        The regressions of the claim count and of the average claim, each a ``GAM``.
    paid_frequency
        Where claims closed at nil are counted, the regression of the others; or else None.
    dependent, beta_n, max_count
        Whether claim size depends on the count, by how much, and up to what count.
    count, exposure
        The names of the portfolio's columns.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> model.frequency.family.name, model.severity.family.name
    ('poisson', 'gamma')
    """

    _pricer: TwoPartPricer

    @property
    def frequency(self) -> GAM:
        """The regression of the claim count."""
        return self._pricer.frequency

    @property
    def severity(self) -> GAM:
        """The regression of the average claim."""
        if self._pricer.severity is None:
            raise FreqSevError(_NO_AMOUNTS)
        return self._pricer.severity

    @property
    def paid_frequency(self) -> GAM | None:
        """Where claims closed at nil are counted, the regression of the others; or else None.

        The premium is then made from it.
        """
        return self._pricer.paid_frequency

    @property
    def count(self) -> str:
        """The name of the portfolio's count column."""
        return self._pricer.count

    @property
    def dependent(self) -> bool:
        """Whether the severity has the claim count as a term."""
        return self._pricer.spec.dependent

    @property
    def max_count(self) -> int | None:
        """The count beyond which claim size no longer changes, if one was set."""
        return self._pricer.spec.max_count

    @property
    def beta_n(self) -> float:
        """The effect of each further claim on the log of the mean claim; 0 if independent."""
        return self._pricer.beta_n

    def dependence_test(self) -> DependenceTest:
        """The estimate of beta_N and its standard error, with Wald and F tests of zero."""
        if self._pricer.dependence is None:
            raise FreqSevError("An independent model has no beta_N. Fit it with dependent=True.")
        return self._pricer.dependence

    def predict(
        self, new: object, *, experience: bool = True, infinite: str = "error"
    ) -> pd.DataFrame:
        """Each row's premium and its parts.

        Parameters
        ----------
        new
            A data frame with the rating columns and the exposure column.
        experience
            ``False`` prices every row as a new group of each ``re()`` term.
        infinite
            Where a row's mean or variance does not exist, ``"error"`` refuses the table, and
            ``"warn"`` gives ``inf`` there and prices the rest.

        Returns
        -------
        pandas.DataFrame
            ``expected_loss = expected_count * severity * correction``, where ``severity`` is the
            mean claim at N = 0, and the correction is for dependence and for any claims closed at
            nil. These and ``variance`` are for the row's exposure; ``pure_premium`` is per unit.
            A rebalanced model has its ``loading`` too. A model of counts alone has the
            ``expected_count``, its ``variance`` and the ``frequency`` per unit.
        """
        frame = as_frame(new)
        law = self._law(frame, experience).compound()
        losses = self._loss_columns(law, frame, infinite)
        if not self._pricer.has_amounts:
            names = {"expected_loss": "expected_count", "pure_premium": "frequency"}
            return pd.DataFrame(losses, frame.index).rename(columns=names)
        expected_count = self._pricer.all_counts(frame, experience).moment(1)
        parts = {
            "expected_count": expected_count * (self._pricer.exposures(frame) > INSTANT),
            "severity": law.sizes.mean_power(1) / self.loading,
            "correction": law.tilted(order=1, k=1) / expected_count,  # M'(beta_N) / E[N]
        }
        return pd.DataFrame(parts | losses, frame.index)

    def summary(self) -> Summary:
        """The summaries of the regressions, the tests of beta_N, the book and the level."""
        parts = ("FREQUENCY", *self.frequency.summary().parts)
        if self.paid_frequency is not None:
            parts += ("FREQUENCY OF PAID CLAIMS", *self.paid_frequency.summary().parts)
        if self._pricer.has_amounts:
            parts += ("SEVERITY", *self.severity.summary().parts)
        if self._pricer.dependence is not None:
            parts += ("DEPENDENCE", repr(self._pricer.dependence))
        return Summary((*parts, *book_summary(self._pricer)))

    def __repr__(self) -> str:
        spec, dependence = self._pricer.spec, f"beta_n={self.beta_n:.4g}"
        counts = f"FrequencySeverity({self.frequency.family}: {str(spec.frequency)!r}"
        if not self._pricer.has_amounts:
            return f"{counts}, no amounts, {self._size_and_level})"
        return (
            f"{counts}, "
            f"{self.severity.family}: {str(spec.severity)!r}, "
            f"{dependence if self.dependent else 'independent'}, {self._size_and_level})"
        )
