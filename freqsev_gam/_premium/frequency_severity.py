"""A fitted frequency-severity model, whose claim size may depend on the number of claims."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import as_frame
from .._errors import FreqSevError
from .._families import CountFamily, Gamma, InverseGaussian
from .._gam.model import GAM
from .._inference.dependence import DependenceTest
from .._losses.claim_counts import ClaimCounts
from .._losses.claim_sizes import ClaimSizes
from .._losses.laws import CompoundLaw, LossLaw
from .._summary import Summary
from .extrapolation import warn_of_counts, warn_of_values
from .formulas import count_term
from .premium_model import PremiumModel
from .regressions import at_no_claims

if TYPE_CHECKING:
    from .fit_frequency_severity import FrequencySeveritySpec

_STEP = 1e-6  # of the differences behind the delta method
_NO_VARIANCE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class FrequencySeverity(PremiumModel):
    """The result of ``fit_frequency_severity``.

    Attributes
    ----------
    frequency, severity
        The two regressions.
    paid_frequency
        Where claims closed at nil are counted, the regression of the others, from which the
        premium is made. Otherwise None.
    count, exposure
        The names of the portfolio's columns.
    """

    frequency: GAM
    severity: GAM
    paid_frequency: GAM | None
    count: str
    exposure: str | None
    _spec: "FrequencySeveritySpec"
    _dependence: DependenceTest | None
    _largest_count: int
    _likelihood_scale: float

    @property
    def dependent(self) -> bool:
        """Whether the severity has the claim count as a term."""
        return self._spec.dependent

    @property
    def max_count(self) -> int | None:
        """The count beyond which claim size no longer changes, if one was set."""
        return self._spec.max_count

    @property
    def beta_n(self) -> float:
        """The effect of each further claim on the log of the mean claim; 0 if independent."""
        return 0.0 if self._dependence is None else self._dependence.estimate

    def dependence_test(self) -> DependenceTest:
        """The estimate of beta_N and its standard error, with Wald and F tests of zero."""
        if self._dependence is None:
            raise FreqSevError("An independent model has no beta_N. Fit it with dependent=True.")
        return self._dependence

    def predict(self, new: object, *, experience: bool = True) -> pd.DataFrame:
        """Each row's premium and its parts.

        ``expected_loss = expected_count * severity * correction``, where ``severity`` is the mean
        claim at N = 0, and the correction is for dependence and for any claims closed at nil.
        These and ``variance`` are for the row's exposure; ``pure_premium`` is per unit of it.
        """
        frame = as_frame(new)
        law = self._law(frame, experience)
        losses = self._loss_columns(law, frame)
        expected_count = self._counts(self.frequency, frame, experience).moment(1)
        parts = {
            "expected_count": expected_count,
            "severity": law.sizes.mean_power(1),
            "correction": law.tilted(1, 1) / expected_count,
        }
        return pd.DataFrame(parts | losses, frame.index)

    def summary(self) -> Summary:
        """The summaries of the regressions, and the tests of beta_N."""
        parts = ("FREQUENCY", *self.frequency.summary().parts)
        if self.paid_frequency is not None:
            parts += ("FREQUENCY OF PAID CLAIMS", *self.paid_frequency.summary().parts)
        parts += ("SEVERITY", *self.severity.summary().parts)
        if self._dependence is not None:
            parts += ("DEPENDENCE", repr(self._dependence))
        return Summary(parts)

    def __repr__(self) -> str:
        dependence = "independent" if self._dependence is None else f"beta_n={self.beta_n:.4g}"
        return (
            f"FrequencySeverity({self.frequency.family}: {self._spec.frequency!r}, "
            f"{self.severity.family}: {self._spec.severity!r}, {dependence}, edf={self.edf:.1f})"
        )

    @property
    def _regressions(self) -> dict[str, GAM]:
        return {"frequency": self.paid_frequency or self.frequency, "severity": self.severity}

    def _counts(self, model: GAM, frame: pd.DataFrame, experience: bool) -> ClaimCounts:
        assert isinstance(model.family, CountFamily)
        predictor = model._predictor(frame, experience=experience)
        # A variance that the fit reported as zero must not make the moments infinite.
        varies = (model.variance_components > _NO_VARIANCE).any()
        return ClaimCounts(model.family, predictor.link, predictor.effect_variance * varies)

    def _law(self, frame: pd.DataFrame, experience: bool, most_likely: bool = False) -> CompoundLaw:
        self._exposures(frame)
        counts = self._counts(self._regressions["frequency"], frame, experience)
        family = self.severity.family
        scale = self._likelihood_scale if most_likely else self.severity.scale
        assert isinstance(family, Gamma | InverseGaussian)
        mu = self.severity._predictor(at_no_claims(frame, self.count), experience=experience)
        sizes = ClaimSizes(family, mu.link, mu.effect_variance, scale)
        return CompoundLaw(counts, sizes, self.beta_n, self.max_count)

    def _log_premium_variance(self, frame: pd.DataFrame, experience: bool) -> Floats:
        """log E[S] = log mu + log M'(beta_N). The two regressions' errors are uncorrelated."""
        law = self._law(frame, experience)
        counts, here = law.counts, np.log(law.tilted(1, 1))

        def slope(lowered: CompoundLaw) -> Floats:
            # Downwards, where the moment is sure to exist.
            return (here - np.log(lowered.tilted(1, 1))) / _STEP

        frequency = self._regressions["frequency"]
        link = frequency._predictor(frame, experience=experience)
        in_link = slope(replace(law, counts=replace(counts, link=counts.link - _STEP)))
        variance = in_link**2 * link.variance()
        if shape_variance := frequency._estimates.shape_variance:
            family = counts.family._with_shape((counts.family._shape or 0.0) - _STEP)
            in_shape = slope(replace(law, counts=replace(counts, family=family)))
            variance += in_shape * (
                in_shape * shape_variance + 2 * in_link * link.shape_covariance()
            )

        log_mu = self.severity._predictor(at_no_claims(frame, self.count), experience=experience)
        variance += log_mu.variance()
        if self._dependence is not None:
            in_beta = slope(replace(law, beta_n=law.beta_n - _STEP))
            covariance = log_mu.covariance_with(count_term(self.count, self.max_count).label)
            variance += in_beta * (in_beta * self._dependence.se**2 + 2 * covariance)
        return variance

    def _warn_of_extrapolation(self, law: LossLaw, frame: pd.DataFrame) -> None:
        warn_of_values(self._regressions.values(), frame, self.count)
        warn_of_counts(law.compound(), self._largest_count, frame.index)
