"""``fit_gam``, the public way to one regression."""

from .._columns import as_frame
from .._errors import warn_of
from .._families import Family, as_family
from .._formula.formula import parse_formula
from .dispersion import dispersion_terms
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
    robust: bool = False,
    cluster: PerRow | None = None,
    select: bool = False,
    dispersion_formula: str | None = None,
) -> GAM:
    """Fit a generalized additive model. With no smooth term it is a GLM.

    Parameters
    ----------
    formula
        Such as ``"claims ~ area + s(age, k=20)"``. The terms are listed in the notes below.
    data
        A pandas or polars data frame. No row is dropped: a missing value is an error.
    family
        ``gaussian``, ``poisson``, ``quasipoisson``, ``negbin``, ``zip``, ``binomial``, ``gamma``,
        ``inverse_gaussian`` or ``tweedie``; or an object, such as ``Tweedie(power=1.5)``.
    method
        The criterion that chooses the smoothing: ``"REML"``, ``"GCV"`` or ``"ML"``.
    exposure, weights, offset
        Each a column's name or an array. The log of the exposure is added to the linear
        predictor, and so is the offset. Weights divide the dispersion; in the count families,
        which have none, they multiply each row's log likelihood. A binomial response may be a
        proportion, with its number of trials as the weight.
    sp
        Smoothing parameters to hold fixed: one for all, a list in the order of ``GAM.sp`` with
        ``None`` for those to choose, or a mapping such as ``{"s(age)": 100}``.
    robust
        Choose the smoothing against the variance that the data show, and give standard errors,
        tests and bands that hold when the family's tail or dispersion is wrong. Use it on real
        claims. The default gives mgcv's answer.
    cluster
        A column, such as a policy number, whose rows may be correlated. The covariance and the
        tests allow for that, and so does the smoothing if ``robust``.
    select
        Penalize each smooth's straight part too, so that it can shrink away altogether.
    dispersion_formula
        The terms of the log dispersion, such as ``"area + s(age)"``, for the gamma, inverse
        Gaussian, Tweedie and gaussian families. Its smoothing is chosen by REML, or by ML if that
        is the ``method``. It cannot go with ``re()``.

    Returns
    -------
    GAM
        The fitted model.

    Notes
    -----
    The terms of a formula are joined by ``+``::

        x, `any name`             a number; a factor if text, boolean or categorical
        C(x), C(x, base="B")      a factor, whose base is by default its first level
        C(x, merge=[["A", "B"]])  a factor with some levels merged
        cut(x, [25, 30, 45])      bands, closed on the left
        credibility(f)            a factor whose levels shrink to the mean; f:g for a pair
        a:b, a*b, (a + b + c)**2  interactions, as in R
        - a, 0 +                  without a term; without the intercept
        I(x**2), I(x > 60)        arithmetic and comparisons
        poly(x, 3)                orthogonal polynomials
        offset(log(t))            a term whose coefficient is 1
        s(x, k=10)                a penalized cubic regression spline with k knots
        s(x, knots="even")        even knots, or a list, in place of the quantiles
        s(x, shape="increasing")  or "decreasing", "convex", "concave", or a list of two
        s(x, by=z)                a curve for each level of z (add z too), or times a number
        s(x) + s(x, by=z)         if z is an ordered categorical: differences from its first level
        s(x, bs="ps")             pyGAM's P-spline; "cp" is its cyclic spline
        te(x, z, k=[5, 5])        a tensor product of two or three splines; it takes by= too
        ti(x, z)                  the same without its main effects, to go beside s(x) + s(z)
        re(group)                 normal random intercepts
        fixed(f, {"A": 1.2})      imposed relativities, one for each level
        age(birth, start)         completed years between two dates; also years() and days()
        fill(x, 0), missing(x)    x with a value in its gaps; whether it has a gap

    A date is a column, or text such as ``"2025-01-31"``. Where day and month are ambiguous, add
    ``dayfirst=True`` or ``False``.

    The only other functions are ``log``, ``exp``, ``sqrt``, ``abs``, ``minimum`` and ``maximum``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> formula = "claim_count ~ gender + s(driver_age)"
    >>> model = fs.fit_gam(formula, cars, "poisson", exposure="exposure")
    >>> model.smooth_table().index.tolist()
    ['s(driver_age)']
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
        robust=robust,
        cluster=cluster,
        select=select,
        dispersion=dispersion_terms(dispersion_formula),
    )
    warn_of(fit.notes)
    return GAM(fit)
