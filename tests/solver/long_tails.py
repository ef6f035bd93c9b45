"""Long-tailed responses for every family, drawn from a seed."""

import numpy as np
import pandas as pd

import freqsev_gam as fs

FAMILIES = [
    "gaussian",
    "poisson",
    "quasipoisson",
    "negbin",
    "zip",
    "binomial",
    "gamma",
    "inverse_gaussian",
    "tweedie",
    fs.Tweedie(1.8),
]
FORMULAS = ["y ~ s(x, k=6) + s(z, k=6)", "y ~ f + s(skewed)", "y ~ f + x + skewed"]


def long_tailed(family, seed):
    """The formula, the rows and the options of one case. The seed runs through their kinds."""
    rng, n = np.random.default_rng(seed), (60, 200, 500, 500, 200)[seed % 5]
    rows = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "z": rng.uniform(size=n),
            "skewed": rng.lognormal(size=n),
            "f": rng.choice(list("abc"), n),
            "e": rng.uniform(0.05, 1, n),
        }
    )
    noise = [
        rng.lognormal(0, 1.2, n),
        rng.wald(1, 0.25, n),
        rng.pareto(1.2, n),
        rng.lognormal(0, 2, n),
    ]
    risk = np.exp(0.5 * np.sin(2 * rows.x)) * noise[seed % 4]
    name = getattr(family, "name", family)
    if name == "binomial":
        rows["y"] = rng.binomial(5, risk / (3 + risk))
    elif name in ("poisson", "quasipoisson", "negbin", "zip"):
        rows["y"] = rng.poisson(risk)
    else:
        rows["y"] = 1000 * risk * (rng.poisson(0.4, n) if name == "tweedie" else 1)
    options = {"exposure": "e"} if seed % 7 > 4 and name != "gaussian" else {}
    return FORMULAS[seed % 3], rows, options
