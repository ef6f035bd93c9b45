"""How does the recommended model stand beside the current rates?"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from .. import plot
from .._premium.premium_model import pricer_of
from .._validation.comparison import Comparison, rivals_of
from .._validation.rivals import Rivals
from .common import signed_percent
from .page import Finding, Picture, Section, Table

_GUIDE = (
    "Outside premiums may include expenses and profit, so the two are compared at the same total. "
    "If the model is the better, the loss ratio of the outside premiums rises with the change in "
    "price, and its own is level. The tables are of the held-out rows."
)
_MOST_LEVELS = 60
_NOTABLE = 0.02  # of the exposure, for a level to be named among those that move most


def outside(comparison: Comparison) -> Iterator[Section]:
    if (rivals := rivals_of(comparison)) is None:
        return
    choice = comparison.recommended
    pricer = pricer_of(comparison.models[choice])
    sources = (x for term in pricer.terms if term.kind != "random" for x in term.sources)
    names = dict.fromkeys(
        x.name for x in sources if not x.span and x.name not in pricer.outcome_columns
    )
    given = [name for name in rivals.validation.table.index if name not in comparison.models]
    for number, name in enumerate(given, start=1):
        yield _section(rivals, choice, name, list(names), f"outside-{number}")


def _section(rivals: Rivals, choice: str, name: str, columns: list[str], stem: str) -> Section:
    validation = rivals.validation
    bands = validation.price_change(choice, name)
    by_column = {x: validation.movers(x, choice, name, 5) for x in columns}
    shown = {x: table for x, table in by_column.items() if len(table) <= _MOST_LEVELS}
    tables = [Table(f"{stem}-price-change", "By band of the change in price", bands.reset_index())]
    movers = None
    if shown:
        movers = pd.concat(shown, names=["factor", "level"]).reset_index()
        tables.append(Table(f"{stem}-movers", "Who moves by how much", movers, folded=True))
    pictures = [
        Picture(
            f"{stem}-price-change",
            "Loss ratios, by band of the change in price.",
            partial(plot.price_change, validation, choice, name),
        ),
        Picture(
            f"{stem}-double-lift",
            "Double lift, with each at its own level.",
            partial(plot.double_lift, validation, choice, name),
        ),
        Picture(f"{stem}-lift", f"Lift of {name}.", partial(plot.lift, validation, name)),
        Picture(
            f"{stem}-lorenz", "Lorenz curves.", partial(plot.lorenz, validation, [choice, name])
        ),
    ]
    finding = _finding(rivals, choice, name, bands, movers)
    return Section(f"Beside {name}", [_GUIDE], tables, pictures, finding)


def _finding(
    rivals: Rivals, choice: str, name: str, bands: pd.DataFrame, movers: pd.DataFrame | None
) -> Finding:
    gap, scores = rivals.at_one_level(choice, name), rivals.validation.table
    whole = scores["deviance"][choice] + gap.estimate
    change, low, high = (signed_percent(-x / whole) for x in (gap.estimate, gap.upper, gap.lower))
    exposure = bands["exposure"].sum()
    down, up = (
        bands["exposure"][sign * bands["change"] > 0.1].sum() / exposure for sign in (-1, 1)
    )
    evidence = [
        f"At the same total, the model changes the hold-out deviance by {change}, with a 95% "
        f"interval of {low} to {high}. Its Gini is {scores['gini'][choice]:.3f}, against "
        f"{scores['gini'][name]:.3f}.",
        f"The price would rise by over 10% for {up:.0%} of the exposure, and fall by over 10% for "
        f"{down:.0%}.",
    ]
    if movers is not None and len(large := movers[movers["exposure"] >= _NOTABLE * exposure]):
        ends = (large.loc[row] for row in (large["change"].idxmax(), large["change"].idxmin()))
        first, last = (f"{x['factor']} {x['level']} ({signed_percent(x['change'])})" for x in ends)
        evidence.append(f"The changes run from {first} to {last}.")
    answers = {choice: "Yes, beyond noise.", name: "No. It predicts worse, beyond noise."}
    answer = answers.get(gap.better or "", "The hold-out cannot tell them apart.")
    return Finding(f"Does the {choice} predict better than {name}?", answer, evidence)
