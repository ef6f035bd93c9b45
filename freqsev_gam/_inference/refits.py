"""Smaller models of a fit's own rows, to test it against."""

from .._errors import ConvergenceWarning, Note, Notes
from .._formula.formula import Formula
from .._gam.fitting import with_formula
from .._gam.model import GAM, regression_of


def candidate(model: GAM, formula: Formula, notes: Notes) -> GAM:
    """Of a candidate's notes, only a failure to converge bears on the comparison."""
    fit = GAM(with_formula(regression_of(model), formula))
    if not fit.converged:
        message = (
            f"The candidate {formula} has not converged, so its criterion may be too high. "
            "Lower k, or try another method."
        )
        notes.extend([Note(message, ConvergenceWarning)])
    return fit
