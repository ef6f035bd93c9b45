"""The figures of a summary: each draws quantities against beta_n, one line for each model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plot._style import COLOURS, INK, finish, log_ticks, png
from ..plot._text import as_typed

_LABELS = {
    "dependent": "Dependent {}",
    "independent": "Independent {}",
    "tweedie": "Tweedie {}",
    "tweedie_gcv": "Tweedie {} by GCV",
    "frequency": "Frequency {}",
    "tweedie_dispersion": "Tweedie {} with a dispersion",
}
_SEVERITY = ("independent", "dependent")
_TWEEDIE = ("tweedie", "tweedie_gcv", "tweedie_dispersion")


@dataclass(frozen=True)
class _Panel:
    quantity: str  # "{}" stands for the first coefficient after the intercept
    label: str
    target: float | None = None
    log: bool = False
    figure: str = "mean"


_ESTIMATES = (_Panel("intercept", "Mean intercept"), _Panel("{}", "Mean coefficient of {}"))
_ERRORS = (
    _Panel("intercept_se", "Mean standard error of the intercept"),
    _Panel("{}_se", "Mean standard error of {}"),
)
_PREMIUM = (
    _Panel("premium_ratio", "Total premium / true total", target=1, log=True),
    _Panel("premium_error", "Mean relative error of a policy's premium", log=True),
)
_BANDS = (
    _Panel("band_coverage", "Share of the true curve in the 95% band", target=0.95),
    _Panel("band_width", "Mean width of the band"),
)
_DEPENDENCE = (
    _Panel("count", "Bias", target=0, figure="bias"),
    _Panel("count", "Share of 95% intervals that cover", target=0.95, figure="coverage"),
    _Panel("count", "Share of tests that reject 0, at 5%", target=0.05, figure="rejection"),
)
_FIGURES = {
    "dependence": ("The estimate of β_N", ("dependent",), _DEPENDENCE),
    "severity_estimates": ("Severity models: estimates", _SEVERITY, _ESTIMATES),
    "severity_standard_errors": ("Severity models: standard errors", _SEVERITY, _ERRORS),
    "severity_aic": ("Severity models: AIC", _SEVERITY, (_Panel("aic", "Mean AIC"),)),
    "tweedie_standard_errors": ("Tweedie models: standard errors", _TWEEDIE, _ERRORS),
    "premium_error": ("Premiums against the true premium", _SEVERITY + _TWEEDIE, _PREMIUM),
    "band_coverage": ("Credible bands of the curves", _SEVERITY + _TWEEDIE, _BANDS),
}


def figure_files(summary: pd.DataFrame, folder: Path, names: Sequence[str]) -> dict[Path, bytes]:
    """A file for each of these figures for which the study has something to show."""
    figures = draw_figures(summary, names)
    return {folder / f"{name}.png": png(figure) for name, figure in figures.items()}


def draw_figures(summary: pd.DataFrame, names: Sequence[str]) -> dict[str, Figure]:
    """The figures by name. Shading and bars reach two Monte Carlo standard errors either way."""
    drawn = {
        name: _coverage(summary) if name == "coverage" else _lines(summary, *_FIGURES[name])
        for name in names
    }
    return {name: figure for name, figure in drawn.items() if figure is not None}


def _lines(
    summary: pd.DataFrame, title: str, pairs: Sequence[str], panels: Sequence[_Panel]
) -> Figure | None:
    summary = summary[summary["model"].str[:-4].isin(pairs)]
    slopes = summary.loc[summary["rejection"].notna(), "quantity"]
    first = next((name for name in slopes if name != "intercept"), "")
    panels = [
        replace(x, quantity=x.quantity.format(first), label=x.label.format(first)) for x in panels
    ]
    rows = summary[summary["quantity"].isin([panel.quantity for panel in panels])]
    if rows.empty:
        return None
    figure = Figure(figsize=(3 + 3.6 * len(panels), 4.4), layout="constrained")
    for ax, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _draw(ax, panel, rows[rows["quantity"] == panel.quantity])
    return _titled(figure, title)


def _coverage(summary: pd.DataFrame) -> Figure | None:
    """Each GAM's coverage of each coefficient and curve, over all the values of beta_n."""
    rows = summary[summary["model"].str.endswith("gam")]
    bands = rows[rows["quantity"].str.startswith("band_coverage ")]
    bands = bands.assign(coverage=bands["mean"], coverage_mcse=bands["mean_mcse"])
    rows = pd.concat([rows[rows["coverage"].notna()], bands])
    labels = rows["quantity"].str.removeprefix("band_coverage ").replace("count", "β_N")
    places, names = pd.factorize(labels)
    if not len(names):
        return None
    figure = Figure(figsize=(7.5, min(2 + 0.25 * len(names), 60)), layout="constrained")
    ax, models = figure.subplots(), rows.assign(place=places).groupby("model", sort=False)
    for j, (model, own) in enumerate(models):
        pair, each = model.removesuffix("_gam"), own.groupby("place")
        share, margin = (
            each["coverage"].mean(),
            2 * each["coverage_mcse"].mean() / each.size() ** 0.5,
        )
        y = share.index + 0.7 * ((j + 0.5) / len(models) - 0.5)
        colour, label = COLOURS[list(_LABELS).index(pair)], _LABELS[pair].format("GAM")
        ax.errorbar(share, y, xerr=margin, fmt="o", ms=3, lw=0.8, color=colour, label=label)
    ax.axvline(0.95, linestyle=":", color=INK, linewidth=1)
    ax.set_yticks(range(len(names)), names)
    as_typed(*ax.get_yticklabels())
    ax.set_ylim(len(names) - 0.5, -0.5)
    finish(ax, "Share of 95% intervals that cover", "", key=False)
    return _titled(figure, "Coverage of each coefficient and curve")


def _titled(figure: Figure, title: str) -> Figure:
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    columns = min(len(entries), 3) if len(entries) < 4 else min((len(entries) + 1) // 2, 4)
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    figure.suptitle(title)
    return figure


def _draw(ax: Axes, panel: _Panel, rows: pd.DataFrame) -> None:
    for model, line in rows.groupby("model", sort=False):
        pair, kind = model.rsplit("_", 1)
        colour, x, y = COLOURS[list(_LABELS).index(pair)], line["beta_n"], line[panel.figure]
        ax.plot(
            x,
            y,
            color=colour,
            linestyle="-" if kind == "gam" else "--",
            marker=("o" if kind == "gam" else "s") if len(line) < 12 else "",
            markersize=4,
            label=_LABELS[pair].format(kind.upper()),
        )
        margin = 2 * line[f"{panel.figure}_mcse"]
        ends = np.array([y - margin, y + margin])
        lower, upper = ends.clip(0, 1) if panel.label.startswith("Share") else ends
        ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    # The GAMs share one truth; a GLM's intercept stands for another point of the curve.
    truth = rows[rows["model"].str.endswith("gam")].groupby("beta_n")["truth"].first().dropna()
    if len(truth) and panel.figure == "mean":
        ax.plot(truth.index, truth, ":", color=INK, label="Truth (centred, as in a GAM)")
    if panel.target is not None:
        ax.axhline(panel.target, linestyle=":", color=INK, linewidth=1)
    if panel.log:
        ax.set_yscale("log")
        log_ticks(ax.yaxis)
    ax.locator_params(axis="x", nbins=5)
    finish(ax, "True effect of the claim count, β_N", panel.label, key=False)
