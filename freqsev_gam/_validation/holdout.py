"""Judging premium models on a hold-out, or on every row in turn."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._arrays import Ints
from .._columns import column, levels
from .._errors import FreqSevError, Note, Notes, choice, counted, prefixed, warn_of, whole_number
from .._portfolio.portfolio import Portfolio, check_portfolio, subset
from .._premium.premium_model import PremiumModel, pricer_of
from .._premium.pricer import Pricer
from .._premium.regressions import Regressions
from .fits import Fits
from .outside import is_outside, outside_premiums, yearly_rates
from .scoring import TARGETS, Forecast, Outcomes, forecast
from .validation import Validation


def validate(
    models: object,
    test: Portfolio,
    *,
    target: str = "loss",
    power: float = 1.5,
    group: str | None = None,
) -> Validation:
    """Judge fitted models on rows that they have not seen.

    Parameters
    ----------
    models
        A result of ``fit_frequency_severity`` or ``fit_tweedie``, a dict of them by name, or a
        result of ``compare``. The dict may hold outside premiums too, for each row's own
        exposure: a column's name, arithmetic such as ``"rate * exposure"``, or an array.
    test
        A ``Portfolio`` of the held-out rows.
    target
        ``"loss"``; or ``"frequency"``, the claim count; or ``"severity"``, the total of a row's
        claims given their number, which then stands for the exposure. The loss of a book that
        has counts alone is its claim count.
    power
        Of the Tweedie deviance that judges the loss. It is the same for every model.
    group
        A column, such as a policy number, whose rows may be correlated. Intervals allow for it.

    Returns
    -------
    Validation
        The measures of each model, with lift tables and paired intervals.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> train, test = book.split()
    >>> held_out = fs.validate(fs.fit_frequency_severity(train, "s(driver_age)", "gender"), test)
    >>> held_out.table.columns.tolist()
    ['deviance', 'rmse', 'mae', 'mape', 'gini', 'predicted_to_actual', 'log_score']
    """
    check_portfolio("test", test)
    target, named = _checked_target(target, power, test), _named(models)
    forecasts = {
        name: forecast(name, model, test, target)
        if isinstance(model, PremiumModel)
        else _outside(name, model, test, target)
        for name, model in named.items()
    }
    fitted = {name: pricer_of(m) for name, m in named.items() if isinstance(m, PremiumModel)}
    warn_of(note for pricer in fitted.values() for note in pricer.absent_groups(test.data, True))
    warn_of(_loaded_for_a_cap(fitted, test, target))
    return _validation(test, forecasts, target, power, group)


def cross_validate(
    models: object,
    book: Portfolio,
    folds: int = 5,
    *,
    group: str | None = None,
    seed: int = 0,
    target: str = "loss",
    power: float = 1.5,
) -> Validation:
    """Predict each fold from the same models fitted anew to the other folds.

    Parameters
    ----------
    models
        As in ``validate``. They only say what to fit: all that they estimated is estimated again,
        a loading too. Outside premiums are taken as they are.
    book
        The ``Portfolio`` to divide.
    folds
        The number of folds, at least 2.
    group
        A column whose groups each stay in one fold. Intervals allow for it.
    seed
        Of the division into folds.
    target, power
        As in ``validate``.

    Returns
    -------
    Validation
        Of all the folds together.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> fs.cross_validate(model, book, folds=3).predictions.shape
    (3000, 1)
    """
    check_portfolio("book", book)
    target, named = _checked_target(target, power, book), _named(models)
    fold_of = assign_folds(book, folds, group, seed)
    fitted = {name: pricer_of(m) for name, m in named.items() if isinstance(m, PremiumModel)}
    forecasts = {
        name: Forecast(np.zeros(len(book)), np.zeros(len(book)))
        if name in fitted
        else _outside(name, given, book, target)
        for name, given in named.items()
    }
    fits = Fits({repr(name): pricer.spec for name, pricer in fitted.items()})
    for fold in range(folds):
        held_out, which = fold_of == fold, f"fold {fold + 1} of {folds} held out"
        test = subset(book, held_out)
        with prefixed(f"With {which}"):
            regressions = Regressions(subset(book, ~held_out), Notes(), test.data, final=False)
            refits = fits.fit(regressions, f"in the refit with {which}")
            for (name, pricer), refit in zip(fitted.items(), refits, strict=True):
                part = forecast(name, refit.rebalanced() if pricer.loading else refit, test, target)
                forecasts[name].expected[held_out] = part.expected
                forecasts[name].log_density[held_out] = part.log_density
    warn_of([*fits.notes(), *_loaded_for_a_cap(fitted, book, target)])
    return _validation(book, forecasts, target, power, group)


def assign_folds(book: Portfolio, folds: int, group: str | None, seed: int) -> Ints:
    """Each row's fold. The rows, or groups, with claims are spread evenly, being few."""
    folds = whole_number("folds", folds, 2)
    seed = whole_number("seed", seed, 0)
    units = np.arange(len(book)) if group is None else levels(column(book.data, group))[0]
    claimed = np.bincount(units, book.paid_counts) > 0
    if folds > len(claimed):
        noun = "row" if group is None else "group"
        raise FreqSevError(f"folds={folds} is more than the {counted(len(claimed), noun)}.")
    order = np.lexsort((np.random.default_rng(seed).permutation(len(claimed)), claimed))
    return np.argsort(order)[units] % folds


