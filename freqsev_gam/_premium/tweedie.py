"""The Tweedie model of the aggregate loss, in one regression."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import as_frame
from .._families import Tweedie, traits
from .._gam.model import GAM, regression_of
from .._losses.laws import TweedieLaw
from .._summary import Summary
from .premium_model import PremiumModel
from .pricer import Pricer, book_summary, constant_dispersion
from .specs import TweedieSpec


@dataclass(frozen=True, eq=False)
class TweediePricer(Pricer):
    spec: TweedieSpec
    model: GAM

    @property
    def power(self) -> float:
        return traits(self.model.family).parameter

    @property
    def regressions(self) -> dict[str, GAM]:
        return {"premium": self.model}

    def law(
        self, frame: pd.DataFrame, experience: bool = True, most_likely: bool = False
    ) -> TweedieLaw:
        exposures = self.exposures(frame)
        predictor = regression_of(self.model).predictor(frame, experience=experience)
        # The regression describes S / e. If that has dispersion phi / e, S has phi e^(1 - p).
        e = exposures if self.spec.exposure_as == "weight" else np.ones(len(frame))
        scales = regression_of(self.model).dispersions(frame, most_likely)
        link, weights = predictor.link + np.log(e), e ** (self.power - 1) / scales
        law = TweedieLaw(Tweedie(self.power), link, predictor.effect_variance, 1.0, weights)
        return law.scaled(self.loading_factor)

    def for_means(self) -> Self:
        return replace(self, model=constant_dispersion(self.model))

    def log_premium_variance(self, frame: pd.DataFrame, experience: bool) -> Floats:
        return regression_of(self.model).predictor(frame, experience=experience).variance()


@dataclass(frozen=True, eq=False, repr=False)
class TweediePremium(PremiumModel):
    """The result of ``fit_tweedie``.

    Attributes
    ----------
    model
        The regression, a ``GAM``.
    power
        The variance power, estimated or fixed.
    exposure, exposure_as
        The name of the exposure column, and whether it is a ``"weight"`` or an ``"offset"``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_tweedie(book, "s(driver_age)", power=1.5)
    >>> model.predict(cars.head()).columns.tolist()
    ['expected_loss', 'variance', 'pure_premium']
    """

    _pricer: TweediePricer

    @property
    def model(self) -> GAM:
        """The regression."""
        return self._pricer.model

    @property
    def power(self) -> float:
        """The variance power, estimated or fixed."""
        return self._pricer.power

    @property
    def exposure_as(self) -> str:
        """``"weight"`` or ``"offset"``."""
        return self._pricer.spec.exposure_as

    def predict(
        self, new: object, *, experience: bool = True, infinite: str = "error"
    ) -> pd.DataFrame:
        """Each row's ``expected_loss`` and ``variance``, and the ``pure_premium`` per exposure.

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
            On the index of ``new``.
        """
        frame = as_frame(new)
        return pd.DataFrame(
            self._loss_columns(self._law(frame, experience), frame, infinite), frame.index
        )

    def summary(self) -> Summary:
        """The regression's summary, the book and the level."""
        return Summary((*self.model.summary().parts, *book_summary(self._pricer)))

    def __repr__(self) -> str:
        return (
            f"TweediePremium({str(self._pricer.spec.formula)!r}, power={self.power:.4g}, "
            f"exposure_as={self.exposure_as!r}, {self._size_and_level})"
        )
