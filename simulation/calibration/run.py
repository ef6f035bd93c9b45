"""Do the tests and the intervals hold on real claims? It writes summary.csv, beside this file.

python simulation/calibration/run.py [DATA_SETS] [JOBS] [PART ...]
"""

import sys
import warnings
import zlib
from pathlib import Path

import bed
import joblib
import measures
import numpy as np
import pandas as pd

import freqsev_gam as fs

VARYING_SIZES = [law + bed.VARYING for law in ("gamma", "Belgian")]
CASES = [
    *(("severity", law) for law in (*bed.SIZES, *VARYING_SIZES)),
    *(("tweedie", law) for law in (*bed.SIZES, *VARYING_SIZES)),
    *(("frequency", law) for law in (*bed.COUNTS, bed.COUNTS[0] + bed.VARYING)),
]
BATCH, CONTRASTS = 25, 200


def measured(part, law, numbers, policies=None):
    """A row of measures for each of some data sets. Each has a random stream of its own."""
    policies, case = bed.policies() if policies is None else policies, f"{part} {law}".encode()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.FreqSevWarning)  # convergence is among the measures
        rows = []
        for number in numbers:
            rng = np.random.default_rng([zlib.crc32(case), number])
            rows.append(getattr(measures, part)(rng, law, policies, number < CONTRASTS))
        return pd.DataFrame(rows, dtype=float)


def summary(cases, data_sets, jobs):
    batches = [range(data_sets)[start : start + BATCH] for start in range(0, data_sets, BATCH)]
    with joblib.Parallel(jobs) as pool:
        for part, law in cases:
            rows = pd.concat(pool(joblib.delayed(measured)(part, law, each) for each in batches))
            table = pd.DataFrame({"mean": rows.mean(), "mc_error": rows.sem(), "n": rows.count()})
            print(f"{part}, {law}\n{table.round(3)}\n", flush=True)
            yield table.rename_axis("measure").reset_index().assign(part=part, law=law)


def main(data_sets=1000, jobs=2, *parts):
    """With some parts named, the rows of the others are kept."""
    path = Path(__file__).with_name("summary.csv")
    cases = [case for case in CASES if not parts or case[0] in parts]
    tables = list(summary(cases, int(data_sets), int(jobs)))
    if parts and path.exists():
        tables.append(pd.read_csv(path).query("part not in @parts"))
    table = pd.concat(tables).sort_values("part", kind="stable")
    columns = ["part", "law", "measure", "n", "mean", "mc_error"]
    table[columns].to_csv(path, index=False, float_format="%.4f")


if __name__ == "__main__":
    main(*sys.argv[1:])
