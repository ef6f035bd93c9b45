"""The part of a premium that is no product: a function of the policy's frequency alone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import refuse_rows
from .._losses.laws import CompoundLaw

_ROUND_NUMBERS = 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9
_TOLERANCE = 5e-7  # of the interpolation, half way between two rows
_MOST_HALVINGS, _MOST_ROWS = 12, 20_000
_REACH = 10  # times the book's highest frequency, or that many times its correction


@dataclass(frozen=True, eq=False)
class Correction:
    """Of the ``base`` policy's law, whose ``frequency`` has ``loading`` in it."""

    base: CompoundLaw
    frequency: float
    loading: float

    @property
    def is_needed(self) -> bool:
        return bool(self.base.beta_n) or self.base.counts.family.link != "log"

    def frequencies(self, law: CompoundLaw) -> Floats:
        """The base frequency times the relativities and the exposure."""
        return self.frequency * np.exp(law.counts.link - self.base.counts.link[0])

    def at(self, frequency: Floats) -> Floats:
        """M'(beta_N) / frequency, and its limit at zero."""
        frequency, counts = np.maximum(frequency, 1e-12), self.base.counts
        link = counts.link[0] + np.log(frequency / self.frequency)
        law = replace(self.base, counts=replace(counts.take(np.zeros(len(link), int)), link=link))
        with np.errstate(all="ignore"):
            return law.tilted(order=1, k=1) * self.loading / frequency

    def table(self, highest: float) -> pd.DataFrame:
        """At round frequencies from zero to well past the highest, and wherever else it bends."""
        start, top = min(highest / 30, 0.1), _REACH * highest
        decades = np.arange(np.floor(np.log10(start)), np.ceil(np.log10(top)) + 1)
        steps = np.array([float(f"{x}e{decade:.0f}") for decade in decades for x in _ROUND_NUMBERS])
        with np.errstate(all="ignore"):
            is_near = np.abs(np.log(self.at(steps) / self.at(np.array([highest])))) < np.log(_REACH)
        x = np.append(0, steps[(steps >= start) & (steps <= top) & ((steps < highest) | is_near)])
        x = x if x[-1] >= highest else np.append(x, highest)
        for _ in range(_MOST_HALVINGS):
            middles = np.array([float(f"{each:.12g}") for each in (x[1:] + x[:-1]) / 2])
            line = np.interp(middles, x, np.log(self.at(x)))
            bends = np.abs(line - np.log(self.at(middles))) > _TOLERANCE
            if not bends.any() or len(x) > _MOST_ROWS:
                break
            x = np.union1d(x, middles[bends])
        return pd.DataFrame({"frequency": x, "correction": self.at(x)})


def interpolated(table: pd.DataFrame, frequency: Floats, index: pd.Index) -> Floats:
    """Geometrically, which for Poisson counts is exact."""
    x, correction = table["frequency"].to_numpy(), table["correction"].to_numpy()
    refuse_rows(
        index,
        frequency > x[-1] * (1 + 1e-9),
        f"The frequency is past {x[-1]:.4g}, where the table of corrections ends,",
        "Check their exposure, or make the tariff from a book that has such policies.",
    )
    return np.exp(np.interp(frequency, x, np.log(correction)))
