"""What the rows say of each model, with Monte Carlo standard errors."""

import os
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._arrays import Floats, Mask
from .._errors import counted, warn
from .._tables.atomic import make_folder, write_files
from .._tables.paths import as_path
from ._results import Folders, as_paths, open_stores, pool, rows_by_value
from ._schema import ENDINGS, MEASURES, P_VALUES, Z_95, Row, by_curve, coefficients
from ._study import Study

_ALPHA = 0.05
_FIGURES = ("mean", "bias", "rmse", "coverage", "rejection")
_ERRORS = [f"{name}_mcse" for name in _FIGURES]
_COLUMNS = ["beta_n", "model", "quantity", "n", "truth"]
_COLUMNS += [name + end for name in _FIGURES for end in ("", "_mcse")]


def summarize(
    folders: Folders,
    *,
    out: str | os.PathLike[str] | None = None,
    partial: bool = False,
    figures: bool = True,
) -> pd.DataFrame:
    """Write ``summary.csv`` and the figures, and return the summary.

    Parameters
    ----------
    folders
        A results folder, the folders of several shards, or a folder of those.
    out
        Where to write. By default, the first folder.
    partial
        Summarize an unfinished study, which is otherwise an error.
    figures
        Whether to draw the figures.

    Returns
    -------
    pandas.DataFrame
        A row for each value of beta_n, model and quantity. Coverage is that of the 95% interval,
        and rejection is at 5%. Each ``_mcse`` is a Monte Carlo standard error.

    Examples
    --------
    >>> scenario = fs.simulation.Scenario(policies=500)
    >>> study = fs.simulation.Study(scenario=scenario, iterations=2, models=["dependent"])
    >>> done = fs.simulation.run(study, "results")
    >>> fs.simulation.summarize(done.folder, figures=False).columns.tolist()[:6]
    ['beta_n', 'model', 'quantity', 'n', 'truth', 'mean']
    """
    paths = as_paths(folders)
    stores = open_stores(paths)
    parts = [_at_value(stores[0].study, rows) for rows in rows_by_value(stores, partial)]
    summary = pd.concat(parts, ignore_index=True)
    failed = summary[summary["quantity"] == "failed"]
    if count := round((failed["mean"] * failed["n"]).sum()):
        warn(
            f"{counted(count, 'fit')} failed, and the other figures are over the rest. See the "
            "quantity 'failed', and the column 'error' of read_results()."
        )
    target = paths[0] if out is None else as_path(out)
    make_folder(target)
    text = summary.assign(beta_n=summary["beta_n"].map(repr)).to_csv(
        index=False, float_format="%.8g", lineterminator="\n"
    )
    files = {}
    if figures:
        from ._figures import figure_files

        files = figure_files(summary, target, stores[0].study.scenario._figures)
    write_files(files | {target / "summary.csv": text.encode()})
    return summary


def _at_value(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    models = dict(iter(rows.groupby("model", sort=False)))
    table = pd.DataFrame(
        [
            {"beta_n": rows["beta_n"].iloc[0], "model": model, "quantity": quantity} | figures
            for model, own in models.items()
            for quantity, figures in _quantities(study, own, models[model.replace("gam", "glm")])
            if figures["n"]
        ],
        columns=_COLUMNS,
    )
    if study._fixed:
        # Every iteration repeats one frequency fit, whose Monte Carlo error is unknown, not zero.
        table.loc[table["model"].str.startswith("frequency"), _ERRORS] = np.nan
    return table


def _quantities(study: Study, rows: pd.DataFrame, glm: pd.DataFrame) -> Iterator[tuple[str, Row]]:
    """Each quantity's figures for one model. ``glm`` is its linear counterpart, or itself."""
    yield "failed", _mean(rows["error"].notna().to_numpy())
    for name in coefficients(rows.columns):
        estimate, se, truth = (rows[name + end].to_numpy() for end in ENDINGS)
        yield name, _coefficient(estimate, se, truth)
        yield f"{name}_se", _mean(se)
    for name in (*MEASURES, *by_curve(rows.columns)):
        yield name, _mean(rows[name].to_numpy())
    if rows is glm:
        return
    for name, sign in (("aic", -1), ("r2_adjusted", 1)):
        gain = sign * (rows[name].to_numpy() - glm[name].to_numpy())
        yield f"beats_glm_{name}", _mean(gain[~np.isnan(gain)] > 0)
    draws = pool(rows)
    for name in P_VALUES:
        p = rows[name].dropna().to_numpy()
        figures = _mean(p) | _mean(p <= _ALPHA, "rejection")
        if name == "p_bootstrap" and study.bootstrap == "pooled" and len(p):
            figures = _with_pool_error(figures, p, rows["statistic"].dropna().to_numpy(), draws)
        yield name, figures
    yield "failed_replicates", _mean(np.isnan(draws))


def _mean(values: Floats | Mask, name: str = "mean") -> Row:
    """The mean of the values that are not NaN, its standard error, and their number."""
    kept = np.asarray(values, dtype=float)
    kept = kept[~np.isnan(kept)]
    n = len(kept)
    with np.errstate(all="ignore"):  # an infinite premium has an infinite mean, and no error
        mean = kept.mean() if n else np.nan
        error = kept.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    return {"n": n, name: mean, f"{name}_mcse": error}


def _coefficient(estimate: Floats, se: Floats, truth: Floats) -> Row:
    fitted = ~np.isnan(estimate)
    estimate, se, truth = estimate[fitted], se[fitted], truth[fitted]
    figures = _mean(np.abs(estimate) > Z_95 * se, "rejection") | _mean(estimate)
    known = ~np.isnan(truth)  # a GLM's truth comes through its GAM, which may have failed
    if not known.any():
        return figures
    error, se, truth = (estimate - truth)[known], se[known], truth[known]
    square = _mean(error**2)
    rmse = np.sqrt(square["mean"])
    return (
        figures
        | _mean(error, "bias")
        | _mean(np.abs(error) <= Z_95 * se, "coverage")
        | {"n": len(estimate), "truth": truth.mean()}
        | {"rmse": rmse, "rmse_mcse": square["mean_mcse"] / (2 * rmse)}
    )


def _with_pool_error(figures: Row, p: Floats, statistics: Floats, draws: Floats) -> Row:
    """Add the error that the iterations share, since all are measured against one pool.

    The mean p-value is a two-sample U statistic, so the pool adds the variance of each draw's
    place among the statistics. The rejection rate moves as the pool's true size at its critical
    value does, which has standard error sqrt(alpha (1 - alpha) / draws).
    """
    draws = draws[~np.isnan(draws)]
    of_mean = _mean(np.searchsorted(np.sort(statistics), draws) / len(statistics))["mean_mcse"]
    step = np.sqrt(_ALPHA * (1 - _ALPHA) / len(draws))
    of_rate = (np.mean(p <= _ALPHA + step) - np.mean(p <= _ALPHA - step)) / 2
    return figures | {
        "mean_mcse": np.hypot(figures["mean_mcse"], of_mean),
        "rejection_mcse": np.hypot(figures["rejection_mcse"], of_rate),
    }
