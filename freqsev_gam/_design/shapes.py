"""A smooth's shape as linear constraints on its coefficients.

f'' is linear between the knots, so it has one sign everywhere if it has at the knots. f' is
quadratic on any piece between them, and lies within the range of its values at the piece's ends and
of the point where its end tangents meet. Beyond the knots f is straight, and so keeps its shape.
"""

import numpy as np

from .._arrays import Floats
from .._formula.calls import Call
from .smooth import SmoothTerm

_PIECES = 8  # between two knots. With so many, next to no monotone spline is ruled out.


def constraints(smooth: Call, term: SmoothTerm) -> Floats:
    """A, such that the term has the call's shapes if A b >= 0. Each copy has rows of its own."""
    from scipy.interpolate import BSpline

    splines = term.splines[0]
    curve, count = BSpline(splines.knots, term.transform, 3), len(splines.breaks)
    x = np.interp(np.arange((count - 1) * _PIECES + 1) / _PIECES, np.arange(count), splines.breaks)
    meeting = curve(x[:-1], 1) + np.diff(x)[:, None] / 2 * curve(x[:-1], 2)
    slopes = np.vstack([curve(x[[0, -1]], 1), meeting])
    # A natural spline has no curvature at its ends, whatever its coefficients.
    bends = curve(splines.breaks[1:-1] if smooth.bs == ("cr",) else splines.breaks, 2)
    rows = {"increasing": slopes, "decreasing": -slopes, "convex": bends, "concave": -bends}
    return np.kron(np.eye(len(term.copies)), np.vstack([rows[shape] for shape in smooth.shapes]))
