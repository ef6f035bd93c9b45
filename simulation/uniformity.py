"""Are bootstrap p-values uniform under a true null? python simulation/uniformity.py

Each data set has 1,000 rows whose log mean is linear in x, and the test is of "x needs a smooth".
With 19 replicates a p-value is one of 1/20, ..., 20/20, and each should be equally likely.
"""

import numpy as np
import pandas as pd
from scipy import stats

import freqsev_gam as fs

ROWS, REPLICATES = 1000, 19
LAWS = [(fs.Poisson(), 1.0, "GCV"), (fs.Gamma(), 0.5, "GCV"), (fs.Tweedie(1.5), 2.0, "REML")]


def p_values(family, scale, method, seed):
    """Of the bootstrap and of the approximate F test, on one data set."""
    rng = np.random.default_rng([7, seed])
    x = rng.uniform(0, 4, ROWS)
    rows = pd.DataFrame({"x": x, "y": family.sample(rng, np.exp(0.3 * x), scale)})
    models = [fs.fit_gam(f"y ~ {term}", rows, family.name, method=method) for term in ("x", "s(x)")]
    test = fs.bootstrap_test(*models, n_boot=REPLICATES, seed=seed, progress=False)
    return test.p_value, fs.anova(*models).f_p_value["alternative"], test.n_failed


def main(data_sets=1000):
    table = {}
    for law in LAWS:
        bootstrap, approximate, failed = np.transpose([p_values(*law, i) for i in range(data_sets)])
        ranks = np.round(bootstrap * (REPLICATES + 1)).astype(int)
        table[f"{law[0].name}, {law[2]}"] = {
            **{f"p <= {level}": np.mean(bootstrap <= level) for level in (0.05, 0.1, 0.5)},
            "uniformity p": stats.chisquare(
                np.bincount(ranks, minlength=REPLICATES + 2)[1:]
            ).pvalue,
            "failed refits": failed.sum(),
            "F test p <= 0.05": np.mean(approximate <= 0.05),
        }
    print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main()
