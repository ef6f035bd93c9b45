"""Reading the rows of one or more results folders, one value of beta_n at a time."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from .._arrays import Floats
from .._errors import FreqSevError, counted, listing
from .._inference.bootstrap import p_value
from .._tables.paths import as_path
from ._plan import chunks_at
from ._store import MANIFEST, Store
from ._study import Study

Folders: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read_results(folders: Folders, *, partial: bool = False) -> pd.DataFrame:
    """Every recorded row: one for each value of beta_n, iteration and model.

    Parameters
    ----------
    folders
        A results folder, the folders of several shards, or a folder of those.
    partial
        Read an unfinished study, which is otherwise an error.

    Returns
    -------
    pandas.DataFrame
        ``beta_n``, ``iteration`` and ``model``, any ``error`` or ``warning``, and then the
        estimates, measures and p-values.

    Examples
    --------
    >>> scenario = fs.simulation.Scenario(policies=500)
    >>> study = fs.simulation.Study(scenario=scenario, iterations=2, models=["dependent"])
    >>> done = fs.simulation.run(study, "results")
    >>> fs.simulation.read_results(done.folder)["model"].tolist()
    ['dependent_glm', 'dependent_gam', 'dependent_glm', 'dependent_gam']
    """
    return pd.concat(rows_by_value(open_stores(as_paths(folders)), partial), ignore_index=True)


def as_paths(folders: Folders) -> list[Path]:
    given = folders if isinstance(folders, Iterable) and not isinstance(folders, str) else [folders]
    paths = list(map(as_path, given))
    if not paths:
        raise FreqSevError("Give at least one results folder.")
    return paths


def open_stores(paths: list[Path]) -> list[Store]:
    """The folders, checked to hold parts of one study."""
    stores = []
    for path in paths:
        inner = [] if (path / MANIFEST).exists() else sorted(path.glob(f"*/{MANIFEST}"))
        stores += [Store.open(folder) for folder in [found.parent for found in inner] or [path]]
    first = stores[0]
    for store in stores[1:]:
        difference = store.difference(first.study, first.first_draw)
        if difference is None and store.chunk_size != first.chunk_size:
            difference = "another release cut it into other chunks"
        if difference:
            raise FreqSevError(
                f"{store.folder} does not hold the study of {first.folder}: {difference}. "
                "Give the folders of one study."
            )
    return stores


def rows_by_value(stores: list[Store], partial: bool) -> Iterator[pd.DataFrame]:
    """The rows at each value of beta_n, in an order that no way of running can change."""
    study, missing, found = stores[0].study, [], False
    for position in range(len(study.beta_n)):
        tables = []
        for chunk in chunks_at(study, stores[0].chunk_size, position):
            copies = (store.read(chunk) for store in stores)
            if (table := next((copy for copy in copies if copy is not None), None)) is None:
                missing.append(chunk.number)
            else:
                tables.append(table)
        if tables and (partial or not missing):
            rows = pa.concat_tables(tables, promote_options="default").to_pandas()
            found = True
            yield _with_pooled_p_values(study, rows) if study.bootstrap == "pooled" else rows
    if missing and not (partial and found):
        raise FreqSevError(
            f"The study lacks {counted(len(missing), 'chunk')} ({listing(missing)}), unfinished or "
            "damaged. Resume the run, or add the other shards' folders"
            + ("." if partial else ", or take what there is with --partial (partial=True).")
        )


def pool(rows: pd.DataFrame) -> Floats:
    """The null draws of some rows, NaN where a refit failed."""
    return np.concatenate([np.empty(0), *rows["replicates"].dropna()])


def _with_pooled_p_values(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Measure each iteration against the null draws of all those at its value of beta_n."""
    for model, group in rows[rows["statistic"].notna()].groupby("model", sort=False):
        draws, pair = pool(group), model.removesuffix("_gam")
        if np.isnan(draws).all():
            continue
        tie_breaks = study._tie_breaks(pair, group["beta_n"].iloc[0], study.iterations)
        rows.loc[group.index, "p_bootstrap"] = [
            p_value(statistic, draws, tie_breaks[iteration])
            for statistic, iteration in zip(group["statistic"], group["iteration"], strict=True)
        ]
    return rows
