"""Figures of fitted regressions, tariffs and validations.

Each function draws on the ``ax`` that it is given, or else on a new pyplot figure, and returns the
axes. None changes ``rcParams``, and column and level names are never read as mathtext.
"""

from ._diagnostics import diagnostics, qq, residuals
from ._inference import bootstrap, dependence
from ._style import COLOURS
from ._surface import surface
from ._tariff import relativities
from ._terms import partial_residuals, side_by_side
from ._validation import actual_vs_expected, double_lift, lift, lorenz, price_change

__all__ = [
    "COLOURS",
    "actual_vs_expected",
    "bootstrap",
    "dependence",
    "diagnostics",
    "double_lift",
    "lift",
    "lorenz",
    "partial_residuals",
    "price_change",
    "qq",
    "relativities",
    "residuals",
    "side_by_side",
    "surface",
]
