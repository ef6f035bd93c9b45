"""The models to be timed, and their data. Every contender reads the same CSV file."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(os.environ.get("FREQSEV_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Case:
    """A model in terms that each contender can translate. ``smooths`` gives each column's k."""

    title: str
    file: str
    response: str
    family: str
    method: str = "REML"
    numbers: list[str] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    smooths: dict[str, int] = field(default_factory=dict)
    tensors: list[list[str]] = field(default_factory=list)
    weights: str | None = None
    exposure: str | None = None
    group: str | None = None
    copies: int = 1  # of the rows


def paper(family: str, method: str) -> Case:
    """One regression of the published simulation design."""
    title = f"{family}, {method}"
    if family == "gamma":
        terms = {"numbers": ["x1", "N"], "smooths": {"x2": 20}, "weights": "N"}
        return Case(title, "claims.csv", "Y", family, method, **terms)
    response = "N" if family == "poisson" else "S"
    return Case(title, "policies.csv", response, family, method, ["x1"], smooths={"x2": 20})


FRENCH = Case(
    "freMTPL2, additive",
    "french.csv",
    "ClaimNb",
    "poisson",
    factors=["VehBrand", "VehGas", "Region"],
    smooths={"DrivAge": 10, "VehAge": 10, "BonusMalus": 10, "LogDensity": 10, "VehPower": 8},
    exposure="Exposure",
)
TENSORS = replace(
    FRENCH,
    title="freMTPL2, two tensors",
    smooths={"VehPower": 8},
    tensors=[["DrivAge", "BonusMalus"], ["VehAge", "LogDensity"]],
)
PANEL = Case(
    "re(), 50,000 groups, 160,000 rows",
    "panel.csv",
    "N",
    "poisson",
    "ML",
    numbers=["age"],
    factors=["zone"],
    group="holder",
)


def write_data(folder: Path, policies_drawn: int = 10_000, holders: int = 50_000) -> None:
    """The file of each case. The French one is left out where the public data are absent."""
    rng, n = np.random.default_rng(1), policies_drawn
    x1, x2 = np.abs(rng.normal(size=n)), rng.uniform(0, 4, n)
    count = rng.poisson(np.exp(1 + 0.5 * x1 + np.sin(x2)))
    total = rng.gamma(10 * count, np.exp(1 + 2 * x1 + np.cos(x2) + np.sin(x2)) / 10)
    policies = pd.DataFrame({"x1": x1, "x2": x2, "N": count, "S": total})
    policies.to_csv(folder / "policies.csv", index=False)
    policies[count > 0].eval("Y = S / N").to_csv(folder / "claims.csv", index=False)

    n = holders
    holder = np.repeat(np.arange(n), np.resize([1, 2, 3, 4, 6], n))
    age, zone = rng.normal(size=n)[holder], rng.integers(0, 5, n)[holder]
    count = rng.poisson(np.exp(-2.9 - 0.2 * age + 0.1 * zone + rng.normal(0, 0.7, n)[holder]))
    panel = pd.DataFrame({"holder": holder, "age": age, "zone": np.array([*"abcde"])[zone]})
    panel.assign(N=count).to_csv(folder / PANEL.file, index=False)

    if (source := DATA / "freMTPL2freq.csv.gz").exists():
        french = pd.read_csv(source).eval("LogDensity = log(Density)")
        columns = [FRENCH.response, FRENCH.exposure, *FRENCH.factors, *FRENCH.smooths]
        french[columns].to_csv(folder / FRENCH.file, index=False)
