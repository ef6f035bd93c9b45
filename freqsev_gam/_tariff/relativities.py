"""The multipliers of a tariff's cells, with their intervals."""

from functools import reduce

import numpy as np
import pandas as pd
from scipy import sparse, special

from .._arrays import Floats
from .._errors import FreqSevError
from .._gam.model import regression_of
from .._gam.predictor import Predictor
from .rating_grid import Grid, Table

_CHUNK = 2000  # cells whose dense rows are held at once
_COLUMNS = "factor", "level", "value", "exposure", "is_base"


def base_policy(grid: Grid) -> pd.DataFrame:
    """One policy at every base level, with one unit of exposure and no claims."""
    frame, exposure = pd.DataFrame(index=[0]), grid.pricer.exposure
    if exposure in grid.sources:
        raise FreqSevError(
            f"The model rates on its exposure {exposure!r}, so it has no tariff per unit of "
            "exposure. Rate on a copy of that column, under another name."
        )
    if exposure is not None:
        frame[exposure] = 1.0
    for name in grid.pricer.outcome_columns:
        frame[name] = 0.0
    for table in (table for table in grid.tables if not table.is_pair):
        for name, axis in table.axes.items():
            frame[name] = axis.values.iloc[[axis.reference]].array
    return frame


class Reading:
    """The model's log rate at each of a table's values, less the base policy's.

    For a pair it is f(x, z) - f(x, z0) - f(x0, z) + f(x0, z0), which its two margins leave.
    """

    def __init__(self, grid: Grid, table: Table) -> None:
        places = np.indices(table.shape).reshape(len(table.shape), -1)
        moved = {
            name: axis.values.iloc[place].array
            for (name, axis), place in zip(table.axes.items(), places, strict=True)
        }
        # The columns that leave the base policy's values, and the sign of each such policy.
        signs: dict[tuple[str, ...], int] = {tuple(moved): 1, (): 1 if table.is_pair else -1}
        signs.update(((name,), -1) for name in moved if table.is_pair)
        every = base_policy(grid).loc[np.zeros(places.shape[1], int)].reset_index(drop=True)
        frames = []
        for names in signs:
            frames.append(every.copy())
            for name in names:
                frames[-1][name] = moved[name]
        frame = pd.concat(frames, ignore_index=True)
        row = np.array([[*signs.values()]], float)
        self.contrasts = sparse.kron(row, sparse.eye_array(len(every)), format="csr")
        self.predictors = {
            part: regression_of(model).predictor(frame, experience=False)
            for part, model in grid.pricer.regressions.items()
        }

    @property
    def changes(self) -> Floats:
        """A row for each part."""
        return np.array([self.contrasts @ each.link for each in self.predictors.values()])


def value_weights(table: Table, premiums: Floats) -> Floats:
    """The premium at each combination of values. Where there is none, a trace of the margins'."""
    margins = [
        np.bincount(axis.nearest, premiums, len(axis.values)) / premiums.sum() + 1e-9
        for axis in table.axes.values()
    ]
    trace = 1e-9 * reduce(np.kron, margins)
    return np.bincount(table.nearest, premiums, len(trace)) / premiums.sum() + trace


def relativities(grid: Grid, premiums: Floats, level: float) -> pd.DataFrame:
    """``premiums`` are the model's, for each of the grid's policies."""
    parts = list(grid.pricer.regressions) + ["premium"] * grid.pricer.has_amounts
    columns = [part + end for part in dict.fromkeys(parts) for end in ("", "_lower", "_upper")]
    tables = [
        _describe(table, grid.exposures).assign(**_multipliers(grid, table, premiums, level))
        for table in grid.tables
    ]
    none = pd.DataFrame(columns=[*_COLUMNS, *columns], dtype=float)
    none = none.astype({"factor": object, "level": object, "is_base": bool})
    return pd.concat(tables, ignore_index=True)[none.columns] if tables else none


def _describe(table: Table, exposures: Floats) -> pd.DataFrame:
    """The columns that say which cell each row is."""
    layout, (first, *others) = table.layout, table.axes.values()
    value = first.values.to_numpy() if first.key.kind == "points" and not others else np.nan
    exposure = np.bincount(table.rows, exposures, len(layout.levels)).astype(float)
    columns = layout.name, layout.levels, value, exposure, np.arange(len(exposure)) == table.base
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def _multipliers(grid: Grid, table: Table, premiums: Floats, level: float) -> dict[str, Floats]:
    """A band's is the one that keeps its total premium: with the model's premiums P and its
    relativities r there, sum(P) / sum(P / r). The premium's parts are independent."""
    reading = Reading(grid, table)
    members = reduce(sparse.kron, [axis.members() for axis in table.axes.values()])
    weighted = members @ sparse.diags_array(value_weights(table, premiums))
    mean = sparse.csr_array(sparse.diags_array(1 / weighted.sum(axis=1)) @ weighted)
    # The frequency is averaged first, and the severity is what then brings it to the premium.
    running = -np.log(mean @ np.exp(-reading.changes.cumsum(axis=0)).T).T
    changes = np.diff(running - running[:, [table.base]], axis=0, prepend=0)
    changes[np.abs(changes) < 1e-13] = 0  # what is left is rounding
    contrasts = sparse.csr_array(mean @ reading.contrasts)
    parts = {
        part: np.array([change, _variances(predictor, contrasts, table.base)])
        for (part, predictor), change in zip(reading.predictors.items(), changes, strict=True)
    }
    parts["premium"] = np.sum(list(parts.values()), axis=0)
    columns = {}
    for part, (change, variance) in parts.items():
        margin = special.ndtri((1 + level) / 2) * np.sqrt(variance)
        for suffix, shift in (("", 0), ("_lower", -margin), ("_upper", margin)):
            columns[part + suffix] = np.exp(change + shift)
    return columns


def _variances(link: Predictor, contrasts: sparse.csr_array, base: int) -> Floats:
    """Of each contrast of the linear predictor, less the base's."""
    variance, origin = np.zeros(contrasts.shape[0]), link.matrix.combined(contrasts[[base]])
    for start in range(0, len(variance), _CHUNK):
        rows = link.matrix.combined(contrasts[start : start + _CHUNK]) - origin
        variance[start : start + _CHUNK] = (rows @ link.estimates.covariance * rows).sum(axis=1)
    return np.where(variance < 1e-24, 0, variance)
