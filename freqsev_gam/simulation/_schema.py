"""The columns of a result row: one model, fitted in one iteration."""

from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

Row = dict[str, Any]

Z_95 = 1.959963984540054  # a 95% interval reaches this many standard errors either way

# A coefficient has a column for each of these endings. ``count`` is the estimate of beta_n.
ENDINGS = ("", "_se", "_true")
# Each of these is a mean over the curves. That of one curve is "band_width s(age)".
OF_CURVES = ("curve_rmse", "band_coverage", "band_width")
MEASURES = (
    *("edf", "aic", "r2_adjusted", "scale", "power"),
    *OF_CURVES,
    *("premium_ratio", "premium_error", "statistic"),
)
P_VALUES = ("p_approximate", "p_bootstrap")

_PLACE = {
    "beta_n": pa.float64(),
    "iteration": pa.int64(),
    "model": pa.string(),
    "error": pa.string(),
    "warning": pa.string(),
}
_OF_SUMMARY = ("failed", "failed_replicates", "beats_glm_aic", "beats_glm_r2_adjusted")
_TAKEN = {*_PLACE, *MEASURES, *P_VALUES, *_OF_SUMMARY, "replicates", "intercept", "count"}


def coefficient_column(label: str) -> str:
    """A rating column that is named like a result, such as ``power``, gains an underscore."""
    if label == "Intercept":
        return "intercept"
    return label + "_" * (label.rstrip("_") in _TAKEN or label.rstrip("_").endswith(ENDINGS[1:]))


def coefficients(columns: Iterable[str]) -> list[str]:
    return [name.removesuffix("_true") for name in columns if name.endswith("_true")]


def by_curve(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if name.startswith(tuple(f"{x} " for x in OF_CURVES))]


def as_table(rows: list[Row], standing: Sequence[str]) -> pa.Table:
    """The ``standing`` coefficients have columns whether or not a row has them."""
    seen = dict.fromkeys(name for row in rows for name in row)
    named = dict.fromkeys([*standing, *coefficients(seen)])
    numbers = [name + end for name in named for end in ENDINGS]
    numbers += [*MEASURES, *by_curve(seen), *P_VALUES]
    types = _PLACE | dict.fromkeys(numbers, pa.float64()) | {"replicates": pa.list_(pa.float64())}
    return pa.Table.from_pylist(rows, pa.schema(types))
