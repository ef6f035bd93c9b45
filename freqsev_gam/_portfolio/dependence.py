"""Does claim size depend on the number of claims? A first look, before any model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._errors import FreqSevError
from .portfolio import Portfolio, check_portfolio

_FEW_POINTS = 8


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

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> fs.check_dependence(book).tests.columns.tolist()
    ['correlation', 'p_value']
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

    Parameters
    ----------
    book
        A ``Portfolio``. Only its paid claims are used.

    Returns
    -------
    DependenceCheck
        The table of means, and the tests.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> fs.check_dependence(book).table.columns.tolist()
    ['policies', 'mean_average', 'se', 'mean_total']
    """
    check_portfolio("book", book)
    if book.count is None or book.amount is None:
        raise FreqSevError("This needs both counts and amounts. Give the book count= and total=.")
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
    rows = {
        (over, test): result
        for over, (x, y) in samples.items()
        for test, result in _correlations(x, y).items()
    }
    tests = pd.DataFrame(rows, ["correlation", "p_value"]).T.rename_axis(["over", "test"])
    return DependenceCheck(table, tests)


def _correlations(x: Floats, y: Floats) -> dict[str, tuple[float, float]]:
    """Pearson's and Spearman's r, each with its two-sided p-value."""
    from scipy import stats

    if not np.ptp(y):
        return dict.fromkeys(("Pearson", "Spearman"), (0.0, 1.0))
    pearson, spearman = stats.pearsonr(x, y), stats.spearmanr(x, y)
    p_value = spearman.pvalue
    if len(x) <= _FEW_POINTS:  # the t test of ranks is then far off, so every order is counted
        x, y = (stats.rankdata(values) - (len(values) + 1) / 2 for values in (x, y))
        p_value = stats.permutation_test(
            (x,),
            lambda order, axis: np.abs((order * y).sum(axis)),
            permutation_type="pairings",
            n_resamples=np.inf,
            alternative="greater",
        ).pvalue
    return {
        "Pearson": (float(pearson.statistic), float(pearson.pvalue)),
        "Spearman": (float(spearman.statistic), float(p_value)),
    }
