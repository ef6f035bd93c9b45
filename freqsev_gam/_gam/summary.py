"""The summary of one regression."""

from typing import TYPE_CHECKING

import pandas as pd

from .._errors import counted, listing
from .._summary import Summary

if TYPE_CHECKING:
    from .model import GAM


def describe(model: "GAM") -> Summary:
    """The summary of one regression."""
    family, record = model.family, model.convergence
    criterion = "UBRE" if model.method == "GCV" and family._known_scale else model.method
    parts: list[str | tuple[str, pd.DataFrame]] = [
        f"{model.formula}\n{family}, {family.link} link, {counted(model.n_obs, 'row')}"
    ]
    tables = {
        "Coefficients": model.coef_table(),
        "Smooth terms": model.smooth_table(),
        "Random intercepts": model.variance_components.to_frame(),
    }
    parts += [(title, table) for title, table in tables.items() if len(table)]
    likelihood = f"log likelihood {model.loglik:.2f}, AIC {model.aic:.2f}, BIC {model.bic:.2f}\n"
    parts.append(
        f"edf {model.edf:.3f}, scale {model.scale:.5g}, deviance {model.deviance:.7g} "
        f"({model.deviance_explained:.1%} explained), adjusted R² {model.r2_adjusted:.4f}\n"
        + (likelihood if model.loglik == model.loglik else "")
        + f"{criterion} {model.criterion:.8g}, "
        + ("converged in " if record.converged else "NOT CONVERGED after ")
        + counted(record.rounds, "round")
    )
    if model.aliased:
        parts.append(f"Left out as aliased: {listing(model.aliased, 20)}.")
    return Summary((*parts, *model._statistics.notes))
