"""Does claim size depend on the number of claims? A first look, and the tests of beta_N."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats
from .._errors import FreqSevError
from .._gam.model import GAM
from .checks import check_portfolio
from .portfolio import Portfolio


@dataclass(frozen=True, repr=False)
class DependenceTest:
    """beta_N, with two tests of whether it is zero.

    The Wald statistic is ``estimate / se``, referred to t. F is the scaled rise in the penalized
    deviance when the count is dropped and the smoothing is held. Both have ``df`` residual degrees
    of freedom.
    """

    estimate: float
    se: float
    wald_statistic: float
    wald_p_value: float
    f_statistic: float
    f_p_value: float
    df: float

    def __repr__(self) -> str:
        return (
            f"beta_N = {self.estimate:.4g} (standard error {self.se:.3g})\n"
            f"Wald test: t = {self.wald_statistic:.3f}, p = {self.wald_p_value:.3g}\n"
            f"F test:    F = {self.f_statistic:.3f} on 1 and {self.df:,.0f} df, "
            f"p = {self.f_p_value:.3g}"
        )


def dependence_test(full: GAM, reduced: GAM, name: str) -> DependenceTest:
    """From the severity fits with and without the coefficient, at the same smoothing."""
    estimate, se, df = float(full.coef[name]), float(full.se[name]), full.n_obs - full.edf
    if full._recipe.design.group is None:
        rise = (reduced.deviance - full.deviance) / full.scale
    else:  # the deviance is then given the groups' effects, and only the likelihood is marginal
        rise = 2 * (full.loglik - reduced.loglik)
    t, f = estimate / se, max(rise + (_penalty(reduced) - _penalty(full)) / full.scale, 0.0)
    wald_p, f_p = 2 * special.stdtr(df, -abs(t)), special.fdtrc(1, df, f)
    return DependenceTest(estimate, se, t, float(wald_p), float(f), float(f_p), float(df))


def _penalty(model: GAM) -> float:
    estimates = model._estimates
    return float(estimates.sp @ model._recipe.design.penalties @ estimates.coefficients**2)


@dataclass(frozen=True, eq=False, repr=False)
class DependenceCheck:
    """The result of ``check_dependence``.

    Attributes
    ----------
    table
        For each claim count: the number of ``policies``, their ``mean_average`` claim with its
        ``se``, and their ``mean_total``.
    tests
        The Pearson and Spearman ``correlation`` of the count with the average claim, and its
        ``p_value``: over the ``policies``, and, given three counts or more, over the ``means``.
    """

    table: pd.DataFrame
    tests: pd.DataFrame

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:,.2f}".format, na_rep="", max_rows=30)
        return f"{table}\n\n{self.tests.to_string(float_format='{:.3g}'.format)}"


def check_dependence(book: Portfolio) -> DependenceCheck:
    """The mean average claim by claim count, with correlation tests.

    No rating factor is allowed for; ``dependence_test`` of a fitted model does that. Spearman's
    correlation over policies leans positive for skewed claims even under independence, because the
    median of an average rises towards the mean as more claims are averaged.
    """
    check_portfolio("book", book)
    paid = book.paid_counts > 0
    counts, totals = book.paid_counts[paid], book.totals[paid]
    averages = totals / counts
    if len(counts) < 3 or np.ptp(counts) == 0 or np.ptp(averages) <= 1e-12 * averages.max():
        raise FreqSevError(
            f"A correlation needs three rows with claims or more, which differ in {book.count!r} "
            "and in the average claim. Use an independent model."
        )
    by_count = pd.Series(averages).groupby(pd.Index(counts.astype(np.int64), name="count"))
    table = by_count.agg(policies="size", mean_average="mean", se="sem")
    table["mean_total"] = table["mean_average"] * table.index.to_numpy()

    samples = {"policies": (counts, averages)}
    if len(table) > 2:
        samples["means"] = table.index.to_numpy(float), table["mean_average"].to_numpy()
    rows = {}
    for over, (x, y) in samples.items():
        rows[over, "Pearson"] = _correlation(x, y)
        rows[over, "Spearman"] = _rank_correlation(x, y)
    tests = pd.DataFrame(rows, ["correlation", "p_value"]).T.rename_axis(["over", "test"])
    return DependenceCheck(table, tests)


def _rank_correlation(x: Floats, y: Floats) -> tuple[float, float]:
    """Spearman's r. With few points the t test is far off, so every order is counted instead."""
    x, y = (pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2 for values in (x, y))
    r, p_value = _correlation(x, y)
    if len(x) <= 8:
        p_value = float(np.mean(np.abs(np.array(list(permutations(x))) @ y) >= abs(x @ y)))
    return r, p_value


def _correlation(x: Floats, y: Floats) -> tuple[float, float]:
    """Pearson's r, and the two-sided p-value of its t test."""
    r = float(np.corrcoef(x, y)[0, 1]) if np.ptp(y) else 0.0
    return r, float(special.betainc(len(x) / 2 - 1, 0.5, max(1 - r * r, 0.0)))
