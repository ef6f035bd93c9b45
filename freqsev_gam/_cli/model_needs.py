"""The columns that a saved model needs, read so that each means what it did in the fit."""

import re

from .._design.expression import expression
from .._design.formula import parse_formula
from .._design.variables import Factor, Quantity
from .._errors import FreqSevError
from .._gam.model import GAM
from .._io.model_file import Model
from .._io.table import TableFile
from .._pricing.frequency_severity import FrequencySeverity
from .inputs import Needs

# A level that a number or a truth value gives, however a file spells that value.
_VALUE = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?|True|False")


def needs_of(model: Model, file: TableFile, *, rate: bool, experience: bool) -> Needs:
    needs = Needs()
    count = model.count if isinstance(model, FrequencySeverity) else None
    if isinstance(model, GAM):
        regressions, given = (
            [model],
            [None if rate else model._recipe.exposure, model._recipe.offset],
        )
        if "" in given:
            raise FreqSevError(
                "The model was given its exposure or offset as an array, so it knows no column for "
                "it. Predict from Python, or fit it again with a column's name."
            )
    else:
        regressions, given = list(model._regressions.values()), [model.exposure]
    needs.numbers += [name for name in given if name is not None]

    for regression in regressions:
        formula, design = parse_formula(regression.formula), regression._recipe.design
        fixed = {name for term in formula.terms if term.kind != "random" for name in term.columns}
        # Without its column, or without experience, every row is a new group of an re() term.
        wanted = [
            name
            for name in formula.columns
            if name != count and (name in fixed or (experience and file.has(name)))
        ]
        needs.others += wanted
        for variable in [v for term in design.terms for v in term.variables] + [design.group]:
            name = None if variable is None else expression(variable.expression).column
            if name is None or name not in wanted:
                continue
            if isinstance(variable, Quantity):
                needs.numbers.append(name)
            elif isinstance(variable, Factor):
                levels = [*variable.levels, *dict(variable.pooled)]
                (needs.codes if all(map(_VALUE.fullmatch, levels)) else needs.text).append(name)
    needs.text = [name for name in needs.text if name not in needs.numbers]
    return needs
