"""Do the dispersion's test and fit hold on real claims? It writes dispersion.csv, beside this file.

python simulation/calibration/dispersion.py [DATA_SETS] [JOBS]
"""

import sys
import warnings
import zlib
from pathlib import Path

import bed
import joblib
import numpy as np
import pandas as pd

import freqsev_gam as fs

LAWS = (*bed.SIZES[:5], "gamma" + bed.VARYING, "Belgian" + bed.VARYING)
POLICIES, TERMS = 15_000, "fuel + s(age)"


def data_set(rng, law, policies):
    """Age moves the frequency and the size alike, which is a Tweedie total of power 1.5."""
    rows = policies[:POLICIES].copy()
    age = rows["age"].to_numpy()
    effect = np.exp(bed.curve(age))
    rows["n"] = rng.poisson(bed.RATE * effect * rows["years"])
    rows["total"] = 1000 * effect * bed.totals(rng, law, rows["n"].to_numpy(), age)
    rows["size"], rows["rate"] = 1000 * effect, 1000 * bed.RATE * effect**2
    return rows.eval("premium = total / years"), rows.query("n > 0").eval("average = total / n")


def measured(law, number, policies):
    rows, claims = data_set(
        np.random.default_rng([zlib.crc32(law.encode()), number]), law, policies
    )
    parts = {
        "severity": ("average", claims, "gamma", "n", "size"),
        "tweedie": ("premium", rows, "tweedie", "years", "rate"),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.FreqSevWarning)  # convergence is among the measures
        for part, (y, data, family, weights, truth) in parts.items():
            options = {"weights": weights, "robust": True, "dispersion_formula": TERMS}
            model = fs.fit_gam(f"{y} ~ {TERMS}", data, family, **options)
            band, true = model.predict_interval(data[:200]), data[truth][:200]
            yield {
                "part": part,
                "law": law,
                "converged": model.converged,
                "rejects": fs.dispersion_test(model, n_draws=499).p_value <= 0.05,
                "fuel rejects": model.dispersion_model.coef_table()["p_value"].iloc[1] <= 0.05,
                "covers": true.between(band["lower"], band["upper"]).mean(),
                "level": (model.fitted @ data[weights]) / (data[truth] @ data[weights]),
            }


def batch(law, numbers, policies):
    return [row for number in numbers for row in measured(law, number, policies)]


def summary(laws, data_sets, jobs, policies):
    starts = range(0, data_sets, 50)
    tasks = [(law, range(data_sets)[start : start + 50]) for law in laws for start in starts]
    done = joblib.Parallel(jobs)(joblib.delayed(batch)(*task, policies) for task in tasks)
    rows = pd.DataFrame([row for rows in done for row in rows])
    rows = rows.melt(["part", "law"], var_name="measure").astype({"value": float})
    groups = rows.groupby(["part", "law", "measure"], sort=False)["value"]
    return groups.agg(n="count", mean="mean", mc_error="sem").reset_index()


def main(data_sets=500, jobs=2):
    table = summary(LAWS, int(data_sets), int(jobs), bed.policies()[:POLICIES])
    table.to_csv(Path(__file__).with_suffix(".csv"), index=False, float_format="%.4f")
    print(table.pivot_table("mean", ["part", "law"], "measure").round(3))


if __name__ == "__main__":
    main(*sys.argv[1:])
