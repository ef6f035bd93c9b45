"""The one look of every figure. It is set on each axes, and never through ``rcParams``."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from .._errors import FreqSevError
from ._text import as_typed, wrapped

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""Six of Okabe and Ito's colours, which stay apart under the common kinds of colour blindness."""

BLUE, RED = COLOURS[:2]
INK, GREY, PALE = "#222222", "#777777", "#E4E4E4"
PANEL = (6.0, 4.0)  # inches

_MARKERS = "os^Dv"
_DASHES = ("-", "--", "-.", ":")
_MOST_TICKS = 30

Panels = Sequence[Axes] | NDArray[Any]


def axes(ax: Axes | None) -> Axes:
    """The axes given, or those of a new figure."""
    return panels(None if ax is None else [ax], 1, 1)[0]


def panels(given: Panels | None, rows: int, columns: int) -> NDArray[Any]:
    """The axes given, or those of a new figure, as a flat array."""
    if given is None:
        from matplotlib import pyplot  # only here, so that a caller with axes needs no backend

        size = np.multiply(PANEL, (columns, rows)) * (0.8 if columns > 1 else 1)
        given = pyplot.subplots(rows, columns, figsize=tuple(size), layout="constrained")[1]
    found, count = np.ravel(np.array(given, dtype=object)), rows * columns
    if len(found) != count or not all(isinstance(ax, Axes) for ax in found):
        call = "subplots()" if count == 1 else f"subplots({rows}, {columns})"
        raise FreqSevError(f"ax= must be {count} matplotlib Axes, as from pyplot.{call}[1].")
    return found


def pen(position: int, **changes: Any) -> dict[str, Any]:
    """The colour and marker of one series among several. The dashes change as colours run out."""
    turn, place = divmod(position, len(COLOURS))
    return {
        "color": COLOURS[place],
        "marker": _MARKERS[position % len(_MARKERS)],
        "markersize": 4.5,
        "linestyle": _DASHES[turn % len(_DASHES)],
        **changes,
    }


def finish(ax: Axes, x: str, y: str, key: bool = True) -> Axes:
    """Label the axes and give them the common look, with a ``key`` to what has a label."""
    as_typed(ax.set_xlabel(wrapped(x, 60)), ax.set_ylabel(wrapped(y, 44)))
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize="small")
    ax.grid(axis="y", color=PALE, linewidth=0.6)
    ax.set_axisbelow(True)
    handles, labels = ax.get_legend_handles_labels()
    if key and handles:
        _legend(ax, handles, labels)
    return ax


def _legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Above the axes, where it hides no data and needs no search for a free place."""
    texts = [wrapped(label, 48) for label in labels]
    widest = max(len(line) for text in texts for line in text.splitlines() or [""])
    box = ax.legend(
        handles,
        texts,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=max(min(len(texts), 66 // (widest + 6)), 1),
        fontsize="small",
        frameon=False,
        columnspacing=1.2,
        borderaxespad=0.1,
    )
    as_typed(*box.get_texts())


def title(ax: Axes, text: str) -> None:
    """Above the legend, if there is one."""
    box, font = ax.get_legend(), {"fontsize": "medium", "fontweight": "bold"}
    height = 0 if box is None else box.get_window_extent().height * 72 / ax.figure.dpi
    as_typed(ax.set_title(wrapped(text, 50), font, pad=6 + height))


def level_ticks(ax: Axes, levels: Iterable[object]) -> None:
    """Name the places 0, 1, ... on the x axis. Of very many, name every so many."""
    labels = [wrapped(str(level), 24) for level in levels]
    step = -(-len(labels) // _MOST_TICKS)
    shown = labels[::step]
    slant: dict[str, Any] = {}
    if len(shown) * (max(map(len, shown)) + 1) > 56:
        slant = {"rotation": 45 if len(shown) < 25 else 90, "ha": "right"}
        slant |= {"rotation_mode": "anchor", "va": "center"}
    ax.set_xticks(range(0, len(labels), step), shown, **slant)
    ax.set_xlim(-0.6, len(labels) - 0.4)
    for tick in ax.xaxis.get_major_ticks():
        as_typed(tick.label1, tick.label2)


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a log axis, about as many whatever its range."""
    decades = float(np.ptp(np.log10(axis.get_view_interval())))
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1.5 else (1, 2, 5) if decades < 3 else (1,)
    if decades < 0.6:
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=steps, numticks=9))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))


def png(figure: Figure) -> bytes:
    """``savefig`` would draw the figure twice."""
    content = io.BytesIO()
    figure.set(dpi=120, facecolor="white")
    FigureCanvasAgg(figure).print_png(content)  # type: ignore[no-untyped-call]
    return content.getvalue()
