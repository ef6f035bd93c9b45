"""``compare``: fitting the six models, and judging them on a hold-out."""

from collections.abc import Mapping
from dataclasses import replace

from .._arrays import Floats, Mask
from .._errors import FreqSevError, Notes, prefixed
from .._families import Family
from .._portfolio.portfolio import Portfolio, check_portfolio, held_out_rows, subset
from .._premium.fitting import informative_rows
from .._premium.formulas import merged
from .._premium.regressions import Regressions
from .._premium.specs import (
    FrequencySeveritySpec,
    Spec,
    TweedieSpec,
    frequency_severity_spec,
    tweedie_spec,
)
from .._premium.thin_data import as_glm
from .comparison import Comparison, fit_table, reading_notes
from .fits import Fits
from .holdout import validate
from .outside import is_outside, outside_premiums
from .rivals import Rivals


def compare(
    book: Portfolio,
    formula: str | None = None,
    *,
    frequency: str | None = None,
    severity: str | None = None,
    tweedie: str | None = None,
    test: Portfolio | None = None,
    test_size: float | None = 1 / 3,
    group: str | None = None,
    seed: int = 0,
    count_family: str | Family = "poisson",
    severity_family: str | Family = "gamma",
    method: str = "REML",
    power: float | None = None,
    exposure_as: str = "weight",
    max_count: int | None = None,
    robust: bool = False,
    cluster: str | None = None,
    select: bool = False,
    by: str | None = None,
    at: object = None,
    outside: str | Mapping[str, object] | None = None,
    dispersion_formula: str | None = None,
) -> Comparison:
    """Fit the independent, dependent and Tweedie models, each as a GLM and as a GAM.

    A GLM is its GAM with each smooth made linear. Rating cells have no dependent models. Counts
    alone have a frequency GLM and GAM, and amounts alone the Tweedie ones.

    Parameters
    ----------
    book
        The ``Portfolio`` to fit.
    formula
        The rating terms of every part.
    frequency, severity, tweedie
        The terms of one part, in place of ``formula``. With no ``formula``, the Tweedie model has
        the terms of both the others.
    test
        A ``Portfolio`` of the rows on which to judge the models.
    test_size, group, seed
        With no ``test``, the models are fitted to the whole book, and are judged by fitting them a
        second time with this share held out (see ``Portfolio.split``). ``test_size=None`` skips
        that. With either kind of hold-out, the intervals allow for ``group``, as in ``validate``.
    count_family, severity_family, method, max_count, power, exposure_as, robust, cluster, select
        As in ``fit_frequency_severity`` and ``fit_tweedie``.
    by, at
        Hold out the rows from then on, as in ``Portfolio.split``, and not a share at random.
    outside
        Premiums to judge beside the models, such as the current rates: a column, or a dict of them
        by name as in ``validate``. An array is for the rows of ``test``, or else of the book.
    dispersion_formula
        The terms of the log dispersion, in the severity and the Tweedie models.

    Returns
    -------
    Comparison
        The models, a table of them, and the hold-out.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> result = fs.compare(book, "s(driver_age)", power=1.5)
    >>> result.table.index.tolist()[:4]
    ['independent GLM', 'independent GAM', 'dependent GLM', 'dependent GAM']
    """
    check_portfolio("book", book)
    frequency, severity = (formula if own is None else own for own in (frequency, severity))
    two_part = one_part = None
    options = robust, cluster, select, dispersion_formula
    if book.count is not None:
        if frequency is None or (severity is None and book.amount is not None):
            raise FreqSevError("Give a formula, or both frequency= and severity=.")
        families = count_family, severity_family
        two_part = frequency_severity_spec(
            book, frequency, severity, True, *families, method, max_count, *options
        )
    elif (frequency, severity) != (formula, formula) or formula is tweedie is None:
        raise FreqSevError("The book has no counts, so give the terms as formula= or tweedie=.")
    if book.amount is not None:
        terms = formula if tweedie is None else tweedie
        if terms is None:
            assert two_part is not None
            terms = str(merged(two_part.frequency, two_part.severity))
        one_part = tweedie_spec(book, terms, power, exposure_as, method, *options)
    elif tweedie is not None:
        raise FreqSevError(
            "The book has no amounts, so it has no Tweedie model. Leave out tweedie=."
        )

    train, rows = book, None
    if by is not None or at is not None:
        if test is not None or test_size is None:
            raise FreqSevError("by= and at= make the hold-out. Leave out any other.")
        rows = held_out_rows(book, test_size, seed, None, by, at)
    elif test is not None:
        check_portfolio("test", test)
    elif test_size is not None:
        rows = held_out_rows(book, test_size, seed, group, None, None)
    if rows is not None:
        train, test = subset(book, ~rows), subset(book, rows)
    others = _outside(outside, book, test, rows)
    with Notes() as warnings:
        specs = _specifications(two_part, one_part, Regressions(train, warnings))
        for name in others.keys() & specs.keys():
            raise FreqSevError(f"outside= has {name!r}, which is a model's name. Choose another.")
        fits = Fits({f"the {name}": spec for name, spec in specs.items()})
        held_out = test.data if test is not None and train is book else None
        found = fits.fit(Regressions(book, Notes(), held_out), f"on all {len(book):,} rows")
        models = judged = dict(zip(specs, found, strict=True))
        if test is not None and train is not book:
            which = f"in the hold-out's refit to {len(train):,} rows, which is not returned"
            with prefixed(
                f"With {len(test) / len(book):.0%} held out", "To skip that, pass test_size=None."
            ):
                found = fits.fit(Regressions(train, Notes(), test.data, final=False), which)
            judged = dict(zip(specs, found, strict=True))
        warnings.extend(fits.notes())

    validation = rivals = None
    if test is not None:
        common_power = getattr(judged.get("Tweedie GAM"), "power", 1.5)
        validation = validate(judged | others, test, power=common_power, group=group)
        rivals = Rivals.of(validation, judged, train, group)
    notes = reading_notes(models, rivals, book, len(train))
    messages = tuple(note.message for note in warnings)
    return Comparison(fit_table(models, validation), models, validation, notes, messages, rivals)


