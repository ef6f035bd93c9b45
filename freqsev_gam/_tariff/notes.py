"""What a reader of a tariff must be told."""

from collections.abc import Iterator

from .._errors import joined
from .._portfolio.portfolio import Portfolio
from .._portfolio.record import size_in_words
from .._premium.frequency_severity import TwoPartPricer
from .._premium.pricer import Pricer, book_in_words
from .rating_grid import Grid


def regressions_in_words(pricer: Pricer) -> dict[str, str]:
    found = {
        part.capitalize(): f"{model.family}, {model.method}: {model.formula}"
        for part, model in pricer.regressions.items()
    }
    if (dispersion := pricer.spec.dispersion) is not None:
        found["Log dispersion"] = str(dispersion)
    if isinstance(pricer, TwoPartPricer) and (test := pricer.dependence) is not None:
        found["Dependence"] = f"beta_N = {test.estimate:.3g}, with standard error {test.se:.2g}"
    return found


def origin(pricer: Pricer, book: Portfolio) -> tuple[str, ...]:
    """The book that was fitted, and this one if it is another."""
    lines = book_in_words(pricer)
    if pricer.book is not None:
        lines[0] = f"Fitted to {lines[0]}"
    if pricer.book is None or size_in_words(pricer.book) != size_in_words(book.record):
        lines.append(
            f"The exposure and claims beside the rates are of {size_in_words(book.record)}."
        )
    if not all(model.converged for model in pricer.regressions.values()):
        lines.append("THE FIT DID NOT CONVERGE.")
    return tuple(lines)


def how_to_read(grid: Grid, priced: str, correction: tuple[float, float] | None) -> Iterator[str]:
    """``correction`` is its range over the book."""
    pricer, outcome = grid.pricer, "loss" if priced == "premium" else "count"
    product = f"base {priced} × the {priced} relativity of each factor × exposure"
    yield f"Expected {outcome} = {product}{' × correction' * bool(correction)}."
    if correction:
        yield (
            f"The {priced} is not purely multiplicative: the correction runs from "
            f"{correction[0]:.4g} to {correction[1]:.4g} over these policies. Interpolate it "
            "geometrically at the policy's frequency, which is base frequency × the frequency "
            "relativity of each factor × exposure."
        )
    if pricer.loading is not None:
        yield f"The base {priced} includes the loading. Do not apply it again."
    if any(axis.key.kind == "points" for table in grid.tables for axis in table.axes.values()):
        yield "Between two points of a number, interpolate geometrically. Past the ends, keep them."
    if pairs := [table.layout.name for table in grid.tables if table.is_pair]:
        yield f"These multiply the relativities of their own two columns too: {joined(pairs)}."
    if imposed := [term.label for term in grid.terms if term.calls[0].relativities]:
        yield f"The relativities include those imposed by {joined(imposed)}."
    if any(term.kind == "credibility" for term in grid.terms):
        yield "In a credibility() term, a level that the fit did not see gets the mean."
    if isinstance(pricer, TwoPartPricer):
        if pricer.spec.dependent:
            yield "The base severity is the mean claim at a count of zero."
        if pricer.frequency.family.link == "logit":
            yield "For binomial counts, the frequency relativities are odds ratios."
        if pricer.paid_frequency is not None:
            yield "The frequency is of paid claims, without those closed at nil."
    if any(term.kind == "random" for term in pricer.terms):
        yield "The rates are for a new group: the re() effects are integrated out."
    yield from (note.message for note in pricer.narrow_intervals())
