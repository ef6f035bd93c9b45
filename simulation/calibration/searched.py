"""search_terms beside a GLM on each real book: python simulation/calibration/searched.py

A third of each book is held out. The GLM has every candidate: numbers as lines, and factors.
The Tweedie deviance of the loss, at a power of 1.5, is given as a relative change from the GLM's.
"""

import sys
import warnings
from pathlib import Path

import bed
import numpy as np
import pandas as pd

import freqsev_gam as fs

# The file, the count, the total and the exposure; then the candidates, and the book's options.
BOOKS = {
    "dataCar": (
        "dataCar.csv numclaims claimcst0 exposure",
        "veh_value veh_body veh_age gender area agecat",
        {},
    ),
    "dataOhlsson": (
        "dataOhlsson.csv antskad skadkost duration",
        "agarald kon C(zon) C(mcklass) fordald bonuskl",
        {"zero_exposure": "drop"},
    ),
    "beMTPL97": (
        "beMTPL97.csv.gz nclaims amount expo",
        "coverage ageph sex bm power agec fuel use fleet long lat",
        {},
    ),
    "MTPL": ("MTPL.csv nclaims amount exposure", "age_policyholder power bm C(zip)", {}),
    "swautoins": (
        "swautoins.csv Claims Payment Insured",
        "C(Kilometres) C(Zone) C(Bonus) C(Make)",
        {"rows": "cells"},
    ),
    "Wisconsin": (
        "PropertyFundInsample.csv Freq y",
        "LnCoverage lnDeduct Fire5 NoClaimCredit TypeCity TypeCounty TypeMisc TypeSchool TypeTown",
        {},
    ),
    "freMTPL2": (
        "freMTPL2freq.csv.gz ClaimNb total Exposure",
        "Area VehPower VehAge DrivAge BonusMalus VehBrand VehGas Density Region",
        {},
    ),
}


def portfolio(name):
    roles, _, options = BOOKS[name]
    file, *columns = roles.split()
    rows = pd.read_csv(bed.DATA / file)
    if name == "freMTPL2":  # its claims are those of the claim file
        claims = pd.read_csv(bed.DATA / "freMTPL2sev.csv").groupby("IDpol")["ClaimAmount"]
        rows["ClaimNb"], rows["total"] = (
            rows["IDpol"].map(x).fillna(0) for x in (claims.size(), claims.sum())
        )
    return fs.Portfolio(
        rows, **dict(zip(("count", "total", "exposure"), columns, strict=False)), **options
    )


def measured(name):
    group, columns = "PolicyNum" if name == "Wisconsin" else None, BOOKS[name][1].split()
    train, test = portfolio(name).split(1 / 3, 0, group)
    found = fs.search_terms(train, columns, cluster=group, progress=False)
    print(f"{name}\n{found}\n", flush=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.FreqSevWarning)  # of the GLM's thin levels
        glm = fs.fit_frequency_severity(train, " + ".join(columns), dependent=False)
    rates, plain = (
        x.predict(test.data, infinite="warn")["pure_premium"] for x in (found.model, glm)
    )
    ours, theirs = (
        test.exposures * fs.Tweedie(1.5).unit_deviance(test.totals / test.exposures, x.to_numpy())
        for x in (rates, plain)
    )
    gaps = (
        pd.Series(ours - theirs)
        .groupby(test.data[group].to_numpy() if group else np.arange(len(ours)))
        .sum()
    )
    return {
        "deviance": gaps.sum() / theirs.sum(),
        "se": gaps.std() * len(gaps) ** 0.5 / theirs.sum(),
        "level": rates @ test.exposures / test.totals.sum(),
        "lowest / median": rates.min() / rates.median(),
        "highest / median": rates.max() / rates.median(),
        "GLM's highest / median": plain.max() / plain.median(),
    }


if __name__ == "__main__":
    table = pd.DataFrame({name: measured(name) for name in sys.argv[1:] or BOOKS}).T
    if not sys.argv[1:]:
        table.rename_axis("book").to_csv(
            Path(__file__).with_name("searched.csv"), float_format="%.4f"
        )
    print(table.round(4).to_string())
