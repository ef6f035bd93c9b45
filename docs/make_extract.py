"""Write extract.csv.gz: the synthetic motor book, made as untidy as a policy system's export."""

from pathlib import Path

import numpy as np
import pandas as pd

import freqsev_gam as fs


def extract(rows=8000, seed=0):
    cars, rng = fs.datasets.synthetic_motor(rows, seed), np.random.default_rng(seed)

    def days(numbers):
        return pd.to_timedelta(np.round(np.asarray(numbers)), unit="D")

    start = pd.Timestamp("2021-01-01") + days(rng.integers(0, 4 * 365, rows))
    born = start - days((cars["driver_age"] + rng.uniform(0.05, 0.95, rows)) * 365.25)
    end = start + days(np.maximum(cars["exposure"] * 365, 1))
    paid = cars["claim_total"] * rng.lognormal(-0.5, 1, rows)
    table = pd.DataFrame(
        {
            "policy": cars["policy_id"].map("P{:05}".format),
            "start": start.strftime("%d/%m/%Y"),
            "end": end.strftime("%d/%m/%Y"),
            "born": born.strftime("%d/%m/%Y"),
            "area": cars["area"].mask(rng.random(rows) < 0.02),
            "value": cars["veh_value"].mask(rng.random(rows) < 0.03),
            "premium": (600 * cars["exposure"] * np.where(cars["driver_age"] < 25, 1.5, 1)).round(
                2
            ),
            "claims": cars["claim_count"],
            "paid": paid.where(rng.random(rows) > 0.01, -paid).round(2) + 0.0,
        }
    )
    return pd.concat([table, table.sample(25, random_state=seed)]).sort_values("policy")


if __name__ == "__main__":
    path, packing = Path(__file__).with_name("extract.csv.gz"), {"method": "gzip", "mtime": 0}
    extract().to_csv(path, sep=";", decimal=",", index=False, compression=packing)
