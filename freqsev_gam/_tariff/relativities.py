"""The multipliers of a tariff's cells, with their intervals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse, special

from .._arrays import Floats, Ints
from .._errors import FreqSevError
from .._gam.model import regression_of
from .._premium.premium_model import PremiumModel, pricer_of
from .rating_grid import Axis, Grid, cells

_CHUNK = 2000  # cells whose dense rows are held at once


def base_policy(model: PremiumModel, grid: Grid) -> pd.DataFrame:
    """One policy at every base level, with one unit of exposure and no claims."""
    frame = pd.DataFrame(index=[0])
    if model.exposure is not None:
        frame[model.exposure] = 1.0
    for name in pricer_of(model).outcome_columns:
        frame[name] = 0.0
    for name, axis in (item for block in grid.blocks for item in block.items()):
        if name == str(model.exposure):
            raise FreqSevError(
                f"The model rates on its exposure {name!r}, so it has no tariff per unit of "
                "exposure. Rate on a copy of that column, under another name."
            )
        frame[name] = axis.values.iloc[[axis.base]].array
    return frame


def relativities(model: PremiumModel, grid: Grid, exposures: Floats, level: float) -> pd.DataFrame:
    """Each cell of a block against the base policy, and of a pair against its two margins."""
    base, tables = base_policy(model, grid), []
    for table in [*grid.blocks, *grid.pairs]:
        positions, exposure = cells(table, exposures)
        moved = {
            name: axis.values.iloc[place].array
            for (name, axis), place in zip(table.items(), positions, strict=True)
        }
        # The columns that leave the base policy's values, and the sign of each such policy.
        signs: dict[tuple[str, ...], int] = {tuple(table): 1, (): -1}
        if table in grid.pairs:
            signs[()] = 1
            signs.update(((name,), -1) for name in table)
        every = base.loc[np.zeros(len(exposure), int)].reset_index(drop=True)
        frame = pd.concat([_with(every, {x: moved[x] for x in names}) for names in signs])
        multipliers = _multipliers(model, frame.reset_index(drop=True), [*signs.values()], level)
        tables.append(_describe(table, positions, exposure).assign(**multipliers))
    if not tables:
        empty = _describe({}, np.zeros((0, 0), int), np.zeros(0))
        return empty.assign(**_multipliers(model, base[:0], [1], level))
    return pd.concat(tables, ignore_index=True)


def _with(frame: pd.DataFrame, columns: Mapping[str, object]) -> pd.DataFrame:
    frame = frame.copy()
    for name, values in columns.items():
        frame[name] = values
    return frame


def _describe(table: Mapping[str, Axis], positions: Ints, exposure: Floats) -> pd.DataFrame:
    """The columns that say which cell each row is."""
    places = list(zip(table.values(), positions, strict=True))
    labels = [[axis.labels[j] for j in place] for axis, place in places]
    one_number = len(places) == 1 and places[0][0].is_number
    columns = {
        "factor": " × ".join(table),
        "level": [" × ".join(cell) for cell in zip(*labels, strict=True)],
        "value": places[0][0].values.to_numpy() if one_number else np.nan,
        "exposure": exposure,
        "is_base": np.all([place == axis.base for axis, place in places], axis=0),
    }
    return pd.DataFrame(columns)


def _multipliers(
    model: PremiumModel, frame: pd.DataFrame, signs: list[int], level: float
) -> dict[str, Floats]:
    """The frame has a set of policies for each sign. The premium's parts are independent."""
    count, parts = len(frame) // len(signs), {}
    contrasts = sparse.kron(np.array([signs], float), sparse.eye_array(count), format="csr")
    for part, regression in pricer_of(model).regressions.items():
        link = regression_of(regression).predictor(frame, experience=False)
        change, variance = contrasts @ link.link, np.zeros(count)
        for start in range(0, count, _CHUNK):
            rows = link.matrix.combined(contrasts[start : start + _CHUNK])
            variance[start : start + _CHUNK] = (rows @ link.estimates.covariance * rows).sum(axis=1)
        change[np.abs(change) < 1e-13] = 0  # what is left is rounding
        parts[part] = np.array([change, np.where(variance < 1e-24, 0, variance)])
    parts["premium"] = np.sum(list(parts.values()), axis=0)

    columns = {}
    for part, (change, variance) in parts.items():
        margin = special.ndtri((1 + level) / 2) * np.sqrt(variance)
        for suffix, shift in (("", 0), ("_lower", -margin), ("_upper", margin)):
            columns[part + suffix] = np.exp(change + shift)
    return columns
