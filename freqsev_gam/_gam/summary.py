"""Paragraphs and tables that read well both in a terminal and in a notebook."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._errors import counted, listing

if TYPE_CHECKING:
    from .model import GAM


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Each part is a paragraph, or a table with its title."""

    parts: tuple[str | tuple[str, pd.DataFrame], ...]

    def __repr__(self) -> str:
        blocks = []
        for part in self.parts:
            if isinstance(part, str):
                blocks.append("\n".join(textwrap.fill(line, 88) for line in part.splitlines()))
            else:
                blocks.append(f"{part[0]}\n{_formatted(part[1]).to_string()}")
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        blocks = []
        for part in self.parts:
            if isinstance(part, str):
                blocks.append("<p>" + escape(part).replace("\n", "<br>") + "</p>")
            else:
                blocks.append(f"<p><b>{escape(part[0])}</b></p>{_formatted(part[1]).to_html()}")
        # These classes keep a notebook from reading text between dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _formatted(table: pd.DataFrame) -> pd.DataFrame:
    def cell(value: Any, column: object) -> str:
        if not isinstance(value, float):
            return str(value)
        if value != value:
            return ""
        if str(column).endswith("p_value"):
            return "<0.0001" if value < 1e-4 else f"{value:.4f}"
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:#.5g}".rstrip(".")

    cells = {name: [cell(value, name) for value in table[name].tolist()] for name in table.columns}
    return pd.DataFrame(cells, index=table.index)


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
