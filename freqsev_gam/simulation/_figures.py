"""The figures of a summary: each draws quantities against beta_n, one line for each model."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plot._style import COLOURS, INK, finish, log_ticks, png

_LABELS = {
    "dependent": "Dependent {}",
    "independent": "Independent {}",
    "tweedie": "Tweedie {}",
    "tweedie_gcv": "Tweedie {} by GCV",
    "frequency": "Frequency {}",
}
_SEVERITY = ("independent", "dependent")
_TWEEDIE = ("tweedie", "tweedie_gcv")


@dataclass(frozen=True)
class _Panel:
    quantity: str
    label: str
    target: float | None = None
    log: bool = False


_ESTIMATES = (_Panel("intercept", "Mean intercept"), _Panel("x1", "Mean coefficient of x1"))
_ERRORS = (
    _Panel("intercept_se", "Mean standard error of the intercept"),
    _Panel("x1_se", "Mean standard error of x1"),
)
_PREMIUM = (
    _Panel("premium_ratio", "Total premium / true total", target=1, log=True),
    _Panel("premium_error", "Mean relative error of a policy's premium", log=True),
)
_BANDS = (
    _Panel("band_coverage", "Share of the true curve in the 95% band", target=0.95),
    _Panel("band_width", "Mean width of the band"),
)
_FIGURES = {
    "severity_estimates": ("Severity models: estimates", _SEVERITY, _ESTIMATES),
    "severity_standard_errors": ("Severity models: standard errors", _SEVERITY, _ERRORS),
    "severity_aic": ("Severity models: AIC", _SEVERITY, (_Panel("aic", "Mean AIC"),)),
    "tweedie_standard_errors": ("Tweedie models: standard errors", _TWEEDIE, _ERRORS),
    "premium_error": ("Premiums against the true premium", _SEVERITY + _TWEEDIE, _PREMIUM),
    "band_coverage": ("Credible bands of the effect of x2", _SEVERITY + _TWEEDIE, _BANDS),
}


def figure_files(summary: pd.DataFrame, folder: Path) -> dict[Path, bytes]:
    """A file for each figure for which the study has something to show."""
    return {folder / f"{name}.png": png(figure) for name, figure in draw_figures(summary).items()}


def draw_figures(summary: pd.DataFrame) -> dict[str, Figure]:
    """The figures by name. The shading is two Monte Carlo standard errors either way."""
    figures = {}
    for name, (title, pairs, panels) in _FIGURES.items():
        wanted = summary["model"].str[:-4].isin(pairs)
        rows = summary[wanted & summary["quantity"].isin([panel.quantity for panel in panels])]
        if rows.empty:
            continue
        figure = Figure(figsize=(3 + 3.6 * len(panels), 4.4), layout="constrained")
        for ax, panel in zip(
            figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
        ):
            _draw(ax, panel, rows[rows["quantity"] == panel.quantity])
        entries = {
            label: handle
            for ax in figure.axes
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=(len(entries) + 1) // 2,
            frameon=False,
        )
        figure.suptitle(title)
        figures[name] = figure
    return figures


def _draw(ax: Axes, panel: _Panel, rows: pd.DataFrame) -> None:
    for model, line in rows.groupby("model", sort=False):
        pair, kind = model.rsplit("_", 1)
        colour, x, y = COLOURS[list(_LABELS).index(pair)], line["beta_n"], line["mean"]
        ax.plot(
            x,
            y,
            color=colour,
            linestyle="-" if kind == "gam" else "--",
            marker=("o" if kind == "gam" else "s") if len(line) < 12 else "",
            markersize=4,
            label=_LABELS[pair].format(kind.upper()),
        )
        margin = 2 * line["mean_mcse"]
        ax.fill_between(x, y - margin, y + margin, color=colour, alpha=0.2, linewidth=0)
    # The GAMs share one truth; a GLM's intercept stands for another point of the curve.
    truth = rows[rows["model"].str.endswith("gam")].groupby("beta_n")["truth"].first().dropna()
    if len(truth):
        ax.plot(truth.index, truth, ":", color=INK, label="Truth (centred, as in a GAM)")
    if panel.target is not None:
        ax.axhline(panel.target, linestyle=":", color=INK, linewidth=1)
    if panel.log:
        ax.set_yscale("log")
        log_ticks(ax.yaxis)
    ax.locator_params(axis="x", nbins=5)
    finish(ax, "True effect of the claim count, β_N", panel.label, key=False)
