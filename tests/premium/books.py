"""Simulated books with enough claims to tell the count families apart, and their exact laws."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

import freqsev_gam as fs

FAMILIES = {"poisson": "poisson", "negbin": "negbin", "zip": "zip", "binomial": fs.Binomial(6)}
N = np.arange(200)[:, None]  # every count that matters, down the rows


def count_law(name, link, theta=1.5, zeros=0.3, n=N):
    """P(N = n), made with scipy.stats alone."""
    rate = np.exp(link)
    if name == "negbin":
        return stats.nbinom.pmf(n, theta, theta / (theta + rate))
    if name == "binomial":
        return stats.binom.pmf(n, 6, special.expit(link))
    zeros = zeros if name == "zip" else 0.0
    return zeros * (n == 0) + (1 - zeros) * stats.poisson.pmf(n, rate)


def fitted_count_law(name, regression, rows, shift=0.0):
    family = regression.family
    parameters = getattr(family, "theta", None), getattr(family, "zero_probability", None)
    return count_law(name, regression.predict(rows, "link").to_numpy() + shift, *parameters)


@cache
def simulated(name="poisson", beta_n=-0.2, *, n=1500, variances=(0.0, 0.0), seed=0):
    """Five rows to a ``holder``, whose effects on count and claim size have these variances."""
    rng = np.random.default_rng(seed)
    holder = np.arange(n) // 5
    x, z, exposure = rng.random(n), rng.random(n), rng.uniform(0.3, 1, n)
    zone = rng.choice(3, n, p=[0.3, 0.5, 0.2])
    u, b = np.sqrt(variances)[:, None] * rng.standard_normal((2, n))[:, holder]
    link = 0.2 * zone + 0.6 * np.sin(5 * x) + np.log(exposure) + u - 1.8 * (name == "binomial")
    count = (count_law(name, link, n=N[:60]).cumsum(axis=0) < rng.random(n)).sum(axis=0)
    mean = np.exp(7 - 0.1 * zone + 2 * (x - 0.5) ** 2 + 0.3 * z + beta_n * count + b)
    data = {"holder": holder, "x": x, "z": z, "zone": np.array(list("abc"))[zone]}
    data |= {"exposure": exposure, "count": count, "total": rng.gamma(count / 0.5, 0.5 * mean)}
    return fs.Portfolio(pd.DataFrame(data), count="count", total="total", exposure="exposure")
