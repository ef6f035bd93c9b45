"""Severity models on four real books: python simulation/calibration/books.py

The gamma deviance per claim in five-fold cross-validation, as a mean over 20 shuffles.
"""

import warnings
from pathlib import Path

import bed
import numpy as np
import pandas as pd

import freqsev_gam as fs

# The file, the count and the total, the factors, and the numbers.
BOOKS = {
    "dataCar": ("dataCar.csv", "numclaims", "claimcst0", "gender + area + C(agecat)", "veh_value"),
    "beMTPL97": ("beMTPL97.csv.gz", "nclaims", "amount", "coverage + fuel", "ageph bm power agec"),
    "MTPL": ("MTPL.csv", "nclaims", "amount", "C(zip)", "age_policyholder power bm"),
    "dataOhlsson": ("dataOhlsson.csv", "antskad", "skadkost", "kon", "agarald fordald"),
}


def scores(rows, factors, numbers, shuffles=20):
    """``rows`` have the count ``n`` and the average claim ``y``."""
    lines, curves = (" + ".join(map(form.format, numbers)) for form in ("{}", "s({})"))
    models = {"GLM": (lines, False), "GAM": (curves, False), "robust GAM": (curves, True)}
    found = dict.fromkeys(models, 0.0)
    for shuffle in range(shuffles):
        folds = np.random.default_rng(shuffle).permutation(len(rows)) % 5
        for name, (terms, robust) in models.items():
            for fold in range(5):
                train, test = rows[folds != fold], rows[folds == fold]
                model = fs.fit_gam(
                    f"y ~ {factors} + {terms}", train, "gamma", weights="n", robust=robust
                )
                deviance = test["n"] @ fs.Gamma().unit_deviance(test["y"], model.predict(test))
                found[name] += deviance / rows["n"].sum() / shuffles
    return found | {"robust / GLM": found["robust GAM"] / found["GLM"]}


def main():
    warnings.simplefilter("error", fs.ConvergenceWarning)
    found = {}
    for name, (file, count, total, factors, numbers) in BOOKS.items():
        rows = pd.read_csv(bed.DATA / file).query(f"{count} > 0 and {total} > 0")
        rows = rows.assign(n=rows[count], y=rows[total] / rows[count])
        found[name] = scores(rows, factors, numbers.split())
    table = pd.DataFrame(found).T.rename_axis("book")
    table.to_csv(Path(__file__).with_name("books.csv"), float_format="%.4f")
    print(table.round(4).to_string())


if __name__ == "__main__":
    main()
