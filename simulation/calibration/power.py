"""What robustness costs where the claims are gamma: python simulation/calibration/power.py

The power of the score test and of anova against gentle curves, each at the critical value that
gives it a true level of 5%; and the error of a robust fit's log mean over that of REML's.
The critical values come from four times as many data sets as each curve has.
"""

import sys
from pathlib import Path

import bed
import numpy as np
import pandas as pd

import freqsev_gam as fs

CURVES = {
    "none": lambda age: 0 * age,
    "parabola": lambda age: 0.17 * ((age - 45) / 30) ** 2,
    "young and old": lambda age: 0.6 * bed.curve(age),
    "half a wave": lambda age: 0.2 * np.sin((age - 18) / 18),
    "a whole wave": lambda age: 0.12 * np.sin((age - 18) / 9),
}


def measured(rows, curve, number):
    rng = np.random.default_rng([5, number])
    age, n = rows["age"].to_numpy(), rows["n"].to_numpy()
    truth = bed.line(age) + curve(age)
    rows = rows.assign(y=bed.totals(rng, "gamma", n, age) / n * np.exp(truth))

    def fit(term, **options):
        return fs.fit_gam(f"y ~ {term}", rows, "gamma", weights="n", **options)

    line, reml, robust = fit("age"), fit("s(age, k=20)"), fit("s(age, k=20)", robust=True)
    return {
        "score test": fs.score_test(line, reml, seed=number).p_value,
        "anova, REML": fs.anova(line, reml)["f_p_value"].iloc[1],
        "anova, GCV": fs.anova(line, fit("s(age, k=20)", method="GCV"))["f_p_value"].iloc[1],
        **{
            name: np.mean((model.predict(kind="link") - truth) ** 2)
            for name, model in (("REML", reml), ("robust", robust))
        },
    }


def table(policies, data_sets):
    rows = policies[policies["n"] > 0].head(2000)
    runs = {
        name: pd.DataFrame(
            measured(rows, curve, i) for i in range(data_sets * (1 + 3 * (name == "none")))
        )
        for name, curve in CURVES.items()
    }
    critical = runs["none"].drop(columns=["REML", "robust"]).quantile(0.05)
    found = {
        name: {
            **(run[critical.index] <= critical).mean(),
            "robust error / REML's": np.sqrt(run["robust"].mean() / run["REML"].mean()),
        }
        for name, run in runs.items()
    }
    return pd.DataFrame(found).T.rename_axis("curve")


if __name__ == "__main__":
    result = table(bed.policies(), int(sys.argv[1]) if sys.argv[1:] else 1000)
    result.to_csv(Path(__file__).with_name("power.csv"), float_format="%.3f")
    print(result.round(3).to_string())