def _checked_target(target: str, power: float, book: Portfolio) -> str:
    if not isinstance(power, Real) or not 1 < float(power) < 2:
        raise FreqSevError(
            f"power={power!r} must lie between 1 and 2. For the Poisson or the gamma deviance, "
            "use target='frequency' or 'severity'."
        )
    target = choice("target", target, TARGETS)
    if book.amount is None and target == "loss":
        return "frequency"
    if target != "loss" and book.count is None:
        raise FreqSevError(f"The book has no counts to judge the {target} on. Name them as count=.")
    if target == "severity" and book.amount is None:
        raise FreqSevError("The book has no amounts to judge the severity on. Name them as total=.")
    return target


def _outside(name: str, given: object, book: Portfolio, target: str) -> Forecast:
    if target == "severity":
        raise FreqSevError(f"The premiums {name!r} have no severity. Leave them out.")
    premiums = outside_premiums(name, given, book)
    warn_of(yearly_rates(name, given, premiums, book))
    return Forecast.outside(premiums)


def _loaded_for_a_cap(fitted: Mapping[str, Pricer], book: Portfolio, target: str) -> Iterator[Note]:
    for name, pricer in fitted.items() if target != "frequency" and book.record.cap else ():
        if pricer.loading is not None and (cap := pricer.loading.book.cap_loading) > 1:
            yield Note(
                f"The premiums of {name!r} have a loading of {cap:.2f} for the losses above a cap, "
                "and are judged on capped losses. Judge it unloaded, or on a book with no cap."
            )


def _named(models: object) -> dict[str, object]:
    models = getattr(models, "models", models)
    named: dict[str, Any] = dict(models) if isinstance(models, Mapping) else {"model": models}
    for model in named.values() or [models]:
        if not (isinstance(model, PremiumModel) or (model is not models and is_outside(model))):
            raise FreqSevError(
                "Give a result of fit_frequency_severity, fit_tweedie or compare, or a dict of "
                f"models and outside premiums by name, not {type(model).__name__}. To judge one "
                "regression, give its model with target='frequency' or 'severity'."
            )
    return named


def _validation(
    book: Portfolio, forecasts: dict[str, Forecast], target: str, power: float, group: str | None
) -> Validation:
    outcomes = Outcomes.of(book, target, power)
    if target == "severity":
        paid = book.paid_counts > 0
        forecasts = {name: Forecast(*(x[paid] for x in both)) for name, both in forecasts.items()}
    groups = None if group is None else levels(column(outcomes.frame, group))[0]
    return Validation(target, power, outcomes, forecasts, groups)
