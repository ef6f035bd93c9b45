"""Spline GAMs for claim frequency, dependent severity and Tweedie pure premium.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that
``import freqsev_gam`` and ``freqsev --help`` do not wait for pandas, numba or matplotlib.
"""

import lazy_loader as _lazy

from ._version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
