"""What a report is made of, and how that becomes files."""

import base64
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from .._tables.writing import csv_bytes
from .._version import __version__
from ..plot._style import PANEL, png

_MOST_ROWS = 300  # of a table on the page; its file has them all


@dataclass(frozen=True)
class Finding:
    """A question, its answer in a line, and the evidence in sentences."""

    question: str
    answer: str
    evidence: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """``name`` becomes a file name, so it never holds a user's text."""

    name: str
    caption: str
    frame: pd.DataFrame
    folded: bool = False

    @property
    def file(self) -> str:
        return f"tables/{self.name}.csv"

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """Each column's heading, and whether it holds numbers."""
        return [(name, dtype.kind in "iuf") for name, dtype in self.frame.dtypes.items()]

    @property
    def rows(self) -> list[list[str]]:
        records = self.frame[:_MOST_ROWS].to_dict("records")
        return [[_cell(value, name) for name, value in record.items()] for record in records]


@dataclass(frozen=True)
class Picture:
    """``name`` is as in ``Table``. ``draw`` is given axes that pyplot never sees."""

    name: str
    caption: str
    draw: Callable[[Any], object]
    rows: int = 1
    columns: int = 1

    @cached_property
    def content(self) -> bytes:
        size = 0.9 * PANEL[0] * self.columns, PANEL[1] * (0.3 + 0.7 * self.rows)
        figure = Figure(figsize=size, layout="constrained")
        self.draw(figure.subplots(self.rows, self.columns))
        return png(figure)

    @property
    def file(self) -> str:
        return f"figures/{self.name}.png"

    @property
    def source(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.content).decode()


@dataclass(frozen=True)
class Section:
    """A finding goes to the head of the page, with a link down to its section."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    finding: Finding | None = None


def _cell(value: object, column: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if column.endswith("p_value"):
        return f"{value:.4f}" if value >= 1e-4 else "< 0.0001"
    return f"{value:,.1f}" if 1000 <= abs(value) < 1e15 else f"{value:#.5g}"


def render(subject: Sequence[str], sections: Sequence[Section]) -> dict[str, bytes]:
    """Each file's content, by its name in the folder. The page is last, to be written last."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = environment.get_template("page.html").render(
        subject=subject, sections=sections, version=__version__
    )
    files: dict[str, bytes] = {}
    for section in sections:
        files |= {table.file: csv_bytes(table.frame) for table in section.tables}
        files |= {picture.file: picture.content for picture in section.pictures}
    return files | {"report.html": text.encode()}
