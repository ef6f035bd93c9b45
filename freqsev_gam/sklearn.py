"""scikit-learn estimators for the GAM and the premium models.

``X`` is a data frame, or an array whose columns are named ``x0``, ``x1`` and so on. The exposure is
one of its columns, so it follows its rows through every split. A formula gives the terms alone;
left out, it has every other column, with a smooth for each number that takes over 10 values. After
``fit``, ``model_`` is the result that the package's own functions take.
"""

from typing import Any, Self

import pandas as pd
from numpy.typing import ArrayLike

from ._arrays import Floats
from ._columns import as_frame, free_name, holds_numbers
from ._errors import FreqSevError
from ._families import Family, as_family
from ._formula.formula import parse_formula, quote
from ._gam.fit import fit_gam
from ._gam.prepare import Smoothing
from ._portfolio.portfolio import NilClaims, Portfolio
from ._premium.fit import fit_frequency_severity, fit_tweedie

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils import validation
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'freqsev_gam.sklearn needs scikit-learn: pip install "freqsev-gam[sklearn]".'
    ) from error

__all__ = ["FrequencySeverityRegressor", "GAMRegressor", "TweediePremiumRegressor"]

_FEW_VALUES = 10


class _Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """From scikit-learn's arguments to a data frame and a formula."""

    exposure: str | None
    cluster: str | None

    def _frame(self, X: Any, *, fitting: bool = False) -> pd.DataFrame:
        if not fitting:
            validation.check_is_fitted(self, "model_")
        # A frame keeps its types, so that text and categories stay factors.
        typed = hasattr(X, "columns")
        least = 2 if fitting else 1
        X = validation.validate_data(
            self, X, reset=fitting, skip_check_array=typed, ensure_min_samples=least
        )
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(self.n_features_in_)])
        return (as_frame(X) if typed else pd.DataFrame(X)).set_axis(list(names), axis=1)

    def _terms(self, formula: str | None, frame: pd.DataFrame) -> str:
        if formula is not None:
            if parse_formula(formula).response is not None:
                raise FreqSevError(
                    f"The formula {formula!r} has a response, but y is the response here. "
                    "Give the terms alone, without '~'."
                )
            return formula
        terms = [
            f"s({quote(name)})" if holds_numbers(x) and x.nunique() > _FEW_VALUES else quote(name)
            for name, x in frame.items()
            if name not in (self.exposure, self.cluster)
        ]
        return " + ".join(terms) or "1"


