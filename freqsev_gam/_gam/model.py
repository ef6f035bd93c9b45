"""The fitted model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._columns import as_frame
from .._design.variables import Values
from .._errors import FreqSevError, check_level, choice, suggestion, warn_of
from .._families import Family
from .._pickles import Stamped
from .._summary import Summary
from . import diagnostics, prepare, tables
from .fitting import with_response
from .predictor import Predictor, absent_groups, random_terms, reported_matrix, reporting_map
from .prepare import PerRow
from .regression import Regression
from .state import Convergence
from .summary import describe

_KINDS = ("response", "link", "rate", "dispersion")


@dataclass(frozen=True, eq=False, repr=False)
class GAM(Stamped):
    """A fitted regression, as ``fit_gam`` returns it.

    Attributes
    ----------
    formula, family, method, n_obs
        What was fitted, and to how many rows.
    coef, se, aliased
        The parametric coefficients, their standard errors, and the columns left out.
    sp, edf, scale, variance_components
        The smoothing parameters, degrees of freedom, dispersion and ``re()`` variances.
    dispersion_formula, dispersion_model
        The terms of the log dispersion and its own regression, or None.
    fitted
        The means of the fitted rows.
    deviance, null_deviance, deviance_explained, r2_adjusted, loglik, aic, bic, criterion
        Measures of the fit.
    converged, convergence
        Whether the fit reached its optimum, and the details.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> model.predict_interval(cars.head()).columns.tolist()
    ['fit', 'se', 'lower', 'upper']
    """

    _fit: Regression

    # What was fitted

    @property
    def formula(self) -> str:
        return str(self._fit.formula)

    @property
    def family(self) -> Family:
        """With what was estimated: ``.power``, ``.theta`` or ``.zero_probability``."""
        return self._fit.estimates.family

    @property
    def method(self) -> str:
        return self._fit.recipe.method

    @property
    def robust(self) -> bool:
        """Whether the smoothing and the covariance go by the variance that the data show."""
        return self._fit.recipe.robust

    @property
    def n_obs(self) -> int:
        return self._fit.statistics.n_obs

    # Estimates

    @property
    def coef(self) -> pd.Series:
        """The parametric coefficients."""
        names, rows = self._fit.reporting_map
        return pd.Series(rows @ self._fit.estimates.coefficients, names, name="coef")

    @property
    def se(self) -> pd.Series:
        """Their standard errors."""
        names, rows = self._fit.reporting_map
        variances = (rows @ self._fit.estimates.covariance * rows).sum(axis=1)
        return pd.Series(np.sqrt(np.maximum(variances, 0)), names, name="se")

    @property
    def all_coef(self) -> pd.Series:
        """Every coefficient, those of the smooths included, in the order of ``vcov``."""
        names, rows = reporting_map(self._fit.design, every=True)
        return pd.Series(rows @ self._fit.estimates.coefficients, names, name="coef")

    def vcov(self, kind: str | None = None) -> pd.DataFrame:
        """The covariance of ``all_coef``.

        Parameters
        ----------
        kind
            ``"bayesian"`` trusts the family, and takes the smoothing as given. ``"unconditional"``
            adds the doubt in the smoothing parameters. ``"sandwich"`` takes the variance from the
            residuals, by cluster if the fit has any; a robust fit's is steadied against long
            tails, and allows for the smoothing too. None is the fit's own, which is behind its
            standard errors and intervals: the sandwich with ``robust`` or ``cluster``, and
            otherwise the Bayesian one. A model read from a file has only its own.

        Returns
        -------
        pandas.DataFrame
            With the coefficients' names on both axes.
        """
        names, rows = reporting_map(self._fit.design, every=True)
        return pd.DataFrame(rows @ self._fit.covariance(kind) @ rows.T, names, names)

    def model_matrix(self, new: object = None) -> pd.DataFrame:
        """The matrix whose product with ``all_coef`` is the linear predictor, less any offset.

        Parameters
        ----------
        new
            A data frame with the columns of the terms. The default is the fitted rows.

        Returns
        -------
        pandas.DataFrame
            With the columns of ``vcov``. The largest ``re()`` term has none.
        """
        frame, design = self._fit.rows.frame if new is None else as_frame(new), self._fit.design
        names, _ = reporting_map(design, every=True)
        return pd.DataFrame(reported_matrix(design, frame), frame.index, names)

    @property
    def aliased(self) -> list[str]:
        """The columns left out because the others span them."""
        return prepare.aliased_names(self._fit.design)

    @property
    def sp(self) -> pd.Series:
        """The smoothing parameters."""
        return pd.Series(
            self._fit.estimates.sp, self._fit.design.penalty_labels, name="sp", copy=True
        )

    @property
    def scale(self) -> float:
        """The dispersion. If it varies by row, this is its geometric mean over the fitted rows."""
        return self._fit.estimates.scale

    @property
    def dispersion_formula(self) -> str | None:
        terms = self._fit.dispersion_terms
        return None if terms is None else str(terms)

    @property
    def dispersion_model(self) -> "GAM | None":
        """The regression of the log dispersion, for its tables, smooths and figures.

        Its residuals and measures of fit are those of a linear model that matches its likelihood.
        """
        return None if self._fit.dispersion_model is None else GAM(self._fit.dispersion_model)

    @property
    def edf(self) -> float:
        """The effective degrees of freedom. The effects of the largest re() are not among them."""
        return float(self._fit.estimates.edf.sum())

    @property
    def variance_components(self) -> pd.Series:
        """The variance of each re() term."""
        design, estimates = self._fit.design, self._fit.estimates
        variances = {} if design.group is None else {design.group.label: estimates.group_variance}
        variances |= {f.label: self.scale / estimates.sp[j] for f, _, j in random_terms(design)}
        return pd.Series(variances, name="variance", dtype=float)

    def random_effects(self, group: str | None = None) -> pd.DataFrame:
        """Each group's ``effect`` on the link scale, given its rows, and its ``se``.

        Parameters
        ----------
        group
            The column of an ``re()`` term. By default, that of the largest.

        Returns
        -------
        pandas.DataFrame
            One row for each group.
        """
        design, estimates = self._fit.design, self._fit.estimates
        if design.group is None:
            raise FreqSevError("The model has no re() term. Add re(group) to its formula.")
        found = {
            design.group.label: (design.group, estimates.group_means, estimates.group_variances)
        }
        for factor, where, _ in random_terms(design):
            variances = estimates.covariance.diagonal()[where]
            found[factor.label] = factor, estimates.coefficients[where], variances
        if group is not None and group not in found:
            raise FreqSevError(f"The model has no re({group}). {suggestion(group, found)}")
        factor, means, variances = found[design.group.label if group is None else group]
        index = pd.Index(factor.levels, name=factor.label)
        return pd.DataFrame({"effect": means, "se": np.sqrt(variances)}, index)

    # Goodness of fit

    @property
    def deviance(self) -> float:
        return self._fit.statistics.deviance

    @property
    def null_deviance(self) -> float:
        return self._fit.statistics.null_deviance

    @property
    def deviance_explained(self) -> float:
        """As a share of the null deviance."""
        return self._fit.statistics.deviance_explained

    @property
    def loglik(self) -> float:
        """The exact log likelihood at the best dispersion. It is NaN for quasi-Poisson."""
        return self._fit.statistics.loglik

    @property
    def aic(self) -> float:
        """It counts the edf, and each estimated dispersion, family parameter and variance."""
        return self._fit.statistics.aic

    @property
    def bic(self) -> float:
        return self._fit.statistics.bic

    @property
    def r2_adjusted(self) -> float:
        return self._fit.statistics.r2_adjusted

    @property
    def criterion(self) -> float:
        """The GCV, UBRE, REML or ML value at the optimum. Lower is better."""
        return self._fit.statistics.criterion

    @property
    def converged(self) -> bool:
        return self.convergence.converged

    @property
    def convergence(self) -> Convergence:
        return self._fit.statistics.convergence

    def coef_table(self) -> pd.DataFrame:
        """``estimate``, ``se``, ``statistic`` (z, or t if there is a scale) and ``p_value``."""
        return tables.coefficient_table(self.coef, self.se, self._fit.residual_df)

    def smooth_table(self) -> pd.DataFrame:
        """``edf``, ``ref_df``, ``statistic`` (chi-squared or F) and the ``p_value`` of zero."""
        return tables.smooth_table(self._fit.design, self._fit.estimates, self._fit.residual_df)

    def k_check(self, seed: int = 0) -> pd.DataFrame:
        """Whether each basis is large enough.

        Parameters
        ----------
        seed
            Of the shuffles behind the p-value.

        Returns
        -------
        pandas.DataFrame
            Each smooth's ``max_edf``, ``edf``, ``k_index``, ``p_value`` and ``raise_k``.
            ``k_index`` is below 1 when neighbouring residuals are alike. ``raise_k`` marks a smooth
            where that is significant and the edf is near its ``max_edf``.
        """
        residuals, values = self.residuals().to_numpy(), Values(self._fit.rows.frame)
        return diagnostics.k_check(self._fit.design, self._fit.estimates, values, residuals, seed)

    def summary(self) -> Summary:
        """The model in one screen."""
        parts = {
            "Coefficients": self.coef_table(),
            "Smooth terms": self.smooth_table(),
            "Random intercepts": self.variance_components.to_frame(),
        }
        if (second := self.dispersion_model) is not None:
            parts["Coefficients of the log dispersion"] = second.coef_table()
            parts["Smooth terms of the log dispersion"] = second.smooth_table()
        return describe(self._fit, parts)

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"<GAM {self.formula}; {self.family}, {self.method}, edf {self.edf:.2f}{state}>"

    # Prediction

    def predict(
        self,
        new: object = None,
        kind: str = "response",
        *,
        exposure: PerRow | None = None,
        offset: PerRow | None = None,
        experience: bool = True,
    ) -> pd.Series:
        """The mean, its ``"link"``, or its ``"rate"`` at an exposure of 1, for new or fitted rows.

        Parameters
        ----------
        new
            A data frame. By default, the fitted rows.
        kind
            ``"response"``, ``"link"`` or ``"rate"``; or ``"dispersion"``, at a weight of 1.
        exposure, offset
            Each a column's name or an array, to replace the one that the fit used.
        experience
            A group of an ``re()`` term that the fit saw is experience rated. Any other, or all with
            ``experience=False``, has its effect integrated out.

        Returns
        -------
        pandas.Series
            On the index of the rows.
        """
        if choice("kind", kind, _KINDS) == "dispersion":
            frame = self._for_dispersion(new, exposure, offset)
            return pd.Series(self._fit.dispersions(frame), frame.index, name="dispersion")
        index, kind, predictor = self._located(new, kind, exposure, offset, experience)
        values = predictor.link if kind == "link" else predictor.mean()
        return pd.Series(values, index, name=kind, copy=True)

    def predict_interval(
        self,
        new: object = None,
        level: float = 0.95,
        kind: str = "response",
        *,
        exposure: PerRow | None = None,
        offset: PerRow | None = None,
        experience: bool = True,
    ) -> pd.DataFrame:
        """``predict`` with a credible interval: ``fit``, ``se``, ``lower`` and ``upper``.

        Parameters
        ----------
        new, kind, exposure, offset, experience
            As in ``predict``.
        level
            Of the interval, which is for the mean and not for a new observation.

        Returns
        -------
        pandas.DataFrame
            On the index of the rows.
        """
        check_level(level)
        if choice("kind", kind, _KINDS) == "dispersion":
            frame = self._for_dispersion(new, exposure, offset)
            return pd.DataFrame(self._fit.dispersion_interval(frame, level), frame.index)
        index, kind, predictor = self._located(new, kind, exposure, offset, experience)
        warn_of(self._fit.narrow_intervals())
        return pd.DataFrame(predictor.interval(level, kind != "link"), index)

    @property
    def fitted(self) -> pd.Series:
        """The means of the fitted rows."""
        return self.predict()

    def residuals(self, kind: str = "deviance", seed: int = 0) -> pd.Series:
        """The residuals of the fitted rows.

        Parameters
        ----------
        kind
            ``"deviance"``, ``"pearson"``, ``"response"``, ``"working"`` or ``"quantile"``.
        seed
            Of the quantile residuals, which are randomised.

        Returns
        -------
        pandas.Series
            On the index of the fitted rows.
        """
        rows, mean = self._fit.rows, self._fit.fitted_predictor.mean()
        values = diagnostics.residuals(
            kind, self.family, rows.y, mean, rows.effective_weights, self.scale, seed
        )
        return pd.Series(values, rows.frame.index, name=kind)

    def smooth(self, name: str, at: object = None, *, level: float = 0.95) -> pd.DataFrame:
        """One term, smooth or not, on the link scale: its variables, ``fit``, ``se`` and a band.

        Parameters
        ----------
        name
            A term's label, or a variable in it.
        at
            An array or a data frame. The default is a grid over the fitted range.
        level
            Of the band.

        Returns
        -------
        pandas.DataFrame
            One row for each point. The band runs from ``lower`` to ``upper``.
        """
        check_level(level)
        effect = self._fit.effect(name)
        values = effect.points(name, at)
        warn_of(self._fit.narrow_intervals())
        return effect.table(values, effect.band(values, level))

    def partial_residuals(self, name: str) -> pd.DataFrame:
        """For each fitted row: the term's variables, its ``fit``, and the ``partial_residual``.

        Parameters
        ----------
        name
            A term's label, or a variable in it.

        Returns
        -------
        pandas.DataFrame
            The partial residual is the fit plus the working residual.
        """
        effect = self._fit.effect(name)
        values = Values(self._fit.rows.frame)
        fit = effect.fit(values)
        partial = fit + self.residuals("working").to_numpy()
        return effect.table(values, {"fit": fit, "partial_residual": partial})

    def simulate(self, n: int = 1, seed: int = 0) -> Floats:
        """New responses for the fitted rows, drawn from the family at their fitted means.

        Parameters
        ----------
        n
            The number of draws of every row.
        seed
            Of the draws.

        Returns
        -------
        numpy.ndarray
            Of shape (n, rows). Each draw can be given to ``refit``.
        """
        return diagnostics.simulate(self._fit, n, seed)

    def refit(self, y: ArrayLike) -> "GAM":
        """The same model fitted to another response on the same rows, smoothing chosen anew.

        This reuses the design, and is several times faster than ``fit_gam``.

        Parameters
        ----------
        y
            One value for each fitted row.

        Returns
        -------
        GAM
            A new model. This one is unchanged.
        """
        fit = with_response(self._fit, y)
        warn_of(fit.notes)
        return GAM(fit)

    def _for_dispersion(
        self, new: object, exposure: PerRow | None, offset: PerRow | None
    ) -> pd.DataFrame:
        if exposure is not None or offset is not None:
            raise FreqSevError("exposure= and offset= do not move the dispersion. Leave them out.")
        return self._fit.rows.frame if new is None else as_frame(new)

    def _located(
        self,
        new: object,
        kind: str,
        exposure: PerRow | None,
        offset: PerRow | None,
        experience: bool,
    ) -> tuple[pd.Index, str, Predictor]:
        kind = choice("kind", kind, _KINDS)
        if exposure is not None and (kind == "rate" or self._fit.recipe.exposure is None):
            why = "A rate is for an exposure of 1" if kind == "rate" else "The fit had no exposure"
            raise FreqSevError(f"{why}, so exposure= has no meaning here. Leave it out.")
        if new is None:
            given = self._fit.rows.arguments
            if exposure is None and offset is None and experience and kind != "rate":
                return self._fit.rows.frame.index, kind, self._fit.fitted_predictor
            exposure = given["exposure"] if exposure is None else exposure
            offset = given["offset"] if offset is None else offset
        frame = self._fit.rows.frame if new is None else as_frame(new)
        exposure = 1.0 if kind == "rate" else exposure
        if experience:
            warn_of(absent_groups(self._fit.design, frame))
        return frame.index, kind, self._fit.predictor(frame, exposure, offset, experience)


def regression_of(model: GAM) -> Regression:
    """The internals of a fitted model, for the package's other layers."""
    if not isinstance(model, GAM):
        raise FreqSevError(
            f"Expected a result of fit_gam, not a {type(model).__name__}. "
            "For a premium model, pass its .frequency, .severity or .model."
        )
    return model._fit
