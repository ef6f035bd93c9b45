"""Paragraphs and tables that read well both in a terminal and in a notebook."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd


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
