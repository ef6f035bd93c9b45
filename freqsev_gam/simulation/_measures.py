"""What a row records of a fitted model, and how far the model is from the truth."""

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._design.matrix import ModelMatrix
from .._design.variables import Values
from .._families import CountFamily
from .._gam.effects import Effect
from .._gam.model import GAM
from ._models import RESPONSES, Outcome, power_of
from ._scenario import Sample, Scenario
from ._schema import Row
from ._truth import Truth, truth


class Yardstick:
    """Measures the models fitted to one set of policies and counts.

    A model has the same design in each iteration on them, so what depends on that alone is kept.
    """

    def __init__(self, scenario: Scenario, beta_n: float, sample: Sample) -> None:
        self._beta_n = beta_n
        x1, x2, claimed = sample.x1, sample.x2, sample.count > 0
        self._truths = {name: truth(scenario, name, x1, x2) for name in ("count", "total")}
        if claimed.any():
            self._truths["average"] = truth(scenario, "average", x1[claimed], x2[claimed])
        self._at_no_claim = pd.DataFrame({"x1": x1, "x2": x2, "count": 0.0})
        self._matrices: dict[str, ModelMatrix] = {}
        self._grids: dict[str, Values] = {}

    def measure(self, name: str, outcomes: dict[str, Outcome], sample: Sample) -> Row:
        """One model's row. A severity model's premium also needs the frequency model's outcome."""
        outcome = outcomes[name]
        if (model := outcome.model) is None:
            return {"error": outcome.error}
        pair, kind = name.rsplit("_", 1)
        true = self._truths[RESPONSES[pair]]
        row: Row = {
            "warning": outcome.warning,
            "edf": model.edf,
            "aic": model.aic,
            "r2_adjusted": model.r2_adjusted,
            "scale": model.scale,
            "power": power_of(model),
        }
        row |= self._coefficients(model, kind, true) | self._band(name, model, true)
        if RESPONSES[pair] == "total":
            row |= _premium_errors(model._fitted_predictor.mean(), sample.premium)
        elif pair != "frequency" and (frequency := outcomes[f"frequency_{kind}"].model):
            premium = self._premium(name, frequency, model, row.get("count", 0.0))
            row |= _premium_errors(premium, sample.premium)
        return row

    def _coefficients(self, model: GAM, kind: str, true: Truth) -> Row:
        intercept = true.centre if kind == "gam" else true.origin
        truths = {"intercept": intercept, "x1": true.x1, "x2": true.x2, "count": self._beta_n}
        # GAM.coef and GAM.se as arrays: building their Series costs more than all the rest here.
        (labels, rows), fit = model._reporting_map, model._estimates
        errors = np.sqrt(np.diag(rows @ fit.covariance @ rows.T))
        row: Row = {}
        for label, estimate, se in zip(labels, rows @ fit.coefficients, errors, strict=True):
            name = label.lower()
            row |= {name: estimate, f"{name}_se": se, f"{name}_true": truths[name]}
        return row

    def _premium(self, name: str, frequency: GAM, severity: GAM, beta_n: float) -> Floats:
        """E[S] = mu M'(beta_n), with mu the severity at N = 0."""
        law = frequency.family
        assert isinstance(law, CountFamily)
        if name not in self._matrices:
            self._matrices[name] = severity._predictor(self._at_no_claim).matrix
        matrix = self._matrices[name]
        mu = np.exp(matrix.restored(matrix.dot(severity._estimates.coefficients)))
        return mu * law.mgf_derivatives(frequency._fitted_predictor.mean(), beta_n)[0]

    def _band(self, name: str, model: GAM, true: Truth) -> Row:
        effect = Effect.named("x2", model._recipe.design, model._estimates)
        if name not in self._grids:
            self._grids[name] = effect.points("x2", true.grid)
        band = effect.band(self._grids[name], 0.95)
        fit, lower, upper = band["fit"], band["lower"], band["upper"]
        row: Row = {"band_width": np.mean(upper - lower)}
        if not np.isnan(true.curve).any():
            row["curve_rmse"] = np.sqrt(np.mean((fit - true.curve) ** 2))
            row["band_coverage"] = np.mean((lower <= true.curve) & (true.curve <= upper))
        return row


def _premium_errors(premium: Floats, true: Floats) -> Row:
    return {
        "premium_ratio": premium.sum() / true.sum(),
        "premium_error": np.mean(np.abs(premium / true - 1)),
    }
