import tracemalloc

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("policy", r"use re\(\)"),
        ("s(x, k=201)", "200"),
        ("te(x, z, u, k=100)", "2,000"),
        ("s(x, by=policy)", "2,000"),
        ("poly(x, 21)", "20"),
        ("x + " * 3000 + "x", "10,000"),
        ("(" * 21 + "x" + ")" * 21, "20"),
        ("*".join(f"I(x + {j})" for j in range(30)), "500"),
        ("(" + "+".join(f"I(x + {j})" for j in range(60)) + ")**30", "500"),
    ],
    ids=lambda text: text[:20],
)
def test_a_limit_is_met_before_any_large_allocation(terms, message):
    x = np.linspace(0, 1, 20_000)
    rows = pd.DataFrame(
        {"y": x**2, "x": x, "z": x, "u": x, "policy": [f"P{j}" for j in range(len(x))]}
    )
    fs.fit_gam("y ~ s(x)", rows)  # so that no import is counted
    tracemalloc.start()
    try:
        with pytest.raises(fs.FreqSevError, match=message):
            fs.fit_gam(f"y ~ {terms}", rows)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
