"""Fit some of the studies' own data sets in mgcv, and keep its answers. It needs R."""

import io
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from freqsev_gam import simulation

HERE = Path(__file__).parent
PLACES = {
    "tables": [(0.0, iteration) for iteration in range(20)],
    "paper": [(beta_n, iteration) for beta_n in (-0.2, 0.2) for iteration in range(2)],
}


def mgcv_rows(study, beta_n, iteration):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        study.data(beta_n, iteration).to_csv(path, index=False)
        printed = subprocess.check_output(["Rscript", HERE / "fit.R", path, *study.models])
    rows = pd.read_csv(io.BytesIO(printed))
    rows.insert(0, "iteration", iteration)
    rows.insert(0, "beta_n", beta_n)
    return rows


for name, places in PLACES.items():
    study = simulation.read_study(HERE.parent / name / "study.toml")
    table = pd.concat(mgcv_rows(study, *place) for place in places)
    table.to_csv(HERE / f"{name}.csv", index=False, float_format="%.8g")
