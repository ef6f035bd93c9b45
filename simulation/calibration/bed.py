"""A test bed with a known truth: a real book's policies, a mean by formula, and real claim sizes.

The policies are a fixed sample of beMTPL97 (Denuit and Lang 2004). Age has an effect, and power and
fuel have none. The real sizes are those of dataCar (de Jong and Heller 2008), beMTPL97 and freMTPL2
(Dutang and Charpentier), scaled to a mean of 1. FREQSEV_DATA names the folder that holds them.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(os.environ.get("FREQSEV_DATA", Path(__file__).parents[3] / "shared" / "data"))
SIZES = ("gamma", "lognormal", "dataCar", "Belgian", "French capped", "French")
COUNTS = ("negative binomial", "lognormal risk", "batches")
VARYING = ", varying"  # after a law's name: its dispersion changes with age
RATE, BETA_N = 0.14, -0.2


@cache
def policies():
    columns = {"ageph": "age", "power": "power", "fuel": "fuel", "expo": "years", "nclaims": "n"}
    book = pd.read_csv(DATA / "beMTPL97.csv.gz").rename(columns=columns)
    return book.sample(frac=1, random_state=0)[[*columns.values(), "amount"]].reset_index(drop=True)


@cache
def real_sizes(law):
    """The amounts of the policies with one claim, or of the claims themselves."""
    if law == "dataCar":
        sizes = pd.read_csv(DATA / "dataCar.csv").query("numclaims == 1")["claimcst0"]
    elif law == "Belgian":
        sizes = policies().query("n == 1")["amount"]
    else:
        sizes = pd.read_csv(DATA / "freMTPL2sev.csv")["ClaimAmount"]
        sizes = sizes.clip(upper=100_000 if law == "French capped" else None)
    return (sizes / sizes.mean()).to_numpy()


def line(age):
    return -0.004 * (age - 45)


def curve(age):
    """The young and the old cost more."""
    return 0.4 * np.exp((18 - age) / 12) + 0.2 * ((age - 45) / 30) ** 2


def spread(law, age):
    """A varying law's standard deviation falls from 1 at age 18 to 0.3 at 73."""
    falling = np.clip(1 - 0.7 * (age - 18) / 55, 0.3, 1)
    return falling if law.endswith(VARYING) else np.ones_like(falling)


def totals(rng, law, counts, age):
    """Each policy's sum of claims whose mean is 1."""
    owner, name = np.repeat(np.arange(len(counts)), counts), law.removesuffix(VARYING)
    if name == "gamma":
        sizes = rng.exponential(size=len(owner))
    elif name == "lognormal":  # with a squared coefficient of variation of 5
        sizes = rng.lognormal(-np.log(6) / 2, np.log(6) ** 0.5, len(owner))
    else:
        sizes = rng.choice(real_sizes(name), len(owner))
    return np.bincount(owner, 1 + spread(law, age)[owner] * (sizes - 1), len(counts))


def counts(rng, law, mean, age):
    """Counts with about twice the Poisson variance, or less where the law varies."""
    name, variance = law.removesuffix(VARYING), spread(law, age) ** 2 / mean.mean()
    if name == "batches":  # each event brings a geometric number of claims
        events = rng.poisson(mean / 1.5)
        return events + rng.poisson(rng.gamma(events, 0.5))
    if name == "negative binomial":
        return rng.poisson(mean * rng.gamma(1 / variance, variance))
    log_variance = np.log1p(variance)
    return rng.poisson(mean * rng.lognormal(-log_variance / 2, log_variance**0.5))
