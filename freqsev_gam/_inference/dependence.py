"""The tests of beta_N, the effect of the claim count on the size of claims."""

from dataclasses import dataclass

from scipy import special

from .._gam.model import GAM, regression_of
from .anova import observed_drop


@dataclass(frozen=True, repr=False)
class DependenceTest:
    """beta_N, with two tests of whether it is zero.

    Attributes
    ----------
    estimate, se
        beta_N and its standard error.
    wald_statistic, wald_p_value
        ``estimate / se``, referred to t.
    f_statistic, f_p_value
        The scaled rise in the penalized deviance when the count is dropped and the smoothing is
        held, referred to F.
    df
        The residual degrees of freedom of both tests.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> model.dependence_test().estimate == model.beta_n
    True
    """

    estimate: float
    se: float
    wald_statistic: float
    wald_p_value: float
    f_statistic: float
    f_p_value: float
    df: float

    def __repr__(self) -> str:
        return (
            f"beta_N = {self.estimate:.4g} (standard error {self.se:.3g})\n"
            f"Wald test: t = {self.wald_statistic:.3f}, p = {self.wald_p_value:.3g}\n"
            f"F test:    F = {self.f_statistic:.3f} on 1 and {self.df:,.0f} df, "
            f"p = {self.f_p_value:.3g}"
        )


def dependence_test(full: GAM, reduced: GAM, name: str) -> DependenceTest:
    """From the severity fits with and without the coefficient, at the same smoothing."""
    estimate, se, df = float(full.coef[name]), float(full.se[name]), full.n_obs - full.edf
    fit = regression_of(full)
    df = min(df, fit.residual_df)
    if fit.dispersion_model is not None:
        rise = observed_drop(reduced, full).fall
    elif fit.design.group is None:
        rise = reduced.deviance - full.deviance
    else:  # the deviance is then given the groups' effects, and only the likelihood is marginal
        rise = 2 * (full.loglik - reduced.loglik) * full.scale
    scale = observed_drop(reduced, full).scale
    t, f = estimate / se, max(rise + _penalty(reduced) - _penalty(full), 0.0) / scale
    wald_p, f_p = 2 * special.stdtr(df, -abs(t)), special.fdtrc(1, df, f)
    return DependenceTest(estimate, se, t, float(wald_p), float(f), float(f_p), float(df))


def _penalty(model: GAM) -> float:
    estimates = regression_of(model).estimates
    return float(estimates.sp @ regression_of(model).design.penalties @ estimates.coefficients**2)
