"""A model's level: its premiums over the losses, on the rows that it was fitted to."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints

TOLERANCE = 0.03
_BEYOND_NOISE = 2  # standard errors


@dataclass(frozen=True)
class Balance:
    """Premiums over losses, and the standard error of that if the model is right."""

    ratio: float
    noise: float

    @classmethod
    def of(cls, premiums: Floats, losses: Floats, scores: Floats, groups: Ints | None) -> "Balance":
        """``scores`` has a column for each regression, which its intercept makes sum to zero.

        The fit has thus removed the part of premium - loss that the scores explain, and only the
        rest is noise. Each row's rest is from a fit without it, or one huge claim would have none.
        """
        ratio = float(premiums.sum() / losses.sum())
        if not np.isfinite(ratio):  # an infinite premium is refused, with its cause, when asked for
            return cls(np.inf, np.nan)
        columns = np.column_stack([premiums - losses, scores])
        if groups is not None:
            columns = np.column_stack([np.bincount(groups, column) for column in columns.T])
        gaps, basis = columns[:, 0], np.linalg.qr(columns[:, 1:])[0]
        rest = (gaps - basis @ (gaps @ basis)) / np.maximum(1 - (basis**2).sum(axis=1), 1e-6)
        return cls(ratio, float(np.linalg.norm(rest) / losses.sum()))

    @property
    def is_off(self) -> bool:
        return abs(self.ratio - 1) > TOLERANCE + _BEYOND_NOISE * self.noise


@dataclass(frozen=True)
class Level:
    """With re(), the same rows are also priced as ``new_business``, with no experience."""

    fitted: Balance
    new_business: Balance | None

    @property
    def balances(self) -> list[Balance]:
        return [self.fitted, *filter(None, [self.new_business])]

    @property
    def is_off(self) -> bool:
        return any(balance.is_off for balance in self.balances)

    @property
    def miss(self) -> float:
        return max(abs(balance.ratio - 1) for balance in self.balances)

    def __str__(self) -> str:
        new = (
            "" if self.new_business is None else f" ({self.new_business.ratio:.3f} as new business)"
        )
        return f"{self.fitted.ratio:.3f}{new}"
