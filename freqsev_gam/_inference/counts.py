"""Which law the claim counts follow: observed against expected counts under each family."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats
from .._errors import ConvergenceWarning, FreqSevError, prefixed, warn
from .._families import (
    Family,
    Poisson,
    as_count_family,
    traits,
)
from .._gam.fitting import with_family
from .._gam.model import GAM, regression_of
from .._summary import Summary

_LEAST_EXPECTED = 5  # rows in a cell of the chi-squared test
_MOST_SINGLE = 20  # the largest count up to which each has a cell of its own
_STEP = 1e-5  # of the differences in the linear predictor and the family's parameter


@dataclass(frozen=True, eq=False, repr=False)
class CountCheck:
    """The result of ``check_counts``.

    Attributes
    ----------
    table
        The ``observed`` number of rows with each count, and the number that each family expects.
    tests
        For each family: its ``aic``, Pearson's ``chi2`` on that table, its ``df`` and ``p_value``.
    models
        The fit under each family.
    overdispersion_z, overdispersion_p_value
        The one-sided score test of the Poisson fit against a larger variance.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> fs.check_counts(model, ["poisson", "negbin"]).table.columns.tolist()
    ['observed', 'poisson', 'negbin']
    """

    table: pd.DataFrame
    tests: pd.DataFrame
    models: dict[str, GAM]
    overdispersion_z: float
    overdispersion_p_value: float

    def __repr__(self) -> str:
        return repr(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _summary(self) -> Summary:
        table = self.table.map("{:,.1f}".format)
        table["observed"] = self.table["observed"].map("{:,.10g}".format)
        tests = self.tests.assign(
            aic=self.tests["aic"].map("{:.1f}".format),
            fitted=[str(model.family) for model in self.models.values()],
        )
        p = self.overdispersion_p_value
        verdict = (
            f"Overdispersion against the Poisson: z = {self.overdispersion_z:.2f}, "
            f"{'p < 0.0001' if p < 1e-4 else f'p = {p:.4f}'}."
        )
        notes = [
            f"{k}: {note}"
            for k, m in self.models.items()
            for note in regression_of(m).statistics.notes
        ]
        return Summary((("Rows by count", table), ("Goodness of fit", tests), verdict, *notes))


def check_counts(
    model: GAM, families: Iterable[str | Family] = ("poisson", "negbin", "zip", "binomial")
) -> CountCheck:
    """Refit a model of counts under each family, and compare the counts that each expects.

    A cell's expected number is the sum of its probability over the rows, each at its own fitted
    mean. For the test, neighbouring cells are pooled until the family expects 5 rows in each.

    ``df`` is the mean of ``chi2`` if the family is right. It allows for the fitted coefficients and
    for rows having different means, and so is not a whole number. Where the fit leaves the table
    next to no freedom, the ``p_value`` is NaN. The overdispersion test is Dean and Lawless's
    (1989), adjusted for leverage.

    Parameters
    ----------
    model
        A regression of counts with no ``re()`` term, such as a premium model's ``.frequency``.
    families
        The laws to try, as names or as family objects.

    Returns
    -------
    CountCheck
        The observed and expected counts, the tests and the fits.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> fs.check_counts(model).tests.index.tolist()
    ['poisson', 'negbin', 'zip', 'binomial']
    """
    _check_model(model)
    given = [families] if isinstance(families, str | Family) else families
    with prefixed("families= takes one or more laws for counts"):
        laws = {str(law): law for law in (as_count_family(x, "families") for x in given)}
        if not laws:
            raise FreqSevError("none was given. Leave it out to try them all.")
    models = {name: _under(model, law) for name, law in laws.items()}
    poisson = models.get("poisson") or _under(model, Poisson())
    for name, fit in (models | {"poisson": poisson}).items():
        if fit is not model and not fit.converged:
            message = f"The {name} fit has not converged: do not rely on its figures."
            warn(message, ConvergenceWarning)

    y, weights = regression_of(model).rows.y, regression_of(model).rows.weights
    edges = _cell_edges(y)
    observed = np.bincount(np.searchsorted(edges, y), weights, len(edges) + 1).astype(float)
    table, tests = {"observed": observed}, {}
    for name, fit in models.items():
        table[name], covariance = _expected_cells(fit, edges)
        tests[name] = fit.aic, *_chi_squared(observed, table[name], covariance)

    z = _overdispersion(poisson)
    return CountCheck(
        pd.DataFrame(table, pd.Index(_cell_labels(edges), name="count")),
        pd.DataFrame(list(tests.values()), list(tests), ["aic", "chi2", "df", "p_value"]),
        models,
        z,
        float(special.ndtr(-z)),
    )


def _check_model(model: GAM) -> None:
    if not isinstance(model, GAM) or not traits(model.family).describes_counts:
        raise FreqSevError(
            "Expected a model of counts, such as fit_gam(..., family='poisson'). "
            "For a premium model, pass its .frequency."
        )
    if model.family.link == "logit" and (regression_of(model).rows.y % 1).any():
        raise FreqSevError(
            "These tests are of counts, and the response holds proportions. "
            "Check the fit by its residuals('quantile')."
        )
    if regression_of(model).design.group is not None:
        raise FreqSevError(
            "These tests take the rows to be independent, and re() makes them dependent. "
            "Check the model without re(), or compare families by their aic."
        )


def _under(model: GAM, family: Family) -> GAM:
    """The same design under another family. The Poisson limit is a finding here, not a fault."""
    fit = with_family(regression_of(model), family, "count")
    return model if fit is regression_of(model) else GAM(fit)


def _cell_edges(y: Floats) -> Floats:
    """The largest count of each cell but the last, which is open."""
    if y.max() <= _MOST_SINGLE:
        return np.arange(y.max())
    # Quantiles of the rows follow the bulk, and those of the distinct counts follow the tail.
    shares = np.linspace(0, 1, 10, endpoint=False)
    return np.unique([np.quantile(x, shares, method="lower") for x in (y, np.unique(y))])


def _cell_labels(edges: Floats) -> list[str]:
    starts = [0, *(int(edge) + 1 for edge in edges)]
    closed = zip(starts, map(int, edges), strict=False)
    return [*(f"{a}" if a == b else f"{a}-{b}" for a, b in closed), f"{starts[-1]}+"]


def _chances(family: Family, link: Floats, edges: Floats) -> Floats:
    """Each cell's probability, as a (cells, rows) array."""
    counts, mean = edges[:, None], family.mean(link)
    if edges[-1] == len(edges) - 1:  # single counts, for which the density is far quicker
        below = np.exp(family.log_density(counts, mean)).cumsum(axis=0)
    else:
        below = family.cdf(counts, mean)
    return np.diff(below, axis=0, prepend=0, append=1).clip(0)


