"""What the sections share: the models that they speak of, their phrases and their pictures."""

from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.figure import Figure

from .._gam.model import GAM
from .._pricing.comparison import Comparison
from ..plot._style import PANEL, png
from .page import Picture


def fullest(comparison: Comparison) -> str:
    """The frequency-severity model with most terms. Some books have no dependent one."""
    return "dependent GAM" if "dependent GAM" in comparison.models else "independent GAM"


def regressions(comparison: Comparison) -> dict[str, GAM]:
    """The three regressions of the GAMs, by the name of their part."""
    tweedie = comparison.models["Tweedie GAM"]._regressions["premium"]
    return comparison.models[fullest(comparison)]._regressions | {"Tweedie": tweedie}


def picture(
    name: str, caption: str, draw: Callable[[Any], object], rows: int = 1, columns: int = 1
) -> Picture:
    """``draw`` is given the axes of a figure that pyplot never sees."""
    width = PANEL[0] * 0.9 * columns
    figure = Figure(figsize=(width, PANEL[1] * (1 + 0.7 * (rows - 1))), layout="constrained")
    draw(figure.subplots(rows, columns))
    return Picture(name, caption, png(figure), wide=columns > 1)


def joined(items: Iterable[str]) -> str:
    """``a, b and c``."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
