"""The study's regressions: how each is fitted, and how a fit that fails is kept as a record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import free_name
from .._errors import prefixed
from .._families import Tweedie
from .._formula.formula import Formula
from .._gam.dispersion import refuse_unsupported
from .._gam.fitting import fit_formula, refuse_two_allowances, with_response
from .._gam.model import GAM, regression_of
from .._gam.regression import Regression
from .._premium.formulas import count_term
from .._premium.thin_data import stand_ins, thin_levels
from ._scenario import Models, Sample
from ._study import Study

KINDS = ("glm", "gam")
PARTS = {
    "frequency": "frequency",
    "independent": "severity",
    "dependent": "severity",
    "tweedie": "tweedie",
    "tweedie_gcv": "tweedie",
    "tweedie_dispersion": "tweedie",
}


@dataclass(frozen=True, eq=False)
class Attempt:
    """A converged model, or else the reason that there is none."""

    model: GAM | None
    error: str | None = None
    warning: str | None = None


def fit_models(
    study: Study, pairs: Sequence[str], sample: Sample, pilots: dict[str, Attempt]
) -> dict[str, Attempt]:
    """Each model that the pairs need, by name.

    ``pilots`` are fits to the same policies, or empty. With the same counts too, a frequency pilot
    is already the answer. Any other that has the right rows lends its matrix and its start.
    """
    attempts: dict[str, Attempt] = {}
    fitter = _Fitter(study, sample)
    for pair in _needed(study, pairs):
        for kind in KINDS:
            name = f"{pair}_{kind}"
            if pair == "frequency" and pilots and study._fixed:
                attempts[name] = pilots[name]
            elif pair == "tweedie_gcv" and study.power is None:
                attempts[name] = _at_power_of(attempts[f"tweedie_{kind}"], study, kind, sample)
            else:
                pilot = pilots[name].model if name in pilots else None
                attempts[name] = _attempt(fitter.fit, pair, kind, pilot)
    return attempts


def pilot_pairs(study: Study, pairs: Sequence[str]) -> list[str]:
    """Those whose rows are the same in every iteration."""
    return [pair for pair in _needed(study, pairs) if study._fixed or PARTS[pair] != "severity"]


def refuse_unfittable(study: Study) -> None:
    """An option that would fail in every data set is refused before the first."""
    models = study.scenario._models(True, study.k)
    for pair in _needed(study, study.models):
        terms: Formula = getattr(models, PARTS[pair])
        with prefixed(f"In the {pair} models"):
            refuse_two_allowances(terms, study.robust, None)
            if pair == "tweedie_dispersion":
                refuse_unsupported(terms, models.tweedie_dispersion, Tweedie())


def describe(error: Exception) -> str:
    """An error as a row records it."""
    return f"{type(error).__name__}: {error}"


def _needed(study: Study, pairs: Sequence[str]) -> list[str]:
    """The pairs asked for, and those that their premium or their power comes from."""
    needed = set(pairs)
    if needed & {"independent", "dependent"}:
        needed.add("frequency")
    if "tweedie_gcv" in needed and study.power is None:
        needed.add("tweedie")
    return [pair for pair in PARTS if pair in needed]


@dataclass(frozen=True, eq=False)
class _Fitter:
    """Fits one data set as the premium models would fit a book."""

    study: Study
    sample: Sample

    def fit(self, pair: str, kind: str, pilot: GAM | None) -> Regression:
        study, sample, part = self.study, self.sample, PARTS[pair]
        if pilot is not None and study._fixed:
            return with_response(regression_of(pilot), self._response(part))
        models = study.scenario._models(kind == "gam", study.k)
        terms, options = getattr(models, part), self._options(pair, models)
        thin = thin_levels(terms, sample.policies, sample.exposures, sample.count > 0, None)
        pooled = stand_ins(terms, options.get("dispersion"), [sample.policies], list(thin))
        if pilot is not None and regression_of(pilot).rows.pooled == pooled:
            return with_response(regression_of(pilot), self._response(part))
        if pair == "dependent":
            terms = terms.plus(count_term(sample.names.number, models.max_count))
        rows, name = self._rows(part)
        formula = terms.with_response(name)
        return fit_formula(formula, rows, robust=study.robust, pooled=pooled, **options)

    def _options(self, pair: str, models: Models) -> dict[str, Any]:
        names, method = self.sample.names, self.study.method
        if pair == "frequency":
            return {"family": models.count_family, "exposure": names.exposure, "method": method}
        if PARTS[pair] == "severity":
            law = {"family": models.severity_family, "dispersion": models.severity_dispersion}
            return law | {"weights": names.number, "method": method}
        return {
            "family": Tweedie(self.study.power),
            "weights": names.exposure,
            "method": "GCV" if pair == "tweedie_gcv" else "REML",
            "dispersion": models.tweedie_dispersion if pair == "tweedie_dispersion" else None,
        }

    @cached_property
    def _table(self) -> pd.DataFrame:
        return self.sample.table()

    def _rows(self, part: str) -> tuple[pd.DataFrame, str]:
        """With the name of the response."""
        table, names = self._table, self.sample.names
        if part == "frequency":
            return table, names.number
        if part == "severity":
            return table[self.sample.count > 0], names.average
        if names.exposure is None:
            return table, names.total
        name = free_name(table, "pure_premium")
        return table.assign(**{name: self._response(part)}), name

    def _response(self, part: str) -> Floats:
        sample = self.sample
        if part == "tweedie":
            return sample.total / sample.exposures
        return sample.count if part == "frequency" else sample.average[sample.count > 0]


def _at_power_of(reml: Attempt, study: Study, kind: str, sample: Sample) -> Attempt:
    if reml.model is None:
        return Attempt(None, f"There is no power, since the fit by REML failed. {reml.error}")
    held = _Fitter(replace(study, power=power_of(reml.model)), sample)
    return _attempt(held.fit, "tweedie_gcv", kind, None)


def power_of(model: GAM) -> float:
    """The Tweedie power, or NaN."""
    return getattr(model.family, "power", np.nan)


def _attempt(fitter: Callable[..., Regression], *arguments: object) -> Attempt:
    try:
        fit = fitter(*arguments)
    except MemoryError:
        raise  # the machine's fault, which a resumed run should not inherit
    except Exception as error:
        return Attempt(None, describe(error))
    notes = " ".join(dict.fromkeys(note.message for note in fit.notes)) or None
    if not fit.statistics.convergence.converged:
        return Attempt(None, f"Not converged: {notes}")
    return Attempt(GAM(fit), warning=notes)
