"""A fit's linear predictor with its random intercepts drawn anew."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._design.variables import Values
from .predictor import random_terms
from .regression import Regression


class RandomLink(NamedTuple):
    fixed: Floats
    effects: list[tuple[Ints, float]]  # each re() term's groups and standard deviation

    @classmethod
    def of(cls, fit: Regression, frame: pd.DataFrame | None = None) -> "RandomLink":
        """For the fitted rows, or for others."""
        design, estimates, given = fit.design, fit.estimates, fit.rows.arguments
        if frame is None and design.group is None:
            return cls(fit.rows.fixed_link, [])
        frame = fit.rows.frame if frame is None else frame
        variances = [] if design.group is None else [(design.group, estimates.group_variance)]
        variances += [(f, estimates.scale / estimates.sp[j]) for f, _, j in random_terms(design)]
        values = Values(frame)
        effects = [(values.levels(f.expression)[0], float(np.sqrt(v))) for f, v in variances]
        return cls(fit.predictor(frame, given["exposure"], given["offset"], False).link, effects)

    def draw(self, rng: np.random.Generator) -> Floats:
        drawn = (rng.normal(0, sd, groups.max() + 1)[groups] for groups, sd in self.effects)
        return sum(drawn, self.fixed)
