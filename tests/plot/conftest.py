import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


@pytest.fixture(scope="session")
def waves():
    """A sine wave in x, seen through a normal, a count and a claim-like response."""
    rng, n = np.random.default_rng(1), 4000
    x, z, group = rng.uniform(0, 5, n), rng.random(n), rng.choice(["a", "b", "c"], n)
    frame = pd.DataFrame({"x": x, "z": z, "group": group, "w": rng.integers(1, 5, n)})
    return frame.assign(
        y=np.sin(x) + z * (group == "b") + rng.normal(0, 0.3, n),
        count=rng.poisson(np.exp(np.sin(x) - 2)),
        size=rng.gamma(frame.w, np.exp(np.sin(x)) / frame.w),
        age=x.round(),
    )
