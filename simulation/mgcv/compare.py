"""Print this package's answers beside the stored ones of mgcv, on the same data sets."""

from pathlib import Path

import pandas as pd

from freqsev_gam import simulation

HERE = Path(__file__).parent
PLACE = ["beta_n", "iteration", "model"]


def main(data_sets=None):
    for name in ("tables", "paper"):
        study = simulation.read_study(HERE.parent / name / "study.toml")
        mgcv = pd.read_csv(HERE / f"{name}.csv").set_index(PLACE)
        places = mgcv.index.droplevel("model").unique()[:data_sets]
        ours = pd.concat(simulation.run_iteration(study, *place) for place in places).set_index(
            PLACE
        )
        both = pd.DataFrame({"ours": ours[mgcv.columns].stack(), "mgcv": mgcv.stack()}).dropna()
        both["gap"] = (both["ours"] - both["mgcv"]).abs()
        table = both.groupby(level=[0, 2, 3], sort=False).agg(
            ours=("ours", "mean"), mgcv=("mgcv", "mean"), largest_gap=("gap", "max")
        )
        print(name, table.to_string(float_format="{:.7g}".format), sep="\n")


if __name__ == "__main__":
    main()
