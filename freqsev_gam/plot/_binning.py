"""Means of residuals over groups of rows, for data in which one row says almost nothing."""

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats, Ints
from .._gam.model import GAM


def precisions(model: GAM) -> Floats:
    """One over the variance of each working residual: the weights of the fit, over its scale."""
    mean = model.fitted.to_numpy()
    variance = model.family.variance(mean)
    slope = {"identity": 1.0, "log": mean, "logit": variance}[model.family.link]
    return model._rows.weights * slope**2 / variance / max(model.scale, 1e-100)


def group_means(
    groups: Ints, x: Floats, y: Floats, precision: Floats, level: float
) -> pd.DataFrame:
    """The weighted means ``x`` and ``y`` of each group, with ``lower`` and ``upper`` for ``y``."""
    sums = pd.DataFrame({"x": precision * x, "y": precision * y, "total": precision})
    sums = sums.groupby(groups).sum().query("total > 0")
    means = sums[["x", "y"]].div(sums["total"], axis=0)
    reach = special.ndtri((1 + level) / 2) / np.sqrt(sums["total"])
    return means.assign(lower=means["y"] - reach, upper=means["y"] + reach)
