"""What the frequency-severity and the Tweedie models have in common."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats, Ints
from .._columns import as_frame, column, has_column, positive_numbers
from .._design.variables import Values
from .._errors import FreqSevError, check_level, choice
from .._formula.formula import parse_formula
from .._gam.model import GAM
from .._losses.distribution import LossDistribution, finite_moment
from .._losses.laws import LossLaw
from .extrapolation import warn_of_values
from .regressions import Regressions


class Specification(Protocol):
    """What was asked for, so that the same model can be fitted to other rows."""

    def fit(self, regressions: Regressions) -> "PremiumModel": ...


class PremiumModel(ABC):
    """A fitted model of each policy's aggregate loss.

    ``new`` is any data frame with the rating columns and the exposure column. With ``re()`` terms,
    a known group is experience rated, and an unknown one has its effects integrated out;
    ``experience=False`` prices every row as new.
    """

    exposure: str | None
    _spec: Specification

    @abstractmethod
    def predict(self, new: object, *, experience: bool = True) -> pd.DataFrame:
        """Each row's ``expected_loss``, its ``variance`` and the ``pure_premium``."""

    @property
    def edf(self) -> float:
        """The effective degrees of freedom of the regressions behind the premium."""
        return sum(model.edf for model in self._regressions.values())

    @property
    def converged(self) -> bool:
        """Whether every regression behind the premium reached its optimum."""
        return all(model.converged for model in self._regressions.values())

    def predict_interval(
        self,
        new: object,
        level: float = 0.95,
        kind: str = "expected_loss",
        *,
        experience: bool = True,
    ) -> pd.DataFrame:
        """A confidence interval for the ``expected_loss`` or the ``pure_premium``.

        The columns are ``fit``, ``se``, ``lower`` and ``upper``. The delta method on the log scale
        carries the uncertainty of every coefficient, of beta_N, and of theta or the zero
        probability. For the spread of the loss itself, see ``distribution``.
        """
        check_level(level)
        kind = choice("kind", kind, ("expected_loss", "pure_premium"))
        frame = as_frame(new)
        law = self._law(frame, experience)
        fit = finite_moment(law, frame.index, 1)
        self._warn_of_extrapolation(law, frame)
        if kind == "pure_premium":
            fit = fit / self._exposures(frame)
        log_se = np.sqrt(self._log_premium_variance(frame, experience))
        with np.errstate(over="ignore"):
            factor = np.exp(special.ndtri((1 + level) / 2) * log_se)
        columns = {"fit": fit, "se": fit * log_se, "lower": fit / factor, "upper": fit * factor}
        return pd.DataFrame(columns, frame.index)

    def distribution(
        self, new: object, *, experience: bool = True, dispersion: str = "scale"
    ) -> LossDistribution:
        """The exact law of each row's aggregate loss.

        By default its dispersion is the regression's ``scale``, so that its variance is that of
        ``predict``. ``dispersion="likelihood"`` takes the one that maximises the likelihood, as
        the AIC and the log score do.
        """
        frame = as_frame(new)
        most_likely = choice("dispersion", dispersion, ("scale", "likelihood")) == "likelihood"
        law = self._law(frame, experience, most_likely)
        return LossDistribution(frame.index, law, self._group_codes(frame))

    @property
    @abstractmethod
    def _regressions(self) -> dict[str, GAM]:
        """The regressions whose product is the premium, by the name of their part."""

    @abstractmethod
    def _law(self, frame: pd.DataFrame, experience: bool, most_likely: bool = False) -> LossLaw: ...

    @abstractmethod
    def _log_premium_variance(self, frame: pd.DataFrame, experience: bool) -> Floats:
        """The variance of the estimate of log E[S]."""

    def _exposures(self, frame: pd.DataFrame) -> Floats:
        if self.exposure is None:
            return np.ones(len(frame))
        if not has_column(frame, self.exposure):
            raise FreqSevError(
                f"The model was fitted with the exposure {self.exposure!r}, and the new data have "
                "no such column. Add it, with 1 for a premium per unit of exposure."
            )
        return positive_numbers(column(frame, self.exposure), "exposure")

    def _loss_columns(self, law: LossLaw, frame: pd.DataFrame) -> dict[str, Floats]:
        mean, variance = (finite_moment(law, frame.index, order) for order in (1, 2))
        self._warn_of_extrapolation(law, frame)
        return {
            "expected_loss": mean,
            "variance": variance,
            "pure_premium": mean / self._exposures(frame),
        }

    def _warn_of_extrapolation(self, law: LossLaw, frame: pd.DataFrame) -> None:
        warn_of_values(self._regressions.values(), frame, None)

    def _group_codes(self, frame: pd.DataFrame) -> dict[str, Ints]:
        """Each re() term's codes. Without its column, each row is a group of its own."""
        codes = {}
        for model in self._regressions.values():
            for term in parse_formula(model.formula).terms:
                if term.kind == "random":
                    given = all(has_column(frame, name) for name in term.columns)
                    text = term.calls[0].arguments[0]
                    codes[text] = Values(frame).levels(text)[0] if given else np.arange(len(frame))
        return codes


def likelihood_scale(model: GAM) -> float:
    """The dispersion that maximises the likelihood at the fitted means.

    With re() the fitted means follow each group too closely for that, and ``scale`` is already the
    likelihood's.
    """
    from scipy.optimize import minimize_scalar

    if model._recipe.design.group is not None:
        return model.scale
    loss, shape = model.family._loss(model._rows.y, model._rows.weights), model.family._shape or 0.0
    kernel = loss.at(np.log(model.fitted.to_numpy()), shape).kernel.sum()
    best = minimize_scalar(
        lambda log_scale: kernel * np.exp(-log_scale) - loss.normaliser(log_scale, shape).value,
        bounds=(np.log(model.scale) - 12, np.log(model.scale) + 6),
        options={"xatol": 1e-7},
    )
    return float(np.exp(best.x))
