"""How well premium models predict rows that they were not fitted to."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats, Ints
from .._columns import column, holds_numbers, level_label, levels, numbers
from .._errors import FreqSevError, check_level, choice, flag, listing, suggestion, whole_number
from .._formula.sources import MISSING
from . import metrics
from .price_change import EDGES, by_change, by_level
from .scoring import MEASURES, Forecast, Outcomes


@dataclass(frozen=True, repr=False)
class Difference:
    """A metric of the ``first`` model less that of the ``second``, with a paired interval.

    Attributes
    ----------
    metric, first, second
        The names of the measure and of the two models.
    estimate, se, lower, upper, p_value
        The difference, its standard error, its interval and the two-sided test of zero.
    better
        The name of the better model if the interval excludes zero, and None otherwise.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> result = fs.compare(book, "s(driver_age)", power=1.5)
    >>> gain = result.validation.difference("independent GLM", "dependent GAM")
    >>> print(gain.lower < gain.estimate < gain.upper)
    True
    """

    metric: str
    first: str
    second: str
    estimate: float
    se: float
    lower: float
    upper: float
    p_value: float
    better: str | None

    def __repr__(self) -> str:
        verdict = "within noise" if self.better is None else f"{self.better} is better"
        return (
            f"{self.metric}, {self.first} less {self.second}: {self.estimate:.4g} "
            f"({self.lower:.4g} to {self.upper:.4g}), p = {self.p_value:.3g}; {verdict}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Predictions for held-out rows, beside what happened.

    Attributes
    ----------
    table, predictions
        The measures of each model, and its prediction for each row.
    target
        What was predicted: ``"loss"``, ``"frequency"`` or ``"severity"``.
    power
        That of the Tweedie deviance of the loss.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> train, test = book.split()
    >>> held_out = fs.validate(fs.fit_frequency_severity(train, "s(driver_age)", "gender"), test)
    >>> held_out.lift(bins=5).columns.tolist()
    ['exposure', 'actual', 'predicted']
    """

    target: str
    power: float
    _outcomes: Outcomes
    _forecasts: dict[str, Forecast]
    _groups: Ints | None

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each model.

        ``deviance`` is per unit of exposure. ``rmse``, ``mae`` and ``mape`` are per row, the last
        over the rows with a claim. ``gini`` is twice the area under the diagonal and above
        ``lorenz``. ``log_score`` is the mean of minus the log density, so that lower is better.
        It is empty for outside premiums, which have no distribution.
        """
        rows = {
            name: {metric: self._outcomes.measure(metric, forecast).value for metric in MEASURES}
            for name, forecast in self._forecasts.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    @property
    def predictions(self) -> pd.DataFrame:
        """Each held-out row's expected outcome, with a column for each model."""
        columns = {name: forecast.expected for name, forecast in self._forecasts.items()}
        return pd.DataFrame(columns, self._outcomes.frame.index)

    def lorenz(self, model: str | None = None) -> pd.DataFrame:
        """The cumulative ``exposure_share`` and ``loss_share``, from the lowest predicted rate.

        Parameters
        ----------
        model
            A model's name. It may be left out if there is only one.

        Returns
        -------
        pandas.DataFrame
            The points of the curve. Tied rates are pooled.
        """
        rows = self._outcomes
        rank = metrics.ranks(self._expected(model) / rows.exposure)
        values = {"exposure_share": rows.exposure, "loss_share": rows.actual}
        return pd.DataFrame({k: metrics.cumulative_share(rank, x) for k, x in values.items()})

    def lift(self, model: str | None = None, bins: int = 10) -> pd.DataFrame:
        """The ``actual`` and ``predicted`` rates, in bins of equal exposure by predicted rate.

        Parameters
        ----------
        model
            A model's name. It may be left out if there is only one.
        bins
            How many. Rows with the same rate stay in one bin, so a coarse tariff can give fewer.

        Returns
        -------
        pandas.DataFrame
            One row for each bin, with its ``exposure`` too.
        """
        expected = self._expected(model)
        return self._rates(expected / self._outcomes.exposure, bins, predicted=expected)

    def double_lift(self, first: str, second: str, bins: int = 10) -> pd.DataFrame:
        """The ``actual``, ``first`` and ``second`` rates, in bins by the ratio first / second.

        The better model is the one that follows the actual rate where the two disagree.

        Parameters
        ----------
        first, second
            The names of two models.
        bins
            How many, of equal exposure.

        Returns
        -------
        pandas.DataFrame
            One row for each bin, with its ``exposure`` too.
        """
        one, other = self._expected(first), self._expected(second)
        return self._rates(one / other, bins, first=one, second=other)

    def actual_vs_expected(
        self, by: Hashable, model: str | None = None, bins: int = 10
    ) -> pd.DataFrame:
        """By a column: the total ``exposure``, ``actual`` and ``expected``, and their ``ratio``.

        Parameters
        ----------
        by
            Any column of the held-out rows.
        model
            A model's name. It may be left out if there is only one.
        bins
            A number with more values than this is cut into bands of equal exposure.

        Returns
        -------
        pandas.DataFrame
            One row for each level or band. The ratio is actual over expected.
        """
        codes, labels = self._levels(by, bins)
        table = self._totals(codes, expected=self._expected(model))
        table["ratio"] = table["actual"] / table["expected"]
        return table.set_axis(labels)

    def price_change(
        self, new: str, current: str, edges: Sequence[float] = EDGES, *, neutral: bool = True
    ) -> pd.DataFrame:
        """The loss ratios, by band of the change in price from ``current`` to ``new``.

        If the new premiums are better, the current loss ratio rises with the change, and the new
        one is level.

        Parameters
        ----------
        new, current
            The names of two models, or of outside premiums.
        edges
            Of the bands, as shares. A band with no rows is left out.
        neutral
            Whether the new premiums are first scaled to the current total, which has expenses and
            profit in it. The changes are then between policies, and add up to nothing.

        Returns
        -------
        pandas.DataFrame
            Each band's ``rows``, ``exposure``, ``actual`` losses, ``current`` and ``new``
            premiums, their ``change``, the ``current_loss_ratio`` and the ``new_loss_ratio``.
        """
        return by_change(self._outcomes, *self._pair(new, current, neutral), edges)

    def movers(
        self, by: Hashable, new: str, current: str, bins: int = 10, *, neutral: bool = True
    ) -> pd.DataFrame:
        """Who moves by how much: the change in price, by a column.

        Parameters
        ----------
        by, bins
            As in ``actual_vs_expected``.
        new, current, neutral
            As in ``price_change``.

        Returns
        -------
        pandas.DataFrame
            The columns of ``price_change`` for each level or band, and the shares of its exposure
            that move by over 10%, ``share_down`` and ``share_up``.
        """
        codes, labels = self._levels(by, bins)
        return by_level(self._outcomes, *self._pair(new, current, neutral), codes).set_axis(labels)

    def difference(
        self, first: str, second: str, metric: str = "deviance", level: float = 0.95
    ) -> Difference:
        """Is one model better beyond noise? Both are judged on the same rows, so noise cancels.

        The interval is for the sampling of the held-out rows (or groups), given the fitted models.

        Parameters
        ----------
        first, second
            The names of two models.
        metric
            A column of ``table``.
        level
            Of the interval.

        Returns
        -------
        Difference
            The first model's metric less the second's.
        """
        check_level(level)
        metric = choice("metric", metric, MEASURES)
        return self._difference(first, second, metric, level, fits_se=0.0)

    def _difference(
        self, first: str, second: str, metric: str, level: float, fits_se: float
    ) -> Difference:
        one, other = (self._outcomes.measure(metric, self._forecast(x)) for x in (first, second))
        for name in (x for x, m in ((first, one), (second, other)) if np.isnan(m.value)):
            raise FreqSevError(
                f"{name!r} has no {metric}, for want of a distribution. Use another."
            )
        estimate = one.value - other.value
        se = math.hypot(
            metrics.standard_error(one.influence - other.influence, self._groups), fits_se
        )
        # Two fits of one model can differ by rounding, in a way that no row contradicts.
        same = abs(estimate) <= 1e-9 * abs(one.value)
        p_value = 1.0 if same else float(2 * special.ndtr(-abs(estimate) / max(se, 1e-300)))
        margin = float(special.ndtri((1 + level) / 2)) * se
        lead = _badness(metric, other.value) - _badness(metric, one.value)
        better = None if p_value >= 1 - level else first if lead > 0 else second
        interval = estimate - margin, estimate + margin
        return Difference(metric, first, second, estimate, se, *interval, p_value, better)

    def __repr__(self) -> str:
        table = self.table.rename_axis(None).to_string(float_format="{:.5g}".format)
        return f"Validation of the {self.target} on {len(self._outcomes.frame):,} rows\n{table}"

    def _forecast(self, model: str | None) -> Forecast:
        if model is None and len(self._forecasts) == 1:
            return next(iter(self._forecasts.values()))
        if model is None:
            raise FreqSevError(f"Say which model: {listing(self._forecasts, 10)}.")
        if model not in self._forecasts:
            raise FreqSevError(f"There is no model {model!r}. {suggestion(model, self._forecasts)}")
        return self._forecasts[model]

    def _expected(self, model: str | None) -> Floats:
        return self._forecast(model).expected

    def _pair(self, new: str, current: str, neutral: bool) -> tuple[Floats, Floats]:
        ours, theirs = self._expected(new), self._expected(current)
        return ours * (theirs.sum() / ours.sum() if flag("neutral", neutral) else 1), theirs

    def _levels(self, by: Hashable, bins: int) -> tuple[Ints, pd.Index]:
        """Each row's level or band. Missing values are a level, the last."""
        bins = whole_number("bins", bins, 1)
        values = column(self._outcomes.frame, by)
        known = values.notna().to_numpy()
        own, labels = levels(values[known])
        if holds_numbers(values) and len(labels) > bins:
            x = numbers(values[known])
            bands = metrics.equal_bins(x, self._outcomes.exposure[known], bins)
            own = np.unique(bands, return_inverse=True)[1]
            labels = [_band(*ends) for ends in pd.Series(x).groupby(own).agg(["min", "max"]).values]
        codes = np.full(len(values), len(labels))
        codes[known] = own
        return codes, pd.Index(labels + [MISSING] * (not known.all()), name=by)

    def _totals(self, codes: Ints, **expected: Floats) -> pd.DataFrame:
        known = {"exposure": self._outcomes.exposure, "actual": self._outcomes.actual}
        return pd.DataFrame(known | expected).groupby(codes).sum()

    def _rates(self, score: Floats, bins: int, **expected: Floats) -> pd.DataFrame:
        bins = whole_number("bins", bins, 1)
        table = self._totals(metrics.equal_bins(score, self._outcomes.exposure, bins), **expected)
        rates = ["actual", *expected]
        table[rates] = table[rates].div(table["exposure"], axis=0)
        return table.rename_axis("bin")


def best_model(validation: Validation, among: Iterable[str]) -> str:
    """The lowest deviance. Of models that differ only by rounding, the first is the simplest."""
    deviance = validation.table["deviance"][list(among)]
    return str(deviance.index[deviance <= deviance.min() * (1 + 1e-9)][0])


def balance(validation: Validation, model: str) -> tuple[float, float]:
    """A model's premiums over the held-out losses, and the standard error of that."""
    ratio = validation._outcomes.measure("predicted_to_actual", validation._forecast(model))
    return ratio.value, metrics.standard_error(ratio.influence, validation._groups)


def _badness(metric: str, value: float) -> float:
    return {"gini": -value, "predicted_to_actual": abs(value - 1)}.get(metric, value)


def _band(low: float, high: float) -> str:
    ends = [level_label(float(f"{x:.6g}")) for x in (low, high)]
    return " to ".join(dict.fromkeys(ends))
