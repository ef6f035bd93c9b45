"""What a row records of a fitted model, and how far the model is from the truth."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Floats
from .._design.terms import formula_offset
from .._design.variables import Values
from .._families import as_count_family
from .._gam.model import GAM, regression_of
from .._gam.predictor import Predictor
from .._gam.regression import Regression
from .._losses.claim_counts import ClaimCounts
from .._premium.formulas import count_term
from .._premium.regressions import at_no_claims
from ._models import PARTS, Attempt, power_of
from ._scenario import Curve, Sample, Truth
from ._schema import OF_CURVES, Z_95, Row, coefficient_column
from ._study import Study


class Scorer:
    """Measures the models fitted to one set of policies and counts.

    The designs and the frequency fits are the same in each iteration on them, so what depends on
    those alone is kept.
    """

    def __init__(self, study: Study, beta_n: float, sample: Sample) -> None:
        self._scenario, self._beta_n = study.scenario, beta_n
        self._cap = study.scenario._models(True, study.k).max_count
        self._count = count_term(sample.names.number, self._cap).label
        self._targets: dict[str, _Target] = {}
        self._counts: dict[str, tuple[ClaimCounts, Floats]] = {}

    def measure(self, name: str, attempts: dict[str, Attempt], sample: Sample) -> Row:
        """One model's row. A severity model's premium also needs the frequency model."""
        attempt = attempts[name]
        if (model := attempt.model) is None:
            return {"error": attempt.error}
        (pair, kind), fit = name.rsplit("_", 1), regression_of(model)
        target = self._target(pair, name, attempts, sample)
        row: Row = {
            "warning": attempt.warning,
            "edf": model.edf,
            "aic": model.aic,
            "r2_adjusted": model.r2_adjusted,
            "scale": model.scale,
            "power": power_of(model),
        }
        row |= self._coefficients(fit, target) | self._bands(fit, target.truth.curves)
        if PARTS[pair] == "tweedie":
            rate = fit.rows.problem.matrix.restored(fit.rows.estimation.mean)
            row |= _premium_errors(rate * sample.exposures, sample.premium)
        elif pair != "frequency" and (frequency := attempts[f"frequency_{kind}"].model):
            # E[S] = mu M'(beta_n), with mu the severity at N = 0.
            slope = self._slope(frequency, kind, row.get("count"))
            row |= _premium_errors(target.at_no_claim(fit).mean() * slope, sample.premium)
        return row

    def _target(
        self, pair: str, name: str, attempts: dict[str, Attempt], sample: Sample
    ) -> "_Target":
        fit, gam = (attempts[each].model for each in (name, f"{pair}_gam"))
        assert fit is not None
        own = regression_of(fit)
        if name not in self._targets or self._targets[name].fit.design is not own.design:
            curved = None if gam is None else regression_of(gam)
            truth = self._scenario._truth(PARTS[pair], own, curved, sample)
            self._targets[name] = _Target(own, truth, sample)
        return self._targets[name]

    def _coefficients(self, fit: Regression, target: "_Target") -> Row:
        (labels, reported), row = target.fit.reporting_map, Row()
        for label, estimate, se in zip(labels, *_along(reported, fit), strict=True):
            name, true = coefficient_column(label), target.truth.coefficients.get(label, np.nan)
            if label == self._count:
                name, true = "count", self._beta_n
            row |= {name: estimate, f"{name}_se": se, f"{name}_true": true}
        return row

    def _bands(self, fit: Regression, curves: dict[str, Curve]) -> Row:
        each, row = {label: _band(fit, curve) for label, curve in curves.items()}, Row()
        for measure in OF_CURVES:
            found = {f"{measure} {x}": band[measure] for x, band in each.items() if measure in band}
            if found:
                row[measure] = sum(found.values()) / len(found)
                row |= found if self._scenario._by_smooth else {}
        return row

    def _slope(self, frequency: GAM, kind: str, beta_n: float | None) -> Floats:
        """M'(beta_n) under a frequency model. Without a beta_n it is the mean count."""
        if kind not in self._counts:
            fitted = regression_of(frequency).fitted_predictor
            law = ClaimCounts(
                as_count_family(frequency.family), fitted.link, fitted.effect_variance
            )
            self._counts[kind] = law, law.moment(1)
        law, mean = self._counts[kind]
        return mean if beta_n is None else law.moment(1, beta_n, self._cap)


@dataclass(frozen=True, eq=False)
class _Target:
    """What one design is measured by. A refit has the same design."""

    fit: Regression
    truth: Truth
    sample: Sample

    def at_no_claim(self, refit: Regression) -> Predictor:
        """Every policy's severity at N = 0."""
        if refit.design.group is not None:
            return refit.predictor(at_no_claims(self.sample.policies, self.sample.names.number))
        first, offset = self._first
        return replace(first, link=first.matrix.dot(refit.estimates.coefficients, offset))

    @cached_property
    def _first(self) -> tuple[Predictor, Floats]:
        rows = at_no_claims(self.sample.policies, self.sample.names.number)
        return self.fit.predictor(rows), formula_offset(self.fit.formula, Values(rows))


def _along(rows: Floats, fit: Regression) -> tuple[Floats, Floats]:
    """Linear functions of the coefficients, and their standard errors."""
    variances = (rows @ fit.estimates.covariance * rows).sum(axis=1)
    return rows @ fit.estimates.coefficients, np.sqrt(variances)


def _band(fit: Regression, curve: Curve) -> Row:
    values, se = _along(curve.matrix, fit)
    row: Row = {"band_width": 2 * Z_95 * se.mean()}
    miss = values - curve.true
    if not np.isnan(square := miss @ miss):
        row["curve_rmse"] = np.sqrt(square / len(miss))
        row["band_coverage"] = np.count_nonzero(np.abs(miss) <= Z_95 * se) / len(miss)
    return row


def _premium_errors(premium: Floats, true: Floats) -> Row:
    return {
        "premium_ratio": premium.sum() / true.sum(),
        "premium_error": np.abs(premium / true - 1).mean(),
    }