def _outside(
    given: object, book: Portfolio, test: Portfolio | None, rows: Mask | None
) -> dict[str, str | Floats]:
    """The outside premiums of the held-out rows, checked before any fit."""
    if given is None:
        return {}
    if test is None:
        raise FreqSevError("outside= is judged on held-out rows. Give test= or test_size=.")
    named = (
        given
        if isinstance(given, Mapping)
        else {given if isinstance(given, str) else "outside": given}
    )
    found: dict[str, str | Floats] = {}
    for name, each in named.items():
        if not is_outside(each):
            raise FreqSevError(f"outside= takes columns or arrays, not {type(each).__name__}.")
        is_whole = rows is not None and not isinstance(each, str)
        premiums = outside_premiums(name, each, book if is_whole else test)
        found[name] = each if isinstance(each, str) else premiums[rows] if is_whole else premiums
    return found


def _specifications(
    two_part: FrequencySeveritySpec | None, one_part: TweedieSpec | None, train: Regressions
) -> dict[str, Spec]:
    book, specs = train.book, dict[str, Spec]()
    either = two_part or one_part
    spread = as_glm(either.dispersion, book) if either and either.dispersion else None
    if two_part is not None:
        linear = as_glm(two_part.frequency, book), as_glm(two_part.severity, book)
        glm = replace(two_part, frequency=linear[0], severity=linear[1], dispersion=spread)
        for kind in _two_part_kinds(two_part, train):
            specs[f"{kind} GLM"] = replace(glm, dependent=kind == "dependent")
            specs[f"{kind} GAM"] = replace(two_part, dependent=kind == "dependent")
    if one_part is not None:
        specs["Tweedie GLM"] = replace(
            one_part, formula=as_glm(one_part.formula, book), dispersion=spread
        )
        specs["Tweedie GAM"] = one_part
    return specs


def _two_part_kinds(spec: FrequencySeveritySpec, train: Regressions) -> list[str]:
    if train.book.amount is None:
        return ["frequency"]
    if train.book.rows == "cells":
        return ["independent"]
    if informative_rows(train.book, spec.max_count):
        return ["independent", "dependent"]
    train.notes.add(
        f"The fitted rows with claims all have the same count in {train.book.count!r}, so "
        "beta_N cannot be estimated. The two dependent models are left out."
    )
    return ["independent"]
