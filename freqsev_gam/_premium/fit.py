"""``fit_frequency_severity`` and ``fit_tweedie``, the public ways to a premium model."""

from .._errors import Notes
from .._families import Family
from .._portfolio.portfolio import Portfolio, check_portfolio
from .fitting import fit_one_part, fit_two_parts
from .frequency_severity import FrequencySeverity
from .regressions import Regressions
from .specs import frequency_severity_spec, tweedie_spec
from .tweedie import TweediePremium


def fit_frequency_severity(
    book: Portfolio,
    frequency: str,
    severity: str | None = None,
    *,
    dependent: bool = True,
    count_family: str | Family = "poisson",
    severity_family: str | Family = "gamma",
    method: str = "REML",
    max_count: int | None = None,
    robust: bool = False,
    cluster: str | None = None,
    select: bool = False,
    dispersion_formula: str | None = None,
) -> FrequencySeverity:
    """Fit the number of claims, and the average claim given that number.

    Parameters
    ----------
    book
        The ``Portfolio``, which supplies the response and the exposure. If it has counts alone,
        only the frequency is fitted.
    frequency, severity
        The rating terms of each regression, such as ``"area + s(age)"``. Left out, the severity
        has the frequency's. An ``offset()`` in a formula that both share goes in the frequency.
    dependent
        Whether the mean claim is ``mu * exp(beta_N * N)``, or just ``mu``. For rating cells it is
        always just ``mu``.
    count_family
        ``"poisson"``, ``"negbin"``, ``"zip"`` or ``"binomial"``, or a family object.
    severity_family
        ``"gamma"`` or ``"inverse_gaussian"``.
    method
        ``"REML"``, ``"GCV"`` or ``"ML"``.
    max_count
        Makes the mean claim ``mu * exp(beta_N * min(N, max_count))``, in the fit and in the
        premium. Every moment is then finite. The count itself is not capped.
    robust, cluster, select
        As in ``fit_gam``: for real claims, correlated rows, and smooths that can shrink away.
    dispersion_formula
        The terms of the log dispersion of a claim, as in ``fit_gam``.

    Returns
    -------
    FrequencySeverity
        The fitted premium model.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> model.predict(cars.head()).columns.tolist()
    ['expected_count', 'severity', 'correction', 'expected_loss', 'variance', 'pure_premium']
    """
    check_portfolio("book", book)
    spec = frequency_severity_spec(
        book,
        frequency,
        severity,
        dependent,
        count_family,
        severity_family,
        method,
        max_count,
        robust,
        cluster,
        select,
        dispersion_formula,
    )
    with Notes() as notes:
        return FrequencySeverity(fit_two_parts(spec, Regressions(book, notes)))


def fit_tweedie(
    book: Portfolio,
    formula: str,
    *,
    power: float | None = None,
    exposure_as: str = "weight",
    method: str = "REML",
    robust: bool = False,
    cluster: str | None = None,
    select: bool = False,
    dispersion_formula: str | None = None,
) -> TweediePremium:
    """Fit the aggregate loss with one Tweedie regression.

    Parameters
    ----------
    book
        The ``Portfolio``, which supplies the response and the exposure.
    formula
        The rating terms, such as ``"area + s(age)"``.
    power
        The variance power, between 1 and 2. Left out, it is estimated.
    exposure_as
        ``"weight"`` models the loss per unit of exposure, with exposure as the weight: a policy is
        then the sum of its parts of a year. ``"offset"`` models the total with a log exposure
        offset, which leans on the short policies and can miss the level of the losses.
    method
        ``"REML"``, ``"GCV"`` or ``"ML"``.
    robust, cluster, select
        As in ``fit_gam``: for real claims, correlated rows, and smooths that can shrink away.
    dispersion_formula
        The terms of the log dispersion, as in ``fit_gam``.

    Returns
    -------
    TweediePremium
        The fitted premium model.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> 1 < fs.fit_tweedie(book, "gender + s(driver_age)").power < 2
    True
    """
    check_portfolio("book", book)
    options = method, robust, cluster, select, dispersion_formula
    spec = tweedie_spec(book, formula, power, exposure_as, *options)
    with Notes() as notes:
        return TweediePremium(fit_one_part(spec, Regressions(book, notes)))
