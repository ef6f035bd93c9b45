"""Does search_terms find what was planted, and no more? It writes planted.csv, beside this file.

python simulation/calibration/planted.py [BOOKS] [POLICIES]

Each synthetic book has a jump, a pair and a map, and ten columns of noise. The error is the root
mean square of the log premium's, on new policies.
"""

import sys
import warnings
from pathlib import Path

import bed
import numpy as np
import pandas as pd

import freqsev_gam as fs

FREQUENCY = (
    "fuel + brand + s(age) + s(bm) + te(x, y, k=10) + credibility(bm) + credibility(fuel:brand)"
)
SEVERITY = "log(value) + s(age)"
PLANTED = {"jump": "credibility(bm)", "pair": "credibility(fuel:brand)", "map": "(x, y"}


def policies(rng, n):
    def factor(levels):
        return rng.choice(list(levels), n)

    rows = {
        "age": rng.integers(18, 85, n),
        "bm": rng.integers(0, 23, n),
        "fuel": factor("DP"),
        "brand": factor("ABCDEFGH"),
        "value": rng.lognormal(2.5, 0.7, n),
        "x": rng.random(n),
        "y": rng.random(n),
    }
    noise = [
        *rng.normal(size=(3, n)),
        rows["age"] + rng.normal(0, 20, n),
        rng.lognormal(size=n),
        *(rng.integers(0, most, n) for most in (6, 40)),
        *map(factor, ("ab", "abcde", "abcdefghijklmnopqrst")),
    ]
    return pd.DataFrame(rows | {f"noise{j}": values for j, values in enumerate(noise)})


def truth(rows):
    """The log frequency and the log severity."""
    age, bm, brand = rows["age"], rows["bm"], rows["brand"].map(ord) - ord("A")
    jump = 0.5 * (bm == 7) - 0.4 * (bm == 15)
    pair = 0.08 * np.cos(brand) + (rows["fuel"] == "D") * (0.1 + 0.5 * brand.isin([2, 5]))
    cities = sum(
        0.7 * np.exp(-((rows["x"] - a) ** 2 + (rows["y"] - b) ** 2) / 0.03)
        for a, b in ((0.3, 0.7), (0.75, 0.3))
    )
    frequency = np.log(0.07) + 1.5 * bed.curve(age) + 0.03 * bm + jump + pair + cities
    return frequency, 6 + 0.3 * np.log(rows["value"]) + bed.curve(age)


def measured(law, number, n):
    rng = np.random.default_rng([14, number])
    rows, new = policies(rng, n), policies(rng, 5000)
    frequency, severity = truth(rows)
    counts = rng.poisson(np.exp(frequency))
    losses = bed.totals(rng, law, counts, rows["age"].to_numpy()) * np.exp(severity)
    book = fs.Portfolio(rows.assign(n=counts, loss=losses), count="n", total="loss")
    found = fs.search_terms(book, list(rows), progress=False)
    oracle = fs.fit_frequency_severity(book, FREQUENCY, SEVERITY, dependent=False, robust=True)
    terms = f"{found.frequency} + {found.severity}".split(" + ")
    errors = (
        np.log(x.predict(new)["expected_loss"]) - sum(truth(new)) for x in (found.model, oracle)
    )
    return {
        **{f"{name} found": text in found.frequency for name, text in PLANTED.items()},
        "terms in noise": sum("noise" in term for term in terms),
        "beta_N kept": found.model.dependent,
        **dict(
            zip(("error", "true formula's"), (np.mean(x**2) ** 0.5 for x in errors), strict=True)
        ),
    }


def table(books, n):
    with warnings.catch_warnings():
        warnings.simplefilter("error", fs.ConvergenceWarning)
        runs = {
            law: pd.DataFrame([measured(law, j, n) for j in range(books)], dtype=float).mean()
            for law in ("gamma", "Belgian")
        }
    return pd.DataFrame(runs).T.rename_axis("claim sizes")


if __name__ == "__main__":
    result = table(*map(int, [*sys.argv[1:], *["30", "50000"][len(sys.argv) - 1 :]]))
    result.to_csv(Path(__file__).with_name("planted.csv"), float_format="%.4f")
    print(result.round(3).to_string())
