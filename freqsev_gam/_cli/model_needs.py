"""The columns that a saved model needs, read so that each means what it did in the fit."""

import math
import re
from collections.abc import Iterable

import pandas as pd

from .._columns import refuse_missing_together
from .._design.variables import Factor, Quantity
from .._errors import FreqSevError
from .._formula.derived import derive, is_derived
from .._formula.expression import expression
from .._formula.sources import MISSING
from .._gam.model import GAM, regression_of
from .._model_file.storage import Model
from .._portfolio.needs import Needs
from .._premium.premium_model import pricer_of
from .._tables.table import TableFile
from .inputs import given
from .options import ReadOptions

# A level that a number or a truth value gives, however a file spells that value.
_VALUE = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?|True|False")


def read_for(
    model: Model,
    file: TableFile,
    reading: ReadOptions,
    exposure: str | None,
    kind: str | None,
    experience: bool,
) -> tuple[pd.DataFrame, Needs]:
    """The frame to predict from, and how the file's columns were read for it.

    ``exposure`` is a column or a number that stands in for the model's own exposure.
    """
    kind = (kind or "").lower()
    rate = isinstance(model, GAM) and kind in ("rate", "dispersion")
    own = regression_of(model).recipe.exposure if isinstance(model, GAM) else model.exposure
    offset = regression_of(model).recipe.offset if isinstance(model, GAM) else None
    if exposure is not None and (own is None or rate):
        reason = f"on a {kind}" if rate else "on a model that was fitted without one"
        raise FreqSevError(f"--exposure has no effect {reason}. Leave it out.")
    own = None if rate else own
    if "" in (own, offset):
        raise FreqSevError(
            "The model was given its exposure or offset as an array, so it knows no column for "
            "it. Predict from Python, or fit it again with a column's name."
        )
    is_column = own is None or file.has(own) or not is_derived(own)
    behind = given(own) if is_column else list(expression(str(own)).columns)
    if exposure is None and not all(map(file.has, behind)):
        raise FreqSevError(
            f"The model was fitted with the exposure {own!r}, and the table has no such column. "
            "Name another with --exposure, or pass --exposure 1 to price one unit for each row."
        )
    constant = None if exposure is None or file.has(exposure) else _as_exposure(exposure)
    sources = () if is_column else expression(str(own)).sources
    from_dates = any(source.span for source in sources)

    spread = not isinstance(model, GAM) or kind == "dispersion"
    needs = rating_needs(model, file, experience, spread)
    if exposure is not None and own in needs.others:
        raise FreqSevError(
            f"The formula uses the exposure {own!r} too, so --exposure cannot replace it. "
            "Put the values in that column."
        )
    if exposure is None and from_dates:
        needs.add_dates(sources)
    elif constant is None:
        needs.numbers += given(exposure) or behind
    needs.numbers += given(offset)
    needs.text = [name for name in needs.text if name not in needs.numbers]
    frame = needs.read(file, reading)
    refuse_missing_together(frame, needs.gapless(frame))
    if constant is not None:
        frame[own] = constant
    elif exposure is not None and (is_column or from_dates):
        frame[own] = frame[exposure]
    elif exposure is not None:  # in the unit that the model's own had
        frame[own] = derive(frame[[exposure]].set_axis(behind, axis=1), str(own))
    return frame, needs


def _as_exposure(text: str) -> float | None:
    """The number that the text spells, or None if it is a name."""
    try:
        value = float(text)
    except ValueError:
        return None
    if not 0 <= value < math.inf:
        raise FreqSevError(f"--exposure {text} must be a column, or a number from 0 up.")
    return value


def rating_needs(model: Model, file: TableFile, experience: bool, spread: bool = False) -> Needs:
    """With ``spread``, the columns of any dispersion model too."""
    needs = Needs()
    outcomes = () if isinstance(model, GAM) else pricer_of(model).outcome_columns
    models = [model] if isinstance(model, GAM) else pricer_of(model).regressions.values()
    fits = list(map(regression_of, models))
    fits += [fit.dispersion_model for fit in fits if spread and fit.dispersion_model]
    for formula, design in ((fit.formula, fit.design) for fit in fits):
        fixed = {name for term in formula.terms if term.kind != "random" for name in term.columns}
        # Without its column, or without experience, every row is a new group of an re() term.
        wanted = [
            name
            for name in formula.columns
            if name not in outcomes and (name in fixed or (experience and file.has(name)))
        ]
        needs.others += wanted
        needs.complete += [name for name in formula.required_columns if name in wanted]
        needs.add_dates(source for source in formula.sources if source.columns[0] in wanted)
        for factor in (factor for factor in formula.calls if factor.relativities):
            _add_factor(needs, factor.arguments[0], dict(factor.relativities), wanted)
        for variable in [v for term in design.terms for v in term.variables] + [design.group]:
            if isinstance(variable, Quantity):
                needs.numbers += _plain_column(variable.expression, wanted)
            elif isinstance(variable, Factor):
                merged = {whole for factor in formula.calls for _, whole in factor.merge}
                levels = {*variable.levels, *dict(variable.pooled)} - merged
                _add_factor(needs, variable.expression, levels, wanted)
    return needs


def _plain_column(text: str, wanted: list[str]) -> list[str]:
    source = expression(text).source
    return [source.name] if source and source.name in wanted else []


def _add_factor(needs: Needs, text: str, levels: Iterable[str], wanted: list[str]) -> None:
    are_values = all(_VALUE.fullmatch(level) for level in levels if level != MISSING)
    kind = needs.numbers if expression(text).edges else needs.codes if are_values else needs.text
    kind += _plain_column(text, wanted)
