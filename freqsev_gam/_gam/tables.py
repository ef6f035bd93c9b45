"""Tests of the coefficients and of the smooth terms."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats
from .._design.smooth import SmoothTerm
from .._design.terms import Design, FittedTerm
from .state import Estimates


def f_tail(statistic: Floats | float, df: float, residual_df: float) -> Floats:
    """P(F > statistic / df); with infinite ``residual_df``, P(chi-squared > statistic)."""
    statistic = np.maximum(statistic, 0)
    if np.isinf(residual_df):
        return special.chdtrc(df, statistic)
    return special.fdtrc(df, residual_df, statistic / df)


def coefficient_table(coef: pd.Series, se: pd.Series, residual_df: float) -> pd.DataFrame:
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = coef.to_numpy() / se.to_numpy()
    p_value = f_tail(statistic**2, 1, residual_df)
    return pd.DataFrame({"estimate": coef, "se": se, "statistic": statistic, "p_value": p_value})


def smooth_parts(design: Design) -> Iterator[tuple[str, FittedTerm, int, slice]]:
    """Each penalized term, or each level's copy of one: label, term, copy and coefficients."""
    for term, span in zip(design.terms, design.spans, strict=True):
        if term.penalties:
            copies = term.copies if isinstance(term, SmoothTerm) else [term.label]
            width = term.size // len(copies)
            for j, label in enumerate(copies):
                start = span.start + j * width
                yield label, term, j, design.positions(slice(start, start + width))


def smooth_table(design: Design, estimates: Estimates, residual_df: float) -> pd.DataFrame:
    rows = {}
    for label, term, _, where in smooth_parts(design):
        edf, rank = estimates.edf[where].sum(), estimates.test_df[where].sum()
        statistic = p_value = np.nan
        if isinstance(term, SmoothTerm):
            parts = estimates.covariance[where, where], estimates.information[where, where]
            statistic, p_value = _wood_test(
                estimates.coefficients[where], *parts, rank, residual_df
            )
            statistic /= 1 if np.isinf(residual_df) else max(rank, 1)
        rows[label] = edf, rank, statistic, p_value
    columns = ["edf", "ref_df", "statistic", "p_value"]
    return pd.DataFrame(list(rows.values()), list(rows), columns, dtype=float)


def _wood_test(
    beta: Floats, covariance: Floats, information: Floats, rank: float, residual_df: float
) -> tuple[float, float]:
    """Wood's (2013) test that a smooth is zero: a Wald test of fractional rank on its values."""
    values, vectors = np.linalg.eigh(information)
    root = (vectors * np.sqrt(np.maximum(values, 0))).T
    variances, axes = np.linalg.eigh(root @ covariance @ root.T)
    usable = variances[::-1] > max(variances[-1], 0) * 1e-14
    if not usable.any():
        return 0.0, 1.0
    z = (root @ beta @ axes)[::-1][usable] / np.sqrt(variances[::-1][usable])

    whole = min(max(int(rank), 1), len(z))
    fraction = rank - whole if whole < len(z) else 0.0
    statistic = float(z[:whole] @ z[:whole])
    if fraction <= 0:
        return statistic, float(f_tail(statistic, whole, residual_df))
    statistic += fraction * z[whole] ** 2
    # The sign of an eigenvector is arbitrary, so the p-value averages over both.
    cross = np.sqrt(2 * fraction * (1 - fraction)) * z[whole - 1] * z[whole]
    tails = [_mixture_tail(statistic + s * cross, whole, fraction, residual_df) for s in (-1, 1)]
    return statistic, sum(tails) / 2


def _mixture_tail(statistic: float, whole: int, fraction: float, residual_df: float) -> float:
    """The tail of chi2(whole - 1) + a chi2(1) + b chi2(1), with a + b = 1 + fraction.

    That is a chi2(whole + 1) times an independent mix of 1, a and b, whose shares are set by a
    beta variable and a uniform angle. Both are integrated by quadrature.
    """
    a = (1 + fraction + np.sqrt(1 - fraction**2)) / 2
    b = 1 + fraction - a
    angles = (np.arange(64) + 0.5) * np.pi / 128
    pair = a * np.cos(angles) ** 2 + b * np.sin(angles) ** 2
    share, weights = np.ones(1), np.ones(1)
    if whole > 1:
        nodes, weights = special.roots_jacobi(48, (whole - 3) / 2, 0)
        share = (nodes + 1) / 2
    mix = 1 + share[:, None] * (pair - 1)
    return float(
        weights @ f_tail(statistic / mix, whole + 1, residual_df).mean(axis=1) / weights.sum()
    )
