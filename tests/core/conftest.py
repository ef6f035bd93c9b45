import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

REFERENCE = Path(__file__).parent / "reference"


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
