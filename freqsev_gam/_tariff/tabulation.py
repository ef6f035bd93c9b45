"""``tariff``: from a premium model and a book to the tables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._columns import numbers
from .._errors import FreqSevError, check_level, warn_of, whole_number
from .._losses.distribution import finite_moment
from .._losses.laws import CompoundLaw, LossLaw
from .._portfolio.portfolio import Portfolio, check_portfolio
from .._premium.premium_model import PremiumModel, pricer_of
from .._premium.pricer import Pricer
from . import notes
from .bands import asked_bands, chosen_edges
from .correction import Correction
from .experience import banding_cost, cost_in_words, experience
from .lookup import Rates, Scheme
from .rating_grid import Grid
from .relativities import base_policy, relativities
from .tariff import Tariff

_PASSES = 5  # where the frequency is the price, its correction moves with it


def tariff(
    model: PremiumModel,
    book: Portfolio | None = None,
    *,
    level: float = 0.95,
    points: int = 20,
    at: Mapping[str, ArrayLike] | None = None,
    bands: int | Mapping[str | None, int | ArrayLike] | None = None,
) -> Tariff:
    """The relativities of every rating column, against its level of largest exposure.

    Columns that interact share one table, with a row for each combination. A ``ti()`` or
    ``credibility()`` pair has a table of its own, which multiplies those of its two columns.

    Parameters
    ----------
    model
        A result of ``fit_frequency_severity`` or ``fit_tweedie``.
    book
        The policies whose exposure sets the base levels and the grids. By default those that the
        model was fitted to; a loaded model needs it.
    level
        Of the intervals.
    points, at
        A number is shown at about so many points, or at each value if it is a whole number such as
        an age, or at the values in ``at[column]``.
    bands
        Turns every number into at most so many bands, at round edges that lose least. Or a dict
        with a column's edges or its number of bands, such as ``{"age": [25, 30], "power": 5}``,
        where the key ``None`` stands for the other numbers. The book's total premium is kept.

    Returns
    -------
    Tariff
        The base rates, the relativities and any correction.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> fs.tariff(model, at={"driver_age": [20, 40, 60]}).relativities["level"].tolist()
    ['20', '40', '60', 'F', 'M']
    """
    if not isinstance(model, PremiumModel):
        raise FreqSevError(
            "A tariff is made from a result of fit_frequency_severity or fit_tweedie, not "
            f"{type(model).__name__}. From a comparison, take one of its .models."
        )
    check_level(level)
    points = whole_number("points", points, 2)
    if not isinstance(at, Mapping | None):
        raise FreqSevError("at= takes a dict of grids by column, such as {'age': [20, 40, 60]}.")
    if book is not None:
        check_portfolio("book", book)
    rates = tabulate(model, book, level, points, at, bands)
    warn_of(pricer_of(model).narrow_intervals())
    return rates


def tabulate(
    model: PremiumModel,
    book: Portfolio | None = None,
    level: float = 0.95,
    points: int = 20,
    at: Mapping[str, ArrayLike] | None = None,
    bands: object = None,
) -> Tariff:
    """``tariff`` for checked arguments. What that warns of is among the notes."""
    pricer = pricer_of(model).for_means()
    if (book := pricer.portfolio if book is None else book) is None:
        raise FreqSevError(
            "A loaded model has no policies, which the tariff needs for its base levels and grids. "
            "Call tariff(model, book)."
        )
    grid = Grid(pricer, book.data, pricer.exposures(book.data), points)
    grid = replace(
        grid, at={str(name): _given(grid, str(name), x) for name, x in (at or {}).items()}
    )
    grid = replace(grid, bands=asked_bands(grid, bands))
    law = pricer.law(book.data, experience=False)
    premiums = finite_moment(law, book.data.index, 1)
    if grid.bands:
        grid = replace(grid, bands=chosen_edges(grid, premiums))

    policy = base_policy(grid)
    base, correction = _base_rates(pricer, pricer.law(policy, experience=False))
    layouts = tuple(table.layout for table in grid.tables)
    origin = notes.regressions_in_words(pricer_of(model)), notes.origin(pricer, book)
    scheme = Scheme(layouts, pricer.exposure, policy, level, *origin)
    rates = Rates(base, relativities(grid, premiums, level), None, scheme)
    frequencies = correction_range = None
    if correction is not None:
        frequencies = correction.frequencies(law.compound())
        if correction.is_needed:
            highest = (frequencies * np.maximum(1 / grid.exposures, 1)).max()
            ends = correction.at(np.linspace(frequencies.min(), frequencies.max(), 100))
            rates = replace(rates, correction=_reaching(correction, frequencies.max(), highest))
            correction_range = ends.min(), ends.max()
    products = rates.products(book.data, grid.exposures)
    if grid.bands:
        rates, products = _at_level(rates, products, frequencies, premiums, book.data.index)

    prices = rates.corrected(products, book.data.index)
    cost = banding_cost(grid, book, prices, premiums)
    counts = None if correction is None else products["frequency"]
    if correction is not None and correction.base.counts.family.link != "log":  # those are odds
        counts = law.compound().counts.moment(1) if pricer.has_amounts else prices
    seen = rates.relativities[["factor", "level"]].join(experience(grid, book, counts, prices))
    text = [*notes.how_to_read(grid, rates.priced, correction_range)]
    text += [cost_in_words(cost)] * bool(cost["largest_error"] > 1e-6)
    return Tariff(
        rates.base, rates.relativities, rates.correction, (*text, *scheme.book), cost, seen, scheme
    )


def _given(grid: Grid, name: str, values: ArrayLike) -> Floats:
    grid.check_number("at", name)
    points = np.unique(numbers(pd.Series(np.ravel(values), name=f"at[{name}]")))
    if not len(points):
        raise FreqSevError(f"at= has no values for {name!r}. Give some, or leave it out.")
    return points


def _base_rates(pricer: Pricer, law: LossLaw) -> tuple[pd.Series, Correction | None]:
    """From the base policy's law. The last of them is the price, and includes the loading."""
    factor = pricer.loading_factor
    loading = {} if pricer.loading is None else {"loading": factor}
    if not isinstance(law, CompoundLaw):
        return pd.Series(loading | {"premium": law.mean()[0]}), None
    frequency, size = law.counts.moment(1)[0], law.sizes.mean_power(1)[0]
    if not pricer.has_amounts:
        rates = pd.Series(loading | {"frequency": frequency * factor})
        return rates, Correction(law, frequency * factor, factor)
    parts = {"frequency": frequency, "severity": size / factor}
    return pd.Series(parts | loading | {"premium": frequency * size}), Correction(law, frequency, 1)


def _reaching(correction: Correction, highest: float, for_a_unit: float) -> pd.DataFrame:
    """The table serves a whole unit of exposure too, unless the premium for that is infinite."""
    exists = 0 < correction.at(np.array([for_a_unit]))[0] < np.inf
    return correction.table(for_a_unit if exists else highest)


def _at_level(
    rates: Rates,
    products: dict[str, Floats],
    frequencies: Floats | None,
    premiums: Floats,
    index: pd.Index,
) -> tuple[Rates, dict[str, Floats]]:
    """With the base rates at which the book has the model's total frequency and premium."""
    base, products = rates.base.copy(), dict(products)

    def scale(part: str, factor: float) -> None:
        base[part], products[part] = base[part] * factor, products[part] * factor

    if frequencies is not None:
        scale("frequency", frequencies.sum() / products["frequency"].sum())
    for _ in range(_PASSES):
        scale(rates.priced, premiums.sum() / rates.corrected(products, index).sum())
    if "severity" in base:
        base["severity"] = base["premium"] / base["frequency"] / base.get("loading", 1.0)
    return replace(rates, base=base), products
