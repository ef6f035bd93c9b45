"""What the frequency-severity and the Tweedie models have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats
from .._columns import INSTANT, as_frame, refuse_missing_together
from .._errors import FreqSevError, Notes, check_level, choice, warn_of
from .._losses.distribution import LossDistribution, finite_moment
from .._losses.laws import LossLaw
from .._pickles import Stamped
from .._portfolio.portfolio import Portfolio, check_portfolio
from .._portfolio.record import BookRecord
from .pricer import Pricer

_KINDS = "expected_loss", "pure_premium", "expected_count", "frequency"
_RATES = _KINDS[1::2]


@dataclass(frozen=True, eq=False, repr=False)
class PremiumModel(Stamped, ABC):
    """A fitted model of each policy's aggregate loss.

    ``new`` is any data frame with the rating columns and the exposure column. With ``re()`` terms,
    a known group is experience rated, and an unknown one has its effects integrated out;
    ``experience=False`` prices every row as new. A row with no exposure costs nothing, and its
    pure premium is that of a very short cover.

    Attributes
    ----------
    exposure
        The name of the portfolio's exposure column, or None.
    edf, converged
        Of the regressions behind the premium, taken together.
    book, level, loading
        What it was fitted to, how its premiums balance there, and any factor from ``rebalanced``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> model.predict_interval(cars.head(), kind="pure_premium").columns.tolist()
    ['fit', 'se', 'lower', 'upper']
    """

    _pricer: Pricer

    @property
    def exposure(self) -> str | None:
        """The name of the portfolio's exposure column."""
        return self._pricer.exposure

    @abstractmethod
    def predict(
        self, new: object, *, experience: bool = True, infinite: str = "error"
    ) -> pd.DataFrame:
        """Each row's ``expected_loss``, its ``variance`` and the ``pure_premium``.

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

    @property
    def edf(self) -> float:
        """The effective degrees of freedom of the regressions behind the premium."""
        return sum(model.edf for model in self._pricer.regressions.values())

    @property
    def level(self) -> float:
        """The premiums over the losses, on the fitted rows. NaN from a file of format 1.

        A rebalanced model is set against the losses before any cap, and any other after it.
        """
        level, book = self._pricer.level, self.book
        if level is None or book is None:
            return np.nan
        is_loaded = self._pricer.loading is not None
        return level.fitted.ratio * (self.loading / book.cap_loading if is_loaded else 1.0)

    @property
    def book(self) -> BookRecord | None:
        """The file, size, repairs and cap of the fitted book. None from a file of format 1."""
        return self._pricer.book

    @property
    def loading(self) -> float:
        """The factor that ``rebalanced`` put on every premium, or else 1."""
        return self._pricer.loading_factor

    def rebalanced(self, book: Portfolio | None = None) -> Self:
        """The model with one ``loading`` on every claim, so that its premiums add up to the losses.

        Those are the losses before any cap, so the excess is spread over the policies in
        proportion to their premiums. The intervals take the loading as known.

        Parameters
        ----------
        book
            A ``Portfolio``. By default the one that was fitted; a model from a file needs it.

        Returns
        -------
        PremiumModel
            A new model of the same kind. Its loading replaces any earlier one.

        Examples
        --------
        >>> cars = fs.datasets.synthetic_motor(3000)
        >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", cap=5000)
        >>> loaded = fs.fit_frequency_severity(book, "gender").rebalanced(book)
        >>> print(round(loaded.predict(cars)["expected_loss"].sum() / cars["claim_total"].sum(), 6))
        1.0
        """
        book = self._pricer.portfolio if book is None else book
        if book is None:
            raise FreqSevError("A model from a file has no rows. Call rebalanced(book).")
        check_portfolio("book", book)
        warn_of(self._pricer.absent_groups(book.data, True))
        return type(self)(self._pricer.rebalanced(book))

    @property
    def converged(self) -> bool:
        """Whether every regression behind the premium reached its optimum."""
        return all(model.converged for model in self._pricer.regressions.values())

    def predict_interval(
        self,
        new: object,
        level: float = 0.95,
        kind: str = "expected_loss",
        *,
        experience: bool = True,
        infinite: str = "error",
    ) -> pd.DataFrame:
        """A confidence interval for the ``expected_loss`` or the ``pure_premium``.

        The delta method on the log scale carries the uncertainty of every coefficient, of beta_N,
        and of theta or the zero probability. For the spread of the loss itself, see
        ``distribution``.

        Parameters
        ----------
        new, experience, infinite
            As in ``predict``.
        level
            Of the interval.
        kind
            ``"expected_loss"`` or ``"pure_premium"``. For counts alone they are also called
            ``"expected_count"`` and ``"frequency"``.

        Returns
        -------
        pandas.DataFrame
            The columns are ``fit``, ``se``, ``lower`` and ``upper``.
        """
        check_level(level)
        kind = choice("kind", kind, _KINDS[: 2 if self._pricer.has_amounts else 4])
        frame = as_frame(new)
        law = self._law(frame, experience)
        (fit,) = self._moments(law, frame, infinite, orders=(1,))
        warn_of(self._pricer.narrow_intervals())
        exposures = self._pricer.exposures(frame)
        fit = fit / exposures if kind in _RATES else fit * (exposures > INSTANT)
        with np.errstate(over="ignore", invalid="ignore"):  # an infinite premium has no interval
            log_se = np.sqrt(self._pricer.log_premium_variance(frame, experience))
            factor = np.exp(special.ndtri((1 + level) / 2) * log_se)
        columns = {"fit": fit, "se": fit * log_se, "lower": fit / factor, "upper": fit * factor}
        return pd.DataFrame(columns, frame.index)

    def distribution(
        self, new: object, *, experience: bool = True, dispersion: str = "scale"
    ) -> LossDistribution:
        """The exact law of each row's aggregate loss.

        Parameters
        ----------
        new, experience
            As in ``predict``.
        dispersion
            ``"scale"`` takes the regression's, so that the variance is that of ``predict``.
            ``"likelihood"`` takes the one that maximises the likelihood, as the AIC and the log
            score do.

        Returns
        -------
        LossDistribution
            With each row's cdf, quantiles and draws, and the ``total`` over the rows.
        """
        if not self._pricer.has_amounts:
            raise FreqSevError(
                "A model of counts alone has no law of the loss. Give the book total=, or draw "
                "counts with model.frequency.simulate()."
            )
        frame = as_frame(new)
        most_likely = choice("dispersion", dispersion, ("scale", "likelihood")) == "likelihood"
        law = self._law(frame, experience, most_likely)
        return LossDistribution(frame.index, law, self._pricer.group_codes(frame))

    @property
    def _size_and_level(self) -> str:
        level = "" if np.isnan(self.level) else f", level={self.level:.3f}"
        cap = f", cap={self.book.cap:.10g}" if self.book and self.book.cap else ""
        loading = "" if self._pricer.loading is None else f", loading={self.loading:.4f}"
        return f"edf={self.edf:.1f}{cap}{loading}{level}"

    def _law(self, frame: pd.DataFrame, experience: bool, most_likely: bool = False) -> LossLaw:
        terms = [term for term in self._pricer.terms if experience or term.kind != "random"]
        known = (name for term in terms for name in term.required_columns)
        names = [name for name in known if name not in self._pricer.outcome_columns]
        refuse_missing_together(frame, names if self.exposure is None else [*names, self.exposure])
        law = self._pricer.law(frame, experience, most_likely)
        warn_of(self._pricer.absent_groups(frame, experience))
        return law

    def _moments(
        self, law: LossLaw, frame: pd.DataFrame, infinite: str, orders: tuple[int, ...]
    ) -> list[Floats]:
        lenient = choice("infinite", infinite, ("error", "warn")) == "warn"
        with Notes() as notes:
            moments = [
                finite_moment(law, frame.index, k, notes if lenient else None) for k in orders
            ]
            notes.extend(self._pricer.extrapolation(law, frame))
        return moments

    def _loss_columns(self, law: LossLaw, frame: pd.DataFrame, infinite: str) -> dict[str, Floats]:
        mean, variance = self._moments(law, frame, infinite, orders=(1, 2))
        exposures = self._pricer.exposures(frame)
        loading = (
            {} if self._pricer.loading is None else {"loading": np.full_like(mean, self.loading)}
        )
        return loading | {
            "expected_loss": np.where(exposures > INSTANT, mean, 0.0),
            "variance": np.where(exposures > INSTANT, variance, 0.0),
            "pure_premium": mean / exposures,
        }


def pricer_of(model: PremiumModel) -> Pricer:
    """The internals of a premium model, for the package's other layers."""
    return model._pricer
