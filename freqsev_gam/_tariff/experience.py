"""A tariff beside its book's claims, and beside the model that it was made from."""

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._families import Poisson, Tweedie
from .._portfolio.portfolio import Portfolio
from .rating_grid import Grid

THIN = 30  # claims: with fewer, a level's own frequency is uncertain by over a third
_CLOSE = 0.05


def experience(
    grid: Grid, book: Portfolio, frequency: Floats | None, prices: Floats
) -> pd.DataFrame:
    """A row for each of the relativities. ``frequency`` and ``prices`` are the tariff's."""
    amounts = {"claims": book.paid_counts if grid.pricer.has_amounts else book.counts}
    if frequency is not None and book.count is not None:
        amounts |= {"observed_frequency": amounts["claims"], "fitted_frequency": frequency}
    if grid.pricer.has_amounts and book.amount is not None:
        amounts |= {"observed_premium": _losses(grid, book), "fitted_premium": prices}
    policies = pd.DataFrame({"exposure": grid.exposures} | amounts)
    sums = [
        policies.groupby(table.rows).sum().reindex(range(len(table.layout.levels)), fill_value=0)
        for table in grid.tables
    ]
    table = pd.concat(sums or [policies[:0]], ignore_index=True)
    rates = list(amounts)[1:]
    table[rates] = table[rates].div(table["exposure"], axis=0)
    return table.assign(claims=table["claims"].astype(int), is_thin=table["claims"] < THIN)


def _losses(grid: Grid, book: Portfolio) -> Floats:
    """As the premiums cover them: if those are loaded, with the excess over a cap spread evenly."""
    return book.totals * (1.0 if grid.pricer.loading is None else book.record.cap_loading)


def banding_cost(grid: Grid, book: Portfolio, prices: Floats, premiums: Floats) -> pd.Series:
    """The tariff's ``prices`` against the model's ``premiums``."""
    errors, time = np.abs(prices / premiums - 1), grid.exposures
    has_amounts = grid.pricer.has_amounts
    family, actual = (
        (Tweedie(1.5), _losses(grid, book)) if has_amounts else (Poisson(), book.counts)
    )
    ours, its = (time @ family.unit_deviance(actual / time, x / time) for x in (prices, premiums))
    is_known = (book.amount if has_amounts else book.count) is not None and its > 0
    measures = {
        "total": prices.sum() / premiums.sum(),
        "mean_error": np.average(errors, weights=premiums),
        "largest_error": errors.max(),
        "within_5_percent": np.average(errors <= _CLOSE, weights=time),
        "deviance_increase": ours / its - 1 if is_known else np.nan,
    }
    return pd.Series(measures, name="banding_cost")


def cost_in_words(cost: pd.Series) -> str:
    return (
        f"On this book the tables give {cost['total']:.2%} of the model's total. They differ from "
        f"it by {cost['mean_error']:.2%} on average and {cost['largest_error']:.2%} at most, and "
        f"are within 5% for {cost['within_5_percent']:.1%} of the exposure."
    )
