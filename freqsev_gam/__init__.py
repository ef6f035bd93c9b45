"""Spline GAMs for claim frequency, dependent severity and Tweedie pure premium.

The names in ``__all__`` are the public interface. Each is imported on first use, so that
``import freqsev_gam`` and ``freqsev --help`` do not wait for pandas, numba or matplotlib.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._errors import ConvergenceWarning, FreqSevError, FreqSevWarning
from ._version import __version__

if _TYPE_CHECKING:
    pass

_HOMES: dict[str, tuple[str, ...]] = {}
_SUBMODULES = ("datasets", "plot", "simulation")

__all__ = [
    "ConvergenceWarning",
    "FreqSevError",
    "FreqSevWarning",
    "__version__",
]

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _import_module(f".{name}", __name__)
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
