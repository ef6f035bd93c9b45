"""What a model remembers of its book. It holds sums, and no row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import counted


class Repair(NamedTuple):
    """The rows that a repair touched, and the change that it made to each total."""

    repair: str
    action: str
    rows: int
    policies: int
    claims: int
    amount: float
    exposure: float

    def __str__(self) -> str:
        changes = [
            f"{x:+,.{0 if abs(x) >= 100 or x % 1 == 0 else 2}f} {noun}"
            for noun, x in zip(
                ("rows", "claims", "of losses", "of exposure"), self[3:], strict=True
            )
            if x
        ]
        effect = f": {', '.join(changes)}" if changes else ""
        return f"{self.repair} ({self.action}) in {counted(self.rows, 'row')}{effect}"


@dataclass(frozen=True, repr=False)
class BookRecord:
    """The portfolio that a model was fitted to: ``model.book``.

    Attributes
    ----------
    source
        The name of its file, if it came from ``read_table`` or the command line.
    rows, whole_rows
        Its size, and that of the book which it was split from, or its own again.
    exposure, claims, losses
        Its sums after the repairs. The claims or the losses are None if the book has none.
    cap, uncapped_losses
        The most that a claim could cost, and the losses without that limit.
    repairs
        The rows of ``Portfolio.repairs``, which are the whole book's.
    options
        The arguments that the ``Portfolio`` was given.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", cap=5000)
    >>> record = fs.fit_frequency_severity(book, "gender").book
    >>> record.rows, record.cap, record.uncapped_losses > record.losses
    (3000, 5000.0, True)
    """

    source: str | None
    rows: int
    whole_rows: int
    exposure: float
    claims: int | None
    losses: float | None
    cap: float | None
    uncapped_losses: float | None
    repairs: tuple[Repair, ...]
    options: Mapping[str, object]

    @property
    def cap_loading(self) -> float:
        """The losses before the cap over those after it."""
        return self.uncapped_losses / self.losses if self.uncapped_losses and self.losses else 1.0

    def __repr__(self) -> str:
        return "\n".join(in_words(self))


def size_in_words(record: BookRecord) -> str:
    rows = counted(record.rows, "cell" if record.options.get("rows") == "cells" else "row")
    parts = [
        rows + f" of {record.whole_rows:,}" * (record.rows != record.whole_rows),
        f"exposure {record.exposure:,.1f}",
        "no claim counts" if record.claims is None else counted(record.claims, "claim"),
        "no amounts" if record.losses is None else f"losses {record.losses:,.0f}",
    ]
    return (f"{record.source}: " if record.source else "") + ", ".join(parts)


def in_words(record: BookRecord) -> list[str]:
    """Its size, its repairs and its cap, a sentence each."""
    lines = [f"{size_in_words(record)}."]
    if unit := record.options.get("exposure_unit"):
        lines.append(
            f"The exposure {record.options.get('exposure')!r} is in {unit}, and rates are yearly."
        )
    if start := record.options.get("start"):
        last = ", the last day included" * bool(record.options.get("end_inclusive"))
        lines.append(
            f"The exposure is the years from {start!r} to {record.options.get('end')!r}{last}."
        )
    lines += [f"Repair: {each}." for each in record.repairs if each.repair != "cap"]
    if record.cap is not None and record.uncapped_losses:
        above = record.uncapped_losses - (record.losses or 0)
        lines.append(
            f"The cap of {record.cap:,.10g} takes out {above:,.0f}, which is "
            f"{above / record.uncapped_losses:.1%} of the losses of {record.uncapped_losses:,.0f}."
        )
    return lines
