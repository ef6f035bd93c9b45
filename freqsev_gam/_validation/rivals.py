"""Is one kind of model better than another? The hold-out has noise, and so have the fits."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import comb

import numpy as np

from .._arrays import Floats, Ints
from .._columns import column, levels
from .._portfolio.portfolio import Portfolio
from .._premium.premium_model import PremiumModel, pricer_of
from . import metrics
from .scoring import Forecast
from .validation import Difference, Validation

SLIGHT = 1e-4  # of the deviance: two fits of nearly one model can differ surely, yet by nothing
_STRAY = 1.2


@dataclass(frozen=True, eq=False)
class Rivals:
    """``influences`` are each fitted row's part in the error of a model's hold-out deviance.

    The models share their rows, so most of that error cancels in a difference.
    """

    validation: Validation
    influences: dict[str, Floats]
    groups: Ints | None

    @classmethod
    def of(
        cls,
        validation: Validation,
        models: Mapping[str, PremiumModel],
        train: Portfolio,
        group: str | None,
    ) -> "Rivals":
        rows, pricers = validation._outcomes, {x: pricer_of(model) for x, model in models.items()}
        influences = {
            name: pricer.influence(rows.frame, rows.slopes(validation._expected(name)), train)
            for name, pricer in pricers.items()
        }
        first = next(iter(pricers.values()))
        if (name := first.spec.cluster if group is None else group) in train.data.columns:
            return cls(validation, influences, levels(column(train.data, name))[0])
        groups = max(first.group_codes(train.data).values(), key=np.max, default=None)
        return cls(validation, influences, groups)

    @property
    def level(self) -> float:
        """Of each interval, so that those of all the pairs hold together at 95% (Bonferroni)."""
        return 1 - 0.05 / comb(len(self.influences), 2)

    def gap(self, first: str, second: str) -> Difference:
        """The first model's deviance less the second's. The p-value too is for all the pairs."""
        se = metrics.standard_error(self.influences[first] - self.influences[second], self.groups)
        found = self.validation._difference(first, second, "deviance", self.level, se)
        is_slight = abs(found.estimate) < SLIGHT * self.validation.table["deviance"][first]
        p_value = min(found.p_value * comb(len(self.influences), 2), 1.0)
        return replace(found, p_value=p_value, better=None if is_slight else found.better)

    def stray_level(self, name: str) -> float | None:
        """Its held-out premiums over the losses, if that is further off than most models' by far.

        The losses' own noise, or a drift in time, moves every model's alike.
        """
        ratios = self.validation.table["predicted_to_actual"][list(self.influences)]
        own, usual = np.log([ratios[name], statistics.median_low(ratios)])
        is_stray = abs(own - usual) > np.log(_STRAY) and abs(own) > abs(usual)
        return float(ratios[name]) if is_stray else None

    def at_one_level(self, model: str, outside: str) -> Difference:
        """The outside premiums' deviance less a model's, once they have the model's total."""
        ours, theirs = (self.validation._expected(x) for x in (model, outside))
        scaled = {outside: Forecast.outside(theirs * ours.sum() / theirs.sum())}
        both = replace(self.validation, _forecasts=self.validation._forecasts | scaled)
        se = metrics.standard_error(self.influences[model], self.groups)
        return both._difference(outside, model, "deviance", 0.95, se)
