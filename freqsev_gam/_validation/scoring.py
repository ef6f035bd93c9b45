"""A premium model's predictions for rows whose outcome is known, and the measures of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import refuse_rows
from .._errors import FreqSevError, counted, prefixed
from .._families import Family, Gamma, Poisson, Tweedie
from .._losses.distribution import LossDistribution
from .._portfolio.portfolio import Portfolio
from .._premium.frequency_severity import TwoPartPricer
from .._premium.premium_model import PremiumModel, pricer_of
from . import metrics

TARGETS = ("loss", "frequency", "severity")


class Forecast(NamedTuple):
    """Each row's expected outcome, and the log density of the one that came."""

    expected: Floats
    log_density: Floats

    @classmethod
    def outside(cls, premiums: Floats) -> "Forecast":
        """Premiums alone have no density."""
        return cls(premiums, np.full(len(premiums), np.nan))


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What happened, the exposure that it is measured against, and the family of the deviance."""

    frame: pd.DataFrame
    actual: Floats
    exposure: Floats
    family: Family

    @classmethod
    def of(cls, book: Portfolio, target: str, power: float) -> Self:
        if not book.paid_counts.any():
            raise FreqSevError(
                f"None of the {counted(len(book), 'held-out row')} has a paid claim, so no model "
                "can be judged on them. Hold out more rows."
            )
        if target == "loss":
            return cls(book.data, book.totals, book.exposures, Tweedie(power))
        if target == "frequency":
            return cls(book.data, book.counts, book.exposures, Poisson())
        paid = book.paid_counts > 0
        return cls(book.data.iloc[paid], book.totals[paid], book.paid_counts[paid], Gamma())

    def slopes(self, expected: Floats) -> Floats:
        """Of the measure ``deviance``, in the log of each row's expected outcome."""
        rate = expected / self.exposure
        return (
            2 * (expected - self.actual) * rate / self.family.variance(rate) / self.exposure.sum()
        )

    def measure(self, metric: str, forecast: Forecast) -> metrics.Measure:
        return MEASURES[metric](self, forecast)

    def deviances(self, expected: Floats) -> Floats:
        """Of the outcome per unit of exposure, with exposure as the weight."""
        rates = self.actual / self.exposure, expected / self.exposure
        return self.exposure * self.family.unit_deviance(*rates)


MEASURES: dict[str, Callable[[Outcomes, Forecast], metrics.Measure]] = {
    "deviance": lambda o, f: metrics.ratio(o.deviances(f.expected), o.exposure),
    "rmse": lambda o, f: metrics.rmse(o.actual, f.expected),
    "mae": lambda o, f: metrics.mean(np.abs(o.actual - f.expected)),
    "mape": lambda o, f: metrics.mape(o.actual, f.expected),
    "gini": lambda o, f: metrics.gini(o.actual, f.expected / o.exposure, o.exposure),
    "predicted_to_actual": lambda o, f: metrics.ratio(f.expected, o.actual),
    "log_score": lambda o, f: metrics.mean(-f.log_density),
}


def forecast(name: str, model: PremiumModel, book: Portfolio, target: str) -> Forecast:
    """For every row of the book. The severity's is zero where no claim was paid."""
    pricer = pricer_of(model)
    with prefixed(f"Pricing the held-out rows with {name!r}"):
        if target != "frequency" and not pricer.has_amounts:
            raise FreqSevError(f"A model of counts alone has no {target}. Use target='frequency'.")
        if target == "loss":
            law = LossDistribution(book.data.index, pricer.law(book.data, most_likely=True), {})
            return Forecast(law.mean.to_numpy(), np.asarray(law.log_density(book.totals)))
        if not isinstance(pricer, TwoPartPricer):
            raise FreqSevError(f"A Tweedie model has no {target}. Leave it out, or judge the loss.")
        return _frequency(pricer, book) if target == "frequency" else _severity(pricer, book)


def _frequency(pricer: TwoPartPricer, book: Portfolio) -> Forecast:
    counts = pricer.all_counts(book.data)
    log_chance = counts.log_probability(book.counts[:, None])[:, 0]
    fault = f"The count {book.count!r} is impossible under {pricer.frequency.family}"
    way_out = "Fit with count_family=Binomial(trials) and more trials, or with another family."
    refuse_rows(book.data.index, np.isneginf(log_chance), fault, way_out)
    loading = 1.0 if pricer.has_amounts else pricer.loading_factor
    return Forecast(loading * counts.moment(1), log_chance)


def _severity(pricer: TwoPartPricer, book: Portfolio) -> Forecast:
    """The total of each row's claims, given their number."""
    paid = np.flatnonzero(book.paid_counts)
    n = book.paid_counts[paid]
    law = pricer.law(book.data.iloc[paid], most_likely=True)
    sizes = law.sizes_at(np.arange(len(paid)), n)
    result = Forecast(np.zeros(len(book)), np.zeros(len(book)))
    result.expected[paid] = n * sizes.mean_power(1)
    result.log_density[paid] = sizes.log_density(book.totals[paid], n)
    return result
