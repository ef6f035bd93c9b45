"""The Tweedie model of the aggregate loss, in one regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import as_frame
from .._errors import choice
from .._families import Tweedie
from .._formula.formula import parse_formula
from .._gam.model import GAM
from .._losses.laws import TweedieLaw
from .._portfolio.portfolio import Portfolio, check_portfolio
from .._summary import Summary
from .formulas import rating_formula
from .premium_model import PremiumModel, likelihood_scale
from .regressions import Regressions


@dataclass(frozen=True)
class TweedieSpec:
    formula: str
    power: float | None
    exposure_as: str
    method: str

    def fit(self, regressions: Regressions) -> "TweediePremium":
        terms, family = parse_formula(self.formula), Tweedie(self.power)
        model = regressions.tweedie(terms, family, self.method, self.exposure_as)
        regressions.check_rates("Tweedie", model)
        book = regressions.book
        result = TweediePremium(model, book.exposure, self, likelihood_scale(model))
        advice = (
            "An offset leans on the short policies. Use exposure_as='weight'."
            if self.exposure_as == "offset" and book.exposure is not None
            else "Try a lower power, or a cap on large claims."
        )
        regressions.check_balance("Tweedie", result._law(book.data, True).mean(), advice)
        return result


@dataclass(frozen=True, eq=False, repr=False)
class TweediePremium(PremiumModel):
    """The result of ``fit_tweedie``. ``model`` is the regression, ``exposure`` a column's name."""

    model: GAM
    exposure: str | None
    _spec: TweedieSpec
    _likelihood_scale: float

    @property
    def power(self) -> float:
        """The variance power, estimated or fixed."""
        return self._family._p

    @property
    def exposure_as(self) -> str:
        """``"weight"`` or ``"offset"``."""
        return self._spec.exposure_as

    def predict(self, new: object, *, experience: bool = True) -> pd.DataFrame:
        """Each row's ``expected_loss`` and ``variance``, and the ``pure_premium`` per exposure."""
        frame = as_frame(new)
        return pd.DataFrame(self._loss_columns(self._law(frame, experience), frame), frame.index)

    def summary(self) -> Summary:
        """The regression's summary."""
        return self.model.summary()

    def __repr__(self) -> str:
        return (
            f"TweediePremium({self._spec.formula!r}, power={self.power:.4g}, "
            f"exposure_as={self.exposure_as!r}, edf={self.edf:.1f})"
        )

    @property
    def _family(self) -> Tweedie:
        assert isinstance(self.model.family, Tweedie)
        return self.model.family

    @property
    def _regressions(self) -> dict[str, GAM]:
        return {"premium": self.model}

    def _law(self, frame: pd.DataFrame, experience: bool, most_likely: bool = False) -> TweedieLaw:
        exposures = self._exposures(frame)
        predictor = self.model._predictor(frame, experience=experience)
        # The regression describes S / e. If that has dispersion phi / e, S has phi e^(1 - p).
        e = exposures if self.exposure_as == "weight" else np.ones(len(frame))
        link, weights = predictor.link + np.log(e), e ** (self.power - 1)
        scale = self._likelihood_scale if most_likely else self.model.scale
        return TweedieLaw(self._family, link, predictor.effect_variance, scale, weights)

    def _log_premium_variance(self, frame: pd.DataFrame, experience: bool) -> Floats:
        return self.model._predictor(frame, experience=experience).variance()


def fit_tweedie(
    book: Portfolio,
    formula: str,
    *,
    power: float | None = None,
    exposure_as: str = "weight",
    method: str = "REML",
) -> TweediePremium:
    """Fit the aggregate loss with one Tweedie regression.

    Parameters
    ----------
    formula
        The rating terms, such as ``"area + s(age)"``.
    power
        The variance power, between 1 and 2. Left out, it is estimated.
    exposure_as
        ``"weight"`` models the loss per unit of exposure, with exposure as the weight: a policy is
        then the sum of its parts of a year. ``"offset"`` models the total with a log exposure
        offset, which leans on the short policies and can miss the level of the losses.
    method
        ``"REML"``, ``"GCV"`` or ``"ML"``.
    """
    check_portfolio("book", book)
    return tweedie_spec(book, formula, power, exposure_as, method).fit(Regressions(book))


def tweedie_spec(
    book: Portfolio, formula: str, power: float | None, exposure_as: str, method: str
) -> TweedieSpec:
    """The checked arguments of ``fit_tweedie``."""
    return TweedieSpec(
        str(rating_formula(formula, book, "Tweedie")),
        Tweedie(power).power,
        choice("exposure_as", exposure_as, ("weight", "offset")),
        choice("method", method, ("REML", "GCV", "ML")),
    )
