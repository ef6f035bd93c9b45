import json
import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs

DATA = Path(os.environ.get("FREQSEV_DATA", Path(__file__).parents[2] / "shared" / "data"))
REFERENCE = Path(__file__).parent / "reference"
ROLES = {"count": "claim_count", "total": "claim_total", "exposure": "exposure"}

matplotlib.use("agg")


@pytest.fixture(scope="session")
def real_file():
    """The path of a public portfolio, by file name. Skips the test where the file is absent."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"{name} is not in the data folder; set FREQSEV_DATA to where it is")
        return DATA / name

    return find


@pytest.fixture(scope="session")
def data():
    """The synthetic rows that reference/make.R drew and fitted. Do not change them in place."""
    return pd.read_csv(REFERENCE / "data.csv")


@pytest.fixture(scope="session")
def new():
    return pd.read_csv(REFERENCE / "new.csv")


@pytest.fixture(scope="session")
def r():
    return json.loads((REFERENCE / "r.json").read_text())


@pytest.fixture(scope="session")
def paper():
    """Draws the paper's design: all the policies, and those with a claim."""

    def draw(n, beta_n=0.0, seed=0):
        rng = np.random.default_rng(seed)
        x1, x2 = np.abs(rng.normal(size=n)), rng.uniform(0, 4, n)
        count = rng.poisson(np.exp(1 + 0.5 * x1 + np.sin(x2)))
        mean = np.exp(1 + 2 * x1 + np.cos(x2) + np.sin(x2) + beta_n * count)
        book = pd.DataFrame({"x1": x1, "x2": x2, "N": count, "S": rng.gamma(10 * count, mean / 10)})
        return book, book[count > 0].assign(Y=lambda claims: claims.S / claims.N)

    return draw


@pytest.fixture(scope="session")
def as_book():
    """A Portfolio of a table with the columns of the synthetic motor book."""
    return lambda data, **options: fs.Portfolio(data, **ROLES, **options)


@pytest.fixture(scope="session")
def motor():
    return fs.datasets.synthetic_motor(6000)


@pytest.fixture(scope="session")
def book(motor, as_book):
    return as_book(motor)


@pytest.fixture(scope="session")
def dependent(book):
    return fs.fit_frequency_severity(book, "area + s(driver_age)", "gender + s(veh_value)")


@pytest.fixture(scope="session")
def tweedie(book):
    return fs.fit_tweedie(book, "area + s(driver_age)")


@pytest.fixture(scope="session")
def large_book():
    cars = fs.datasets.synthetic_motor(12_000, beta_n=-0.4)
    return fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")


@pytest.fixture(scope="session")
def comparison(large_book):
    return fs.compare(large_book, "area + s(driver_age)", power=1.5)
