"""What a row records of a fitted model, and how far the model is from the truth."""

from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._families import as_count_family
from .._gam.model import GAM, regression_of
from .._matrix.matrix import ModelMatrix
from ._models import RESPONSES, Attempt, power_of
from ._scenario import Sample, Scenario
from ._schema import Z_95, Row
from ._truth import Truth, truth


class Scorer:
    """Measures the models fitted to one set of policies and counts.

    The designs and the frequency fits are the same in each iteration on them, so what depends on
    those alone is kept.
    """

    def __init__(self, scenario: Scenario, beta_n: float, sample: Sample) -> None:
        self._beta_n = beta_n
        x1, x2, claimed = sample.x1, sample.x2, sample.count > 0
        self._truths = {name: truth(scenario, name, x1, x2) for name in ("count", "total")}
        if claimed.any():
            self._truths["average"] = truth(scenario, "average", x1[claimed], x2[claimed])
        self._policies = x1, x2
        self._maps: dict[str, _Maps] = {}
        self._expected_counts: dict[str, Floats] = {}

    def measure(self, name: str, attempts: dict[str, Attempt], sample: Sample) -> Row:
        """One model's row. A severity model's premium also needs the frequency model."""
        attempt = attempts[name]
        if (model := attempt.model) is None:
            return {"error": attempt.error}
        pair, kind = name.rsplit("_", 1)
        true = self._truths[RESPONSES[pair]]
        if name not in self._maps:
            self._maps[name] = _Maps(model, true.grid, *self._policies)
        maps = self._maps[name]
        row: Row = {
            "warning": attempt.warning,
            "edf": model.edf,
            "aic": model.aic,
            "r2_adjusted": model.r2_adjusted,
            "scale": model.scale,
            "power": power_of(model),
        }
        row |= self._coefficients(model, maps, kind, true) | _band(model, maps, true)
        if RESPONSES[pair] == "total":
            rows = regression_of(model).rows
            row |= _premium_errors(
                rows.problem.matrix.restored(rows.estimation.mean), sample.premium
            )
        elif pair != "frequency" and (frequency := attempts[f"frequency_{kind}"].model):
            # E[S] = mu M'(beta_n), with mu the severity at N = 0.
            mu = np.exp(maps.at_no_claim.dot(regression_of(model).estimates.coefficients))
            slope = self._mgf_slope(frequency, kind, row.get("count"))
            row |= _premium_errors(mu * slope, sample.premium)
        return row

    def _coefficients(self, model: GAM, maps: "_Maps", kind: str, true: Truth) -> Row:
        intercept = true.centre if kind == "gam" else true.origin
        truths = {"intercept": intercept, "x1": true.x1, "x2": true.x2, "count": self._beta_n}
        row: Row = {}
        for label, estimate, se in zip(maps.labels, *_along(maps.reported, model), strict=True):
            name = label.lower()
            row |= {name: estimate, f"{name}_se": se, f"{name}_true": truths[name]}
        return row

    def _mgf_slope(self, frequency: GAM, kind: str, beta_n: float | None) -> Floats:
        """M'(beta_n) of each policy's fitted count. With no dependence, that is its mean."""
        if kind not in self._expected_counts:
            self._expected_counts[kind] = regression_of(frequency).fitted_predictor.mean()
        mean, law = self._expected_counts[kind], as_count_family(frequency.family)
        return mean if beta_n is None else law.mgf_derivatives(mean, beta_n)[0]


class _Maps:
    """Matrices that take a model's coefficients to what is measured. A refit has the same ones.

    Attributes
    ----------
    reported
        To the parametric coefficients, which ``labels`` names.
    curve
        To the centred effect of x2 on a grid.
    """

    def __init__(self, model: GAM, grid: Floats, x1: Floats, x2: Floats) -> None:
        self._model, self._policies = model, (x1, x2)
        self.labels, self.reported = regression_of(model).reporting_map
        design, estimates = regression_of(model).design, regression_of(model).estimates
        own = design.positions(regression_of(model).effect("x2").span)
        matrix, units = self._matrix(0.0, grid), np.eye(len(estimates.coefficients))[own]
        columns = np.reshape([matrix.dot(unit) for unit in units], (len(units), len(grid)))
        self.curve = (columns.T - estimates.column_means[own]) @ units

    @cached_property
    def at_no_claim(self) -> ModelMatrix:
        """To every policy's linear predictor at N = 0."""
        return self._matrix(*self._policies)

    def _matrix(self, x1: Floats | float, x2: Floats) -> ModelMatrix:
        return (
            regression_of(self._model)
            .predictor(pd.DataFrame({"x1": x1, "x2": x2, "count": 0.0}))
            .matrix
        )


def _along(rows: Floats, model: GAM) -> tuple[Floats, Floats]:
    """Linear functions of the coefficients, and their standard errors."""
    fit = regression_of(model).estimates
    return rows @ fit.coefficients, np.sqrt((rows @ fit.covariance * rows).sum(axis=1))


def _band(model: GAM, maps: _Maps, true: Truth) -> Row:
    fit, se = _along(maps.curve, model)
    row: Row = {"band_width": 2 * Z_95 * se.mean()}
    miss = fit - true.curve
    if not np.isnan(square := miss @ miss):
        row["curve_rmse"] = np.sqrt(square / len(miss))
        row["band_coverage"] = np.count_nonzero(np.abs(miss) <= Z_95 * se) / len(miss)
    return row


def _premium_errors(premium: Floats, true: Floats) -> Row:
    return {
        "premium_ratio": premium.sum() / true.sum(),
        "premium_error": np.abs(premium / true - 1).mean(),
    }
