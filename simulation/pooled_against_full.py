"""Set the pooled bootstrap beside the full one, on the data sets that two runs share.

python simulation/pooled_against_full.py runs/true-null-pooled runs/true-null-full
"""

import sys

import numpy as np
import pandas as pd

from freqsev_gam import simulation


def tests_in(folder):
    rows = simulation.read_results(folder).dropna(subset="p_bootstrap")
    return rows.set_index(["model", "beta_n", "iteration"]).sort_index()


def agreement(pooled, full):
    pool, own = (np.concatenate(rows["replicates"].tolist()) for rows in (pooled, full))
    p, q = pooled.loc[full.index, "p_bootstrap"], full["p_bootstrap"]
    middle = (p + q) / 2
    error = np.sqrt(middle * (1 - middle) * (1 / len(pool) + len(full) / len(own)))
    return {
        "largest_gap": (p - q).abs().max(),
        "in_mc_errors": ((p - q).abs() / error).max(),
        "full_draws_past_pooled_5%": np.mean(own > np.nanquantile(pool, 0.95)),
    }


def main(pooled_folder, full_folder):
    pooled, full = tests_in(pooled_folder), tests_in(full_folder)
    table = {model: agreement(pooled.loc[model], full.loc[model]) for model in full.index.unique(0)}
    print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
