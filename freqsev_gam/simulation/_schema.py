"""The columns of a result row: one model, fitted in one iteration."""

from typing import Any

import pyarrow as pa

Row = dict[str, Any]

Z_95 = 1.959963984540054  # a 95% interval reaches this many standard errors either way

# Each has a standard error and a true value beside it. ``count`` is the estimate of beta_n.
COEFFICIENTS = ("intercept", "x1", "x2", "count")
MEASURES = (
    "edf",
    "aic",
    "r2_adjusted",
    "scale",
    "power",
    "curve_rmse",
    "band_coverage",
    "band_width",
    "premium_ratio",
    "premium_error",
    "statistic",
)
P_VALUES = ("p_approximate", "p_bootstrap")

SCHEMA = pa.schema(
    [
        ("beta_n", pa.float64()),
        ("iteration", pa.int64()),
        ("model", pa.string()),
        ("error", pa.string()),
        ("warning", pa.string()),
        *((name + end, pa.float64()) for name in COEFFICIENTS for end in ("", "_se", "_true")),
        *((name, pa.float64()) for name in MEASURES + P_VALUES),
        ("replicates", pa.list_(pa.float64())),
    ]
)
