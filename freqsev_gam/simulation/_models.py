"""The study's regressions: how each is fitted, and how a fit that fails is kept as a record."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._families import Family, Gamma, Tweedie, traits
from .._formula.formula import parse_formula
from .._gam.fitting import fit_formula, with_response
from .._gam.model import GAM, regression_of
from .._gam.regression import Regression
from ._scenario import Sample
from ._study import Study

KINDS = ("glm", "gam")
RESPONSES = {
    "frequency": "count",
    "independent": "average",
    "dependent": "average",
    "tweedie": "total",
    "tweedie_gcv": "total",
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

    ``pilots`` are fits to the same policies and counts, or empty. A frequency pilot is already
    the answer, and any other lends its model matrix and its starting values.
    """
    attempts: dict[str, Attempt] = {}
    for pair in _needed(study, pairs):
        for kind in KINDS:
            name = f"{pair}_{kind}"
            pilot = pilots[name].model if pilots else None
            if pair == "frequency" and pilots:
                attempts[name] = pilots[name]
            elif pair == "tweedie_gcv" and study.power is None:
                attempts[name] = _at_power_of(attempts[f"tweedie_{kind}"], study, kind, sample)
            elif pilot is not None:
                attempts[name] = _attempt(
                    with_response, regression_of(pilot), _response(pair, sample)
                )
            else:
                attempts[name] = _attempt(_fit, study, pair, kind, sample)
    return attempts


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
    return [pair for pair in RESPONSES if pair in needed]


def _response(pair: str, sample: Sample) -> Floats:
    return sample.average[sample.count > 0] if RESPONSES[pair] == "average" else sample.total


def _fit(study: Study, pair: str, kind: str, sample: Sample) -> Regression:
    response, rows = RESPONSES[pair], sample.table()
    x2 = f's(x2, k={study.k}, knots="even")' if kind == "gam" else "x2"
    formula = parse_formula(f"{response} ~ x1 + {x2}" + " + count" * (pair == "dependent"))
    if response == "count":
        return fit_formula(formula, rows, _count_family(study), method=study.method)
    if response == "average":
        claims: pd.DataFrame = rows[sample.count > 0]
        return fit_formula(formula, claims, Gamma(), weights="count", method=study.method)
    method = "REML" if pair == "tweedie" else "GCV"
    return fit_formula(formula, rows, Tweedie(study.power), method=method)


def _count_family(study: Study) -> Family:
    """The true law with its parameter to be estimated. The number of trials is known."""
    law = study.scenario._law
    if traits(law).shape_range is None:
        return law
    return replace(law, **dict.fromkeys(field.name for field in fields(law)))


def _at_power_of(reml: Attempt, study: Study, kind: str, sample: Sample) -> Attempt:
    if reml.model is None:
        return Attempt(None, f"There is no power, since the fit by REML failed. {reml.error}")
    held = replace(study, power=power_of(reml.model))
    return _attempt(_fit, held, "tweedie_gcv", kind, sample)


def power_of(model: GAM) -> float:
    """The Tweedie power, or NaN."""
    return asdict(model.family).get("power", np.nan)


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
