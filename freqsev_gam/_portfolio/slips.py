"""Signs that a book's columns do not mean what was said of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Mask
from .._errors import Note, counted

_LEAST_ROWS = 5  # on each side of a comparison
_BEYOND_NOISE = 2.5  # standard errors
# Elasticities of the average claim in the count. A true average has one near 0, a total read as an
# average near 1, and an average read as a total near -1. Negative dependence lowers them all.
_AS_A_TOTAL, _AS_AN_AVERAGE, _STRONG_DEPENDENCE = 0.4, -0.8, -0.4
# A typical claim of a policy is one of a few, in a year or so. A cell's is one of many, in many.
_CELL_CLAIMS, _CELL_EXPOSURE = 3, 5


@dataclass(frozen=True)
class _Side:
    """Some rows with claims."""

    counts: Floats
    averages: Floats

    def describe(self, amounts: Floats) -> str:
        rows = counted(len(amounts), "row")
        return f"{amounts.mean():,.5g} in {rows} with {self.counts.mean():.1f}"

    @property
    def spread(self) -> float:
        """The squared coefficient of variation of the averages."""
        return float(self.averages.var() / self.averages.mean() ** 2)


def misread_amounts(name: str, is_total: bool, counts: Floats, totals: Floats) -> Iterator[Note]:
    """A note if the amounts move with the count as the other kind of amount would."""
    counts, averages = counts[counts > 0], totals[counts > 0] / counts[counts > 0]
    if len(counts) == 0:
        return

    def sides(few: Mask, many: Mask) -> list[_Side]:
        enough = min(few.sum(), many.sum()) >= _LEAST_ROWS
        return [_Side(counts[rows], averages[rows]) for rows in (few, many) if enough]

    many = counts > min(float(np.median(counts)), counts.max() - 1)
    # Over many claims, a mild dependence can halve the average. From one to two it cannot.
    found = (is_total and sides(counts == 1, counts == 2)) or sides(~many, many)
    if not found:
        return
    low, high = found
    step = np.log(high.counts.mean() / low.counts.mean())
    growth = np.log(high.averages.mean() / low.averages.mean())
    # A few rows with long tails look tamer than they are, so the others' spread is a floor.
    spread = max(high.spread, low.spread * np.exp(-step) * is_total)
    noise = _BEYOND_NOISE * np.sqrt(low.spread / len(low.counts) + spread / len(high.counts))
    if not is_total and growth > max(_AS_A_TOTAL * step, noise):
        yield Note(
            f"The average {name!r} looks like a total: it grows in step with the count, from "
            f"{low.describe(low.averages)} claims to {high.describe(high.averages)}. If it is the "
            f"sum of a row's claims, pass total={name!r}; read as an average it inflates beta_N. "
            "If risks with more claims truly have larger ones, ignore this."
        )
    if is_total and growth < min(_AS_AN_AVERAGE * step, _STRONG_DEPENDENCE * step - noise):
        before, after = (side.describe(side.averages * side.counts) for side in found)
        yield Note(
            f"The total {name!r} looks like an average: it does not grow with the count, being "
            f"{before} claims and {after}. If it is the mean of a row's claims, pass "
            f"average={name!r}; read as a total it lowers beta_N and the premiums. If risks with "
            "more claims truly have much smaller ones, ignore this."
        )


def undeclared_cells(counts: Floats, exposures: Floats) -> Iterator[Note]:
    """A note if the rows look like rating cells, for a fit that takes them as policies."""
    count, exposure = (np.average(values, weights=counts) for values in (counts, exposures))
    if count >= _CELL_CLAIMS and exposure >= _CELL_EXPOSURE:
        yield Note(
            f"The rows look like rating cells: a typical claim is one of {count:,.0f} in a row "
            f"with an exposure of {exposure:,.0f}. beta_N then measures a cell's size, and single "
            "policies would be mispriced. If they are cells, pass rows='cells' with the portfolio."
        )
