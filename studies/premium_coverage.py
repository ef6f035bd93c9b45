"""How often the 95% premium interval covers the truth: python studies/premium_coverage.py

Each data set has 5,000 policies, with curved effects in both parts and beta_N = -0.2. The interval
is checked at 200 fixed policies, so the Monte Carlo error is that of the mean over data sets.
"""

import warnings

import numpy as np
import pandas as pd

import freqsev_gam as fs

BETA_N, DISPERSION = -0.2, 0.8
COUNT_FAMILIES = {
    "poisson": fs.Poisson(),
    "negbin": fs.NegativeBinomial(theta=1.5),
    "zip": fs.ZeroInflatedPoisson(zero_probability=0.3),
    "binomial": fs.Binomial(trials=6),
}


def draw_policies(rng, n, family):
    """Policies with their claims, and ``true_loss``, which is E[S] by a sum over N."""
    x, urban, exposure = rng.uniform(0, 1, n), rng.random(n) < 0.4, rng.uniform(0.3, 1, n)
    link = -0.5 + 0.4 * urban + 0.6 * np.sin(5 * x) + np.log(exposure)
    v = family.mean(link - np.log(getattr(family, "trials", 1)))
    mu = np.exp(7 - 0.2 * urban + 2 * (x - 0.5) ** 2)
    count = family.sample(rng, v)
    total = rng.gamma(count / DISPERSION, DISPERSION * mu * np.exp(BETA_N * count))
    counts = np.arange(1.0, 40)[:, None]
    true_loss = mu * (counts * np.exp(BETA_N * counts + family.log_density(counts, v))).sum(axis=0)
    columns = {"x": x, "urban": urban, "exposure": exposure, "count": count, "total": total}
    return pd.DataFrame(columns | {"true_loss": true_loss})


def coverage(name, data_sets, n=5000):
    """For each data set, the share of the fixed policies whose interval covers the truth."""
    family, rng = COUNT_FAMILIES[name], np.random.default_rng(1)
    fixed, shares = draw_policies(rng, 200, family), []
    for _ in range(data_sets):
        data = draw_policies(rng, n, family)
        book = fs.Portfolio(data, count="count", total="total", exposure="exposure")
        fitted = family if name == "binomial" else name  # theta and the zeros are estimated
        model = fs.fit_frequency_severity(book, "urban + s(x)", count_family=fitted)
        interval = model.predict_interval(fixed)
        shares.append(fixed["true_loss"].between(interval["lower"], interval["upper"]).mean())
    return pd.Series(shares)


if __name__ == "__main__":
    warnings.simplefilter("error", fs.ConvergenceWarning)
    results = pd.DataFrame({name: coverage(name, 500) for name in COUNT_FAMILIES})
    print(results.agg(["mean", "sem"]).T.round(3))
