"""Fit some of the studies' own data sets in mgcv, and keep its answers. It needs R.

Arguments name the files to make, such as ``frequency``; without any, it makes them all.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from freqsev_gam import simulation

HERE = Path(__file__).parent
# Each file's study, its pairs of models (by default, the study's), and its data sets.
FILES = {
    "tables": ("tables", None, [(0.0, i) for i in range(20)]),
    "frequency": ("tables", ["frequency"], [(0.0, i) for i in range(200)]),
    "paper": ("paper", None, [(beta_n, i) for beta_n in (-0.2, 0.2) for i in range(2)]),
}


def mgcv_rows(study_name, pairs, places):
    study = simulation.read_study(HERE.parent / study_name / "study.toml")
    data_sets = pd.DataFrame(places, columns=["beta_n", "iteration"])
    data_sets["file"] = [f"{number}.csv" for number in data_sets.index]
    with tempfile.TemporaryDirectory() as folder:
        for beta_n, iteration, file in data_sets.itertuples(index=False):
            study.data(beta_n, iteration).to_csv(Path(folder) / file, index=False)
        command = ["Rscript", HERE.resolve() / "fit.R", ",".join(pairs or study.models)]
        printed = subprocess.check_output([*command, *data_sets["file"]], cwd=folder)
    return data_sets.merge(pd.read_csv(io.BytesIO(printed))).drop(columns="file")


if __name__ == "__main__":
    for name in sys.argv[1:] or FILES:
        mgcv_rows(*FILES[name]).to_csv(HERE / f"{name}.csv", index=False, float_format="%.8g")
