"""``search_terms``: from a portfolio and its candidate columns to a fitted premium model."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from .._columns import column, has_column, refuse_missing_together
from .._design.variables import Values
from .._errors import FreqSevError, Notes, flag, suggestion, whole_number
from .._families import Gamma, Poisson
from .._formula.calls import Call, call, checked_shapes
from .._formula.expression import expression
from .._formula.formula import Formula, quote
from .._formula.masking import SPANS
from .._gam.model import GAM
from .._parallel import progress_bar
from .._portfolio.portfolio import Portfolio, check_portfolio
from .._premium.fitting import fit_two_parts
from .._premium.formulas import count_column, rating_formula
from .._premium.frequency_severity import FrequencySeverity
from .._premium.premium_model import pricer_of
from .._premium.regressions import Regressions
from .._premium.specs import frequency_severity_spec
from .columns import Column, coded
from .laws import count_law, dependence_gain, sound
from .part import PAIR_ROUNDS, SINGLE_ROUNDS, search_part

Shapes = Mapping[str, str | Sequence[str]]


@dataclass(frozen=True, eq=False, repr=False)
class TermSearch:
    """The result of ``search_terms``.

    Attributes
    ----------
    model
        The fitted premium model.
    frequency, severity
        Its rating terms, to edit and give to ``fit_frequency_severity`` with ``options``.
    path
        A row for each ``step`` of each ``part``. A term's ``gain`` is the log of its Bayes factor:
        a column's beside the other columns, and a pair's beside all that came before it. A count
        family's is in log likelihood.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(6000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> found = fs.search_terms(book, ["area", "driver_age"])
    >>> again = fs.fit_frequency_severity(book, found.frequency, found.severity, **found.options)
    >>> again.frequency.aic == found.model.frequency.aic
    True
    """

    model: FrequencySeverity
    frequency: str
    severity: str
    path: pd.DataFrame

    @property
    def options(self) -> dict[str, object]:
        """The other arguments with which ``fit_frequency_severity`` gives this model."""
        spec = pricer_of(self.model).spec
        chosen = {
            "count_family": self.model.frequency.family.name,
            "dependent": self.model.dependent,
        }
        return chosen | {"robust": True} | ({"cluster": spec.cluster} if spec.cluster else {})

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        steps = [f"{part:<10} {gain:9.1f}  {step}" for part, step, gain in self.path.to_numpy()]
        return "\n".join(
            [
                f"frequency  {self.frequency}\nseverity   {self.severity}\noptions    {options}\n",
                f"{'part':<10} {'gain':>9}  step",
                *steps,
            ]
        )


def search_terms(
    book: Portfolio,
    columns: Sequence[str],
    *,
    shapes: Shapes | None = None,
    pairs: bool = True,
    seed: int = 0,
    cluster: str | None = None,
    progress: bool | None = None,
) -> TermSearch:
    """Choose the terms of the frequency and the severity, the count family, and whether to keep
    beta_N.

    A number may become a line or a curve, on its own scale or its log's, with jumps or a step. A
    factor with thin levels gets credibility. Two columns may get a pair or a map. The fits are
    robust, and see no rows but the book's.

    Parameters
    ----------
    book
        The ``Portfolio``. Keep any hold-out out of it. With counts alone, it gets a frequency.
    columns
        The candidates. Write ``"C(zone)"`` for a column whose numbers are codes, and
        ``"age(birth, start)"`` for the time between two dates.
    shapes
        Such as ``{"bm": "increasing"}``. Such a column is a smooth of that shape, or is left out.
        It is in no pair, which could undo the shape.
    pairs
        Whether to look for pairs and maps.
    seed
        The search draws no random numbers, so every seed gives the same model.
    cluster
        As in ``fit_gam``. Give it for a panel, whose repeated rows would pass for more evidence.
    progress
        Whether to show a bar. By default, in terminals and notebooks.

    Returns
    -------
    TermSearch
        The ``model``, its two formulas, and the ``path``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(20_000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> fs.search_terms(book, ["policy_id", "driver_age"]).frequency
    's(driver_age)'
    """
    check_portfolio("book", book)
    count_column(book)
    pairs, _ = flag("pairs", pairs), whole_number("seed", seed, 0)
    spec = frequency_severity_spec(
        book, "1", "1", False, Poisson(), Gamma(), "REML", None, True, cluster, False, None
    )
    candidates = _candidates(book, columns)
    wanted = _shapes(shapes, candidates)

    most_fits = 2 * (1 + SINGLE_ROUNDS + PAIR_ROUNDS) + 1
    with Notes() as notes, progress_bar(most_fits, "fit", progress) as bar:
        trials = Regressions(book, Notes(), final=False)

        def counting(fit: Callable[[Formula], GAM]) -> Callable[[Formula], GAM]:
            return lambda formula: (fit(formula), bar.update())[0]

        of_counts, of_sizes = _coded(book, candidates, wanted)
        for each in (each for each in of_counts if not each.is_usable):
            purpose = " for a shape" * bool(each.shapes)
            notes.add(
                f"Column {each.name!r} has too few distinct values{purpose}, and was not tried."
            )
        frequency = search_part(
            of_counts, counting(lambda terms: trials.frequency(terms, Poisson(), spec)), pairs
        )
        found, of_severity = replace(spec, frequency=frequency.formula), []
        if book.amount is not None:
            severity = search_part(
                of_sizes, counting(lambda terms: trials.severity(terms, Gamma(), spec)), pairs
            )
            found, of_severity = replace(found, severity=severity.formula), severity.steps
        family, gain = count_law(frequency.last_fit)
        of_dependence = dependence_gain(found, replace(trials, notes=notes))
        found = replace(found, count_family=family, dependent=of_dependence > 0)
        spec = sound(found, trials)
        model = FrequencySeverity(fit_two_parts(spec, replace(trials, notes=notes, final=True)))

    steps = [("frequency", *step) for step in frequency.steps]
    steps += [("frequency", f"count_family={family.name!r}", gain)] * (gain > 0)
    steps += [("severity", *step) for step in of_severity]
    steps += [("severity", "add beta_N", of_dependence)] * found.dependent
    unsound = "for premiums that balance and have a variance"
    if spec.dependent != found.dependent:
        steps.append(("severity", f"drop beta_N, {unsound}", -of_dependence))
    if spec.count_family != family:
        steps.append(("frequency", f"count_family='poisson', {unsound}", -gain))
    path = pd.DataFrame(steps, columns=["part", "step", "gain"])
    return TermSearch(model, str(spec.frequency), str(spec.severity), path)


def _candidates(book: Portfolio, columns: Sequence[str]) -> dict[str, Call]:
    """Each name, and the call that reads it. A number's gaps are a further candidate."""
    if (
        isinstance(columns, str)
        or not isinstance(columns, Iterable)
        or not len(given := [*columns])
    ):
        raise FreqSevError("columns takes a list of one or more names, such as ['age', 'zone'].")
    terms = {}
    for entry in given:
        term = call(candidate_term(entry, partial(has_column, book.data)))
        terms[term.arguments[0]] = term
        for name in term.columns:
            if str(column(book.data, name).name) in (book.count, book.amount):
                raise FreqSevError(
                    f"{name!r} is not known when a policy is priced. Take it out of the "
                    "candidates; the search tries beta_N by itself."
                )
    texts = [f"C({text})" if term.function else text for text, term in terms.items()]
    formula = rating_formula(" + ".join(texts), book, "frequency")
    refuse_missing_together(book.data, formula.required_columns)
    return {expression(each.arguments[0]).label: each for each in formula.calls}


def candidate_term(entry: object, is_column: Callable[[str], bool]) -> str:
    """A candidate as a formula spells it."""
    text = str(entry)
    if not is_column(text) and re.fullmatch(r"C\(.+\)", text):
        return f"C({candidate_term(text[2:-1].strip('`'), is_column)})"
    is_span = not is_column(text) and re.fullmatch(rf"({'|'.join(SPANS)})\(.+,.+\)", text)
    return text if is_span else quote(text)


def _coded(
    book: Portfolio, candidates: Mapping[str, Call], shapes: Mapping[str, tuple[str, ...]]
) -> tuple[list[Column], list[Column]]:
    """The candidates in all the rows, and in those with claims."""
    rows, of_claims = Values(book.data), Values(book.data.iloc[book.paid_counts > 0])
    every, claimed = [], []
    for name, term in candidates.items():
        whole = coded(name, term, rows, shapes.get(name, ()))
        part = coded(name, term, of_claims, whole.shapes, whole)
        every.append(replace(whole, is_thin=part.size < whole.size))
        claimed.append(replace(part, is_thin=part.size < whole.size))
    return every, claimed


def _shapes(shapes: Shapes | None, candidates: Mapping[str, Call]) -> dict[str, tuple[str, ...]]:
    if not isinstance(shapes, Mapping | None):
        raise FreqSevError("shapes= takes a dict by column, such as {'bm': 'increasing'}.")
    found = {str(x): checked_shapes(f"For {x!r}", shape) for x, shape in (shapes or {}).items()}
    for name in found.keys() - candidates.keys():
        raise FreqSevError(
            f"shapes= names {name!r}, which is no candidate. {suggestion(name, candidates)}"
        )
    return found
