"""``fit_gam``, the public way to one regression."""

from .._columns import as_frame
from .._errors import warn_of
from .._families import Family, as_family
from .._formula.formula import parse_formula
from .fitting import fit_formula
from .model import GAM
from .prepare import PerRow, Smoothing


def fit_gam(
    formula: str,
    data: object,
    family: str | Family = "gaussian",
    *,
    method: str = "REML",
    exposure: PerRow | None = None,
    weights: PerRow | None = None,
    offset: PerRow | None = None,
    sp: Smoothing | None = None,
) -> GAM:
    """Fit a generalized additive model. With no smooth term it is a GLM.

    Parameters
    ----------
    formula
        Such as ``"claims ~ area + s(age, k=20)"``.
    data
        A pandas or polars data frame. No row is dropped: a missing value is an error.
    family
        ``gaussian``, ``poisson``, ``quasipoisson``, ``negbin``, ``zip``, ``binomial``, ``gamma``,
        ``inverse_gaussian`` or ``tweedie``; or an object, such as ``Tweedie(power=1.5)``.
    method
        The criterion that chooses the smoothing: ``"REML"``, ``"GCV"`` or ``"ML"``.
    exposure, weights, offset
        Each a column's name or an array. The log of the exposure is added to the linear
        predictor, and so is the offset. Weights divide the dispersion.
    sp
        Smoothing parameters to hold fixed: one for all, a list in the order of ``GAM.sp`` with
        ``None`` for those to choose, or a mapping such as ``{"s(age)": 100}``.
    """
    fit = fit_formula(
        parse_formula(formula),
        as_frame(data),
        as_family(family),
        method=method,
        exposure=exposure,
        weights=weights,
        offset=offset,
        sp=sp,
    )
    warn_of(fit.notes)
    return GAM(fit)