class GAMRegressor(_Regressor):
    """``fit_gam`` as an estimator. ``predict`` gives the mean at each row's exposure.

    Parameters
    ----------
    formula
        The terms alone, with no response. Left out, it has every column but the exposure, with a
        smooth for each number that takes over 10 values.
    exposure
        The name of the column of ``X`` that holds the exposure.
    family, method, sp
        As in ``fit_gam``.
    robust, cluster, select, dispersion_formula
        As in ``fit_gam``. ``cluster`` names a column of ``X``, which is then no default term.

    Attributes
    ----------
    model_
        After ``fit``, the ``GAM``.

    Examples
    --------
    >>> from freqsev_gam.sklearn import GAMRegressor
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> X, y = cars[["driver_age", "exposure"]], cars["claim_count"]
    >>> GAMRegressor(family="poisson", exposure="exposure").fit(X, y).predict(X).shape
    (3000,)
    """

    def __init__(
        self,
        formula: str | None = None,
        *,
        family: str | Family = "gaussian",
        exposure: str | None = None,
        method: str = "REML",
        sp: Smoothing | None = None,
        robust: bool = False,
        cluster: str | None = None,
        select: bool = False,
        dispersion_formula: str | None = None,
    ) -> None:
        self.formula = formula
        self.family = family
        self.exposure = exposure
        self.method = method
        self.sp = sp
        self.robust = robust
        self.cluster = cluster
        self.select = select
        self.dispersion_formula = dispersion_formula

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the regression.

        Parameters
        ----------
        X
            A data frame, or an array whose columns are named ``x0``, ``x1`` and so on.
        y
            The response, matched to the rows by position.
        sample_weight
            Weights divide the dispersion. As is usual in scikit-learn, a zero drops its row.

        Returns
        -------
        self
            The estimator, with the fit in ``model_``.
        """
        frame = self._frame(X, fitting=True)
        target, response = _target(frame, y), free_name(frame, "y")
        formula = f"{response} ~ {self._terms(self.formula, frame)}"
        frame, weights = frame.assign(**{response: target}), None
        if sample_weight is not None:
            weights = _per_row(frame, sample_weight, "sample_weight")
            if not weights.any():
                raise FreqSevError("Every sample weight is zero, which leaves no rows to fit.")
            frame, weights = frame[weights != 0], weights[weights != 0]
        self.model_ = fit_gam(
            formula,
            frame,
            self.family,
            method=self.method,
            exposure=self.exposure,
            weights=weights,
            sp=self.sp,
            robust=self.robust,
            cluster=self.cluster,
            select=self.select,
            dispersion_formula=self.dispersion_formula,
        )
        return self

    def predict(self, X: Any) -> Floats:
        """The mean at each row's exposure.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` was given.

        Returns
        -------
        numpy.ndarray
            One value for each row.
        """
        frame = self._frame(X)
        return self.model_.predict(frame).to_numpy(copy=True)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = as_family(self.family).link != "identity"
        return tags


class _PremiumRegressor(_Regressor):
    """``y`` is each row's total loss."""

    def predict(self, X: Any) -> Floats:
        """The expected loss at each row's exposure.

        Parameters
        ----------
        X
            Rows with the columns that ``fit`` was given.

        Returns
        -------
        numpy.ndarray
            One value for each row.
        """
        frame = self._frame(X)
        return self.model_.predict(frame)["expected_loss"].to_numpy(copy=True)

    def _book(
        self, frame: pd.DataFrame, counts: Floats, totals: Floats, nil_claims: NilClaims = "error"
    ) -> Portfolio:
        count, total = free_name(frame, "claim_count"), free_name(frame, "y")
        data = frame.assign(**{count: counts, total: totals})
        return Portfolio(
            data, count=count, total=total, exposure=self.exposure, nil_claims=nil_claims
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


class FrequencySeverityRegressor(_PremiumRegressor):
    """``fit_frequency_severity`` as an estimator.

    Parameters
    ----------
    frequency, severity
        The rating terms. Left out, the frequency's are chosen as in ``GAMRegressor``, and the
        severity has the frequency's.
    exposure
        The name of the column of ``X`` that holds the exposure.
    dependent, count_family, severity_family, method, max_count
        As in ``fit_frequency_severity``.
    nil_claims
        As in ``Portfolio``.
    robust, cluster, select, dispersion_formula
        As in ``fit_gam``. ``cluster`` names a column of ``X``, which is then no default term.

    Attributes
    ----------
    model_
        After ``fit``, the ``FrequencySeverity``.

    Examples
    --------
    >>> from freqsev_gam.sklearn import FrequencySeverityRegressor
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> X, y = cars[["driver_age", "exposure"]], cars["claim_total"]
    >>> estimator = FrequencySeverityRegressor(exposure="exposure")
    >>> estimator.fit(X, y, claim_count=cars["claim_count"]).predict(X).shape
    (3000,)
    """

    def __init__(
        self,
        frequency: str | None = None,
        severity: str | None = None,
        *,
        exposure: str | None = None,
        dependent: bool = True,
        count_family: str | Family = "poisson",
        severity_family: str | Family = "gamma",
        method: str = "REML",
        max_count: int | None = None,
        nil_claims: NilClaims = "error",
        robust: bool = False,
        cluster: str | None = None,
        select: bool = False,
        dispersion_formula: str | None = None,
    ) -> None:
        self.frequency = frequency
        self.severity = severity
        self.exposure = exposure
        self.dependent = dependent
        self.count_family = count_family
        self.severity_family = severity_family
        self.method = method
        self.max_count = max_count
        self.nil_claims = nil_claims
        self.robust = robust
        self.cluster = cluster
        self.select = select
        self.dispersion_formula = dispersion_formula

    def fit(self, X: Any, y: ArrayLike, claim_count: ArrayLike | None = None) -> Self:
        """Fit the number of claims, and the average claim given that number.

        Parameters
        ----------
        X
            A data frame, or an array whose columns are named ``x0``, ``x1`` and so on.
        y
            Each row's total loss.
        claim_count
            Each row's number of claims, which is required. It is an outcome, and so stays out of X.

        Returns
        -------
        self
            The estimator, with the fit in ``model_``.
        """
        frame = self._frame(X, fitting=True)
        totals = _target(frame, y)
        if claim_count is None:
            raise FreqSevError(
                "The fit needs each row's number of claims: fit(X, y, claim_count=counts), or "
                "params={'claim_count': counts} in cross_val_score."
            )
        counts = _per_row(frame, claim_count, "claim_count")
        self.model_ = fit_frequency_severity(
            self._book(frame, counts, totals, self.nil_claims),
            self._terms(self.frequency, frame),
            self.severity,
            dependent=self.dependent,
            count_family=self.count_family,
            severity_family=self.severity_family,
            method=self.method,
            max_count=self.max_count,
            robust=self.robust,
            cluster=self.cluster,
            select=self.select,
            dispersion_formula=self.dispersion_formula,
        )
        return self


class TweediePremiumRegressor(_PremiumRegressor):
    """``fit_tweedie`` as an estimator.

    Parameters
    ----------
    formula
        The rating terms. Left out, they are chosen as in ``GAMRegressor``.
    exposure
        The name of the column of ``X`` that holds the exposure.
    power, exposure_as, method
        As in ``fit_tweedie``.
    robust, cluster, select, dispersion_formula
        As in ``fit_gam``. ``cluster`` names a column of ``X``, which is then no default term.

    Attributes
    ----------
    model_
        After ``fit``, the ``TweediePremium``.

    Examples
    --------
    >>> from freqsev_gam.sklearn import TweediePremiumRegressor
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> X, y = cars[["driver_age", "exposure"]], cars["claim_total"]
    >>> TweediePremiumRegressor(exposure="exposure", power=1.5).fit(X, y).predict(X).shape
    (3000,)
    """

    def __init__(
        self,
        formula: str | None = None,
        *,
        exposure: str | None = None,
        power: float | None = None,
        exposure_as: str = "weight",
        method: str = "REML",
        robust: bool = False,
        cluster: str | None = None,
        select: bool = False,
        dispersion_formula: str | None = None,
    ) -> None:
        self.formula = formula
        self.exposure = exposure
        self.power = power
        self.exposure_as = exposure_as
        self.method = method
        self.robust = robust
        self.cluster = cluster
        self.select = select
        self.dispersion_formula = dispersion_formula

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the aggregate loss with one Tweedie regression.

        Parameters
        ----------
        X
            A data frame, or an array whose columns are named ``x0``, ``x1`` and so on.
        y
            Each row's total loss.

        Returns
        -------
        self
            The estimator, with the fit in ``model_``.
        """
        frame = self._frame(X, fitting=True)
        totals = _target(frame, y)
        self.model_ = fit_tweedie(
            self._book(frame, (totals > 0).astype(float), totals),
            self._terms(self.formula, frame),
            power=self.power,
            exposure_as=self.exposure_as,
            method=self.method,
            robust=self.robust,
            cluster=self.cluster,
            select=self.select,
            dispersion_formula=self.dispersion_formula,
        )
        return self


def _target(frame: pd.DataFrame, y: ArrayLike) -> Floats:
    return _per_row(frame, validation.column_or_1d(y, warn=True), "y")


def _per_row(frame: pd.DataFrame, values: ArrayLike, role: str) -> Floats:
    """Matched to the rows by position, as scikit-learn does, and never by index."""
    array = validation.check_array(values, ensure_2d=False, dtype=float, input_name=role)
    if array.shape != (len(frame),):
        raise FreqSevError(
            f"{role} has shape {array.shape}, but X has {len(frame):,} rows. Give one value a row."
        )
    return array
