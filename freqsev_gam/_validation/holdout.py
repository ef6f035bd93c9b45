"""Judging premium models on a hold-out, or on every row in turn."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._arrays import Ints
from .._columns import column, levels
from .._errors import FreqSevError, Notes, choice, counted, prefixed, warn_of, whole_number
from .._portfolio.portfolio import Portfolio, check_portfolio, subset
from .._premium.premium_model import PremiumModel, pricer_of
from .._premium.regressions import Regressions
from .fits import Fits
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
        result of ``compare``.
    test
        A ``Portfolio`` of the held-out rows.
    target
        ``"loss"``; or ``"frequency"``, the claim count; or ``"severity"``, the total of a row's
        claims given their number, which then stands for the exposure.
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
    target = _checked_target(target, power)
    named = _named(models)
    forecasts = {name: forecast(name, model, test, target) for name, model in named.items()}
    warn_of(note for m in named.values() for note in pricer_of(m).absent_groups(test.data, True))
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
        As in ``validate``. They only say what to fit: all that they estimated is estimated again.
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
    target, named = _checked_target(target, power), _named(models)
    fold_of = assign_folds(book, folds, group, seed)
    forecasts = {name: Forecast(np.zeros(len(book)), np.zeros(len(book))) for name in named}
    fits = Fits({repr(name): pricer_of(model).spec for name, model in named.items()})
    for fold in range(folds):
        held_out, which = fold_of == fold, f"fold {fold + 1} of {folds} held out"
        test = subset(book, held_out)
        with prefixed(f"With {which}"):
            regressions = Regressions(subset(book, ~held_out), Notes(), test.data, final=False)
            refits = fits.fit(regressions, f"in the refit with {which}")
            for name, refit in zip(named, refits, strict=True):
                part = forecast(name, refit, test, target)
                forecasts[name].expected[held_out] = part.expected
                forecasts[name].log_density[held_out] = part.log_density
    warn_of(fits.notes())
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


def _checked_target(target: str, power: float) -> str:
    if not isinstance(power, Real) or not 1 < float(power) < 2:
        raise FreqSevError(
            f"power={power!r} must lie between 1 and 2. For the Poisson or the gamma deviance, "
            "use target='frequency' or 'severity'."
        )
    return choice("target", target, TARGETS)


def _named(models: object) -> dict[str, PremiumModel]:
    models = getattr(models, "models", models)
    named: dict[str, Any] = dict(models) if isinstance(models, Mapping) else {"model": models}
    for model in named.values() or [models]:
        if not isinstance(model, PremiumModel):
            raise FreqSevError(
                "Give a result of fit_frequency_severity, fit_tweedie or compare, or a dict of "
                f"models by name, not {type(model).__name__}. To judge one regression, give its "
                "model with target='frequency' or 'severity'."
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
