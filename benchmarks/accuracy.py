"""search_terms beside LightGBM: python benchmarks/accuracy.py [BOOK ...]

The score is 100 times the mean Poisson deviance of the held-out claim counts. FREQSEV_DATA names
the folder with freMTPL2 (Dutang and Charpentier), the held-out policies of Wüthrich and Merz
(2023), and beMTPL97 (Denuit and Lang 2004).
"""

import sys
import time

import numpy as np
import pandas as pd
from cases import DATA

import freqsev_gam as fs

SETTINGS = {
    "objective": "poisson",
    "learning_rate": 0.05,
    "min_data_in_leaf": 200,
    "feature_fraction": 0.7,
    "bagging_fraction": 0.8,
    "bagging_freq": 1,
    "seed": 0,
    "verbose": -1,
}


def random_splits(rows, share, seeds):
    return {f"seed {x}": np.random.default_rng(x).random(len(rows)) < share for x in seeds}


def french():
    rows = pd.read_csv(DATA / "freMTPL2freq.csv.gz")
    claims = pd.read_csv(DATA / "freMTPL2sev.csv").groupby("IDpol")["ClaimAmount"]
    n, loss = (rows["IDpol"].map(x).fillna(0) for x in (claims.size(), claims.sum()))
    rows = rows.assign(n=n, loss=loss, years=rows["Exposure"].clip(upper=1)).query("n <= 5")
    published = rows["IDpol"].isin(pd.read_csv(DATA / "freMTPL2-test-ids.csv")["IDpol"])
    splits = {"published": published.to_numpy()} | random_splits(rows, 0.1, (11, 12))
    columns = "Area VehPower VehAge DrivAge BonusMalus VehBrand VehGas Density Region"
    return rows, columns.split(), splits


def belgian():
    rows = pd.read_csv(DATA / "beMTPL97.csv.gz")
    rows = rows.rename(columns={"nclaims": "n", "amount": "loss", "expo": "years"})
    columns = "coverage ageph sex bm power agec fuel use fleet long lat"
    return rows, columns.split(), random_splits(rows, 0.2, (10, 11, 12))


def searched(rows, columns, held):
    book = fs.Portfolio(rows[~held], count="n", total="loss", exposure="years")
    return fs.search_terms(book, columns).model.frequency.predict(rows[held]).to_numpy()


def linear(rows, columns, held):
    model = fs.fit_gam(f"n ~ {' + '.join(columns)}", rows[~held], "poisson", exposure="years")
    return model.predict(rows[held]).to_numpy()


def boosted(rows, columns, held):
    """A tenth of the training rows choose the trees' size and number, and then all are fitted."""
    import lightgbm

    table = rows[columns].apply(lambda x: x if x.dtype.kind in "if" else x.astype("category"))
    base = np.log(rows["years"] * rows["n"][~held].sum() / rows["years"][~held].sum()).to_numpy()
    inner = np.random.default_rng(0).random(len(rows)) < 0.1

    def train(part, leaves, trees, **options):
        data = lightgbm.Dataset(table[part], rows["n"][part], init_score=base[part])
        return lightgbm.train(SETTINGS | {"num_leaves": leaves}, data, trees, **options)

    def stopped(leaves):
        part, stop = ~held & inner, lightgbm.early_stopping(50, verbose=False)
        judge = lightgbm.Dataset(table[part], rows["n"][part], init_score=base[part])
        model = train(~held & ~inner, leaves, 2000, valid_sets=[judge], callbacks=[stop])
        return model.best_score["valid_0"]["poisson"], leaves, model.best_iteration

    model = train(~held, *min(map(stopped, (15, 31)))[1:])
    return np.exp(base[held] + model.predict(table[held], raw_score=True))


def main(names):
    print("| Book | Split | GLM | Searched | LightGBM | Gap (s.e.) | Seconds | LightGBM's |")
    print("| --- " * 8 + "|")
    for name, load in {"freMTPL2": french, "beMTPL97": belgian}.items():
        rows, columns, splits = load() if name in names or not names else (None, None, {})
        for split, held in splits.items():
            losses, seconds = [], []
            for contender in (linear, searched, boosted):
                start, mean = time.perf_counter(), contender(rows, columns, held)
                seconds.append(time.perf_counter() - start)
                losses.append(100 * fs.Poisson().unit_deviance(rows["n"][held].to_numpy(), mean))
            gap = losses[1] - losses[2]
            cells = [name, split, *(f"{loss.mean():.3f}" for loss in losses)]
            cells += [f"{gap.mean():+.3f} ({gap.std() / len(gap) ** 0.5:.3f})"]
            print("|", " | ".join([*cells, *(f"{x:.0f}" for x in seconds[1:])]), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
