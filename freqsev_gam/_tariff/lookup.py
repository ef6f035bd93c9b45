"""Pricing from a tariff's tables, with no model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._errors import FreqSevError
from .correction import interpolated
from .keys import Layout


@dataclass(frozen=True, eq=False)
class Scheme:
    """What a tariff keeps beside its tables: how to read them, and what they came from."""

    layouts: tuple[Layout, ...]
    exposure: str | None
    base_policy: pd.DataFrame
    level: float
    model: Mapping[str, str]  # each regression in words
    book: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Rates:
    base: pd.Series
    relativities: pd.DataFrame
    correction: pd.DataFrame | None
    scheme: Scheme

    @property
    def priced(self) -> str:
        """The part that is the price."""
        return "premium" if "premium" in self.base else "frequency"

    @property
    def parts(self) -> list[str]:
        """Those that a policy is looked up in."""
        return [part for part in ("frequency", "premium") if part in self.base]

    def rows(self, layout: Layout) -> pd.DataFrame:
        rows = self.relativities[self.relativities["factor"] == layout.name]
        if rows["level"].tolist() != layout.levels:
            raise FreqSevError(
                f"The rows of {layout.name!r} are not those that the tariff was made with. Change "
                "its multipliers only, or make it again with other bands."
            )
        return rows

    def multipliers(self, layout: Layout, frame: pd.DataFrame) -> dict[str, Floats]:
        """The log relativities of each row of the frame."""
        rows, corners = self.rows(layout), layout.corners(frame)
        logs = {x: np.log(rows[x].to_numpy()) for x in self.parts}
        return {
            part: np.sum([log[row] * weight for row, weight in corners], axis=0)
            for part, log in logs.items()
        }

    def products(self, frame: pd.DataFrame, exposures: Floats) -> dict[str, Floats]:
        """Base x relativities x exposure, of the frequency and of the premium."""
        found = {x: self.base[x] * exposures for x in self.parts}
        for layout in self.scheme.layouts:
            for part, log in self.multipliers(layout, frame).items():
                found[part] *= np.exp(log)
        return found

    def corrected(self, products: Mapping[str, Floats], index: pd.Index) -> Floats:
        if self.correction is None:
            return products[self.priced]
        return products[self.priced] * interpolated(self.correction, products["frequency"], index)
