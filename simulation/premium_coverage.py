"""How often the 95% premium interval covers the truth: python simulation/premium_coverage.py

Each data set has 5,000 policies, with curved effects in both parts and beta_N = -0.2. The interval
is checked at 200 fixed policies, so the Monte Carlo error is that of the mean over data sets. The
last design is a panel of 1,500 policyholders, and its intervals are for new ones.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from panel import DESIGNS, draw_panel

import freqsev_gam as fs

BETA_N, DISPERSION = -0.2, 0.8
COUNT_FAMILIES = {
    "poisson": fs.Poisson(),
    "negbin": fs.NegativeBinomial(theta=1.5),
    "zip": fs.ZeroInflatedPoisson(zero_probability=0.3),
    "binomial": fs.Binomial(trials=6),
}


def draw_policies(rng, n=5000, *, family):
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


def coverage(draw, formula, count_family, data_sets):
    """The mean, over data sets, of the share of the fixed policies whose interval covers."""
    rng, shares = np.random.default_rng(1), []
    fixed = draw(rng).sample(200, random_state=1)
    exposure = "exposure" if "exposure" in fixed else None
    for _ in range(data_sets):
        book = fs.Portfolio(draw(rng), count="count", total="total", exposure=exposure)
        model = fs.fit_frequency_severity(book, formula, count_family=count_family)
        interval = model.predict_interval(fixed, experience=False)
        shares.append(fixed["true_loss"].between(interval["lower"], interval["upper"]).mean())
    return pd.Series(shares).agg(["size", "mean", "sem"])


def main(data_sets=500, panels=200):
    warnings.simplefilter("error", fs.ConvergenceWarning)
    results = {}
    for name, family in COUNT_FAMILIES.items():
        fitted = family if name == "binomial" else name  # theta and the zeros are estimated
        results[name] = coverage(
            partial(draw_policies, family=family), "urban + s(x)", fitted, data_sets
        )
    draw = partial(draw_panel, holders=1500, mean_count=0.4, **DESIGNS["independent effects"])
    results["poisson with re()"] = coverage(draw, "urban + s(age) + re(holder)", "poisson", panels)
    print(pd.DataFrame(results).T.round(3))


if __name__ == "__main__":
    main()