def _expected_cells(model: GAM, edges: Floats) -> tuple[Floats, Floats]:
    """The expected cells, and the covariance of observed minus expected.

    That is the rows' multinomial covariance, less what the estimates absorb: G V G', where G is
    the slope of the cells in the parameters and V is their covariance.
    """
    family, rows, estimates = (
        model.family,
        regression_of(model).rows,
        regression_of(model).estimates,
    )
    link, matrix = rows.fixed_link, rows.problem.matrix
    chances = _chances(family, link, edges)
    expected = chances @ rows.weights
    covariance = np.diag(expected) - (chances * rows.weights) @ chances.T

    in_link = (_chances(family, link + _STEP, edges) - chances) * rows.weights / _STEP
    slopes = np.array([matrix.transposed_dot(matrix.arranged(row)) for row in in_link])
    covariance -= slopes @ estimates.covariance @ slopes.T
    if variance := estimates.parameter_variance:
        moved, step = traits(family).nudged(_STEP)
        in_parameter = (_chances(moved, link, edges) - chances) @ rows.weights / step
        cross = np.outer(slopes @ estimates.parameter_covariance, in_parameter)
        covariance -= cross + cross.T + variance * np.outer(in_parameter, in_parameter)
    return expected, covariance


def _pooling(expected: Floats) -> Floats:
    """The 0/1 matrix that adds up neighbouring cells. A short tail joins the pool before it."""
    pools, filled = [0], expected[0]
    for cell in range(1, len(expected)):
        fresh = min(filled, expected[cell:].sum()) >= _LEAST_EXPECTED
        pools.append(pools[-1] + int(fresh))
        filled = expected[cell] + (0 if fresh else filled)
    return np.eye(pools[-1] + 1)[:, pools]


def _chi_squared(observed: Floats, expected: Floats, covariance: Floats) -> tuple[float, ...]:
    """Pearson's statistic, its mean and its p-value.

    It is a weighted sum of chi-squared variables, approximated by one with the same two moments.
    """
    pool = _pooling(expected)
    observed, expected, covariance = pool @ observed, pool @ expected, pool @ covariance @ pool.T
    statistic = float(((observed - expected) ** 2 / expected).sum())
    weights = np.linalg.eigvalsh(covariance / np.sqrt(np.outer(expected, expected))).clip(0, 1)
    df = float(weights.sum())
    if df < 0.5:
        return statistic, df, np.nan
    unit = float(weights @ weights) / df
    return statistic, df, float(special.chdtrc(df / unit, statistic / unit))


def _overdispersion(poisson: GAM) -> float:
    """sum((y - mu)^2 - y + h mu) / sqrt(2 sum(mu^2)), where h is the row's leverage."""
    rows, mean = regression_of(poisson).rows, poisson.fitted.to_numpy()
    leverage = mean * regression_of(poisson).fitted_predictor.variance()
    excess = rows.weights @ ((rows.y - mean) ** 2 - rows.y + leverage * mean)
    return float(excess / np.sqrt(2 * rows.weights @ mean**2))
