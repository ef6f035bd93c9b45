"""Format 1 of the model file, frozen as plain data, and its upgrade to format 2.

This file knows none of the package's classes, so that they are free to change. Its keys and their
meanings are in users' files, and never change.
"""

from typing import Any

from .schema import Array, Flags, Keys, Many, Maybe, Number, OneOf, Plain

Stored = dict[str, Any]

_TEXT, _FLAG, _COUNT = Plain(str), Plain(bool), Plain(int)
_NUMBER, _STATISTIC, _VECTOR, _MATRIX = Number(), Number(finite=False), Array(1), Array(2)

_FAMILY = OneOf(
    dict.fromkeys(("gaussian", "poisson", "quasipoisson", "gamma", "inverse_gaussian"), Keys())
    | {
        "negbin": Keys(theta=Maybe(_NUMBER)),
        "zip": Keys(zero_probability=Maybe(_NUMBER)),
        "binomial": Keys(trials=Maybe(_COUNT)),
        "tweedie": Keys(power=Maybe(_NUMBER)),
    }
)
_QUANTITY = Keys(
    expression=_TEXT,
    lower=_NUMBER,
    upper=_NUMBER,
    polynomial_centres=_VECTOR,
    polynomial_norms=_VECTOR,
)
_FACTOR = Keys(expression=_TEXT, levels=Many(_TEXT), pooled=Many(Many(_TEXT)))
_VARIABLE = OneOf({"quantity": _QUANTITY, "factor": _FACTOR})
_TERM = OneOf(
    {
        "parametric": Keys(
            label=_TEXT,
            variables=Many(_VARIABLE),
            variable_labels=Many(_TEXT),
            contrasts=Flags(),
            centres=_VECTOR,
        ),
        "smooth": Keys(
            label=_TEXT,
            covariates=Many(_QUANTITY),
            splines=Many(Keys(breaks=_VECTOR, periodic=_FLAG)),
            transform=_MATRIX,
            penalties=_MATRIX,
            by=Maybe(_VARIABLE),
        ),
        "ridge": Keys(label=_TEXT, variable=_VARIABLE, random=_FLAG),
    }
)
_REGRESSION = Keys(
    recipe=Keys(
        formula=_TEXT,
        method=_TEXT,
        exposure=Maybe(_TEXT),
        offset=Maybe(_TEXT),
        design=Keys(terms=Many(_TERM), kept=Flags(), group=Maybe(_FACTOR)),
    ),
    estimates=Keys(
        family=_FAMILY,
        scale=_NUMBER,
        coefficients=_VECTOR,
        covariance=_MATRIX,
        information=_MATRIX,
        column_means=_VECTOR,
        edf=_VECTOR,
        test_df=_VECTOR,
        sp=_VECTOR,
        shape_variance=_NUMBER,
        shape_covariance=_VECTOR,
        group_variance=_NUMBER,
        group_means=_VECTOR,
        group_variances=_VECTOR,
    ),
    statistics=Keys(
        n_obs=_COUNT,
        deviance=_STATISTIC,
        null_deviance=_STATISTIC,
        loglik=_STATISTIC,
        n_parameters=_STATISTIC,
        r2_adjusted=_STATISTIC,
        criterion=_STATISTIC,
        convergence=Keys(converged=_FLAG, rounds=_COUNT, steps=_COUNT, gain=_STATISTIC),
        notes=Many(_TEXT),
    ),
)
_FREQUENCY_SEVERITY = Keys(
    request=Keys(
        frequency=_TEXT,
        severity=_TEXT,
        dependent=_FLAG,
        count_family=_FAMILY,
        severity_family=_FAMILY,
        method=_TEXT,
        max_count=Maybe(_COUNT),
    ),
    count=_TEXT,
    exposure=Maybe(_TEXT),
    largest_count=_COUNT,
    likelihood_scale=_NUMBER,
    dependence=Maybe(
        Keys(
            estimate=_NUMBER,
            se=_NUMBER,
            wald_statistic=_STATISTIC,
            wald_p_value=_STATISTIC,
            f_statistic=_STATISTIC,
            f_p_value=_STATISTIC,
            df=_STATISTIC,
        )
    ),
    frequency=_REGRESSION,
    paid_frequency=Maybe(_REGRESSION),
    severity=_REGRESSION,
)
_TWEEDIE = Keys(
    request=Keys(formula=_TEXT, power=Maybe(_NUMBER), exposure_as=_TEXT, method=_TEXT),
    exposure=Maybe(_TEXT),
    likelihood_scale=_NUMBER,
    regression=_REGRESSION,
)
MODEL = OneOf({"gam": _REGRESSION, "frequency_severity": _FREQUENCY_SEVERITY, "tweedie": _TWEEDIE})

_NO_OPTIONS = {"robust": False, "cluster": None, "select": False}


def upgrade(model: Stored) -> Stored:
    """The same model in format 2."""
    MODEL.read_at("model", model)
    if model["kind"] == "gam":
        return _regression(model)
    model = model | {"request": model["request"] | _NO_OPTIONS | {"dispersion_formula": None}}
    model |= dict.fromkeys(("book", "level", "loading"))
    scale = model.pop("likelihood_scale")  # it moves to the regression that it belongs to
    if model["kind"] == "tweedie":
        return model | {"regression": _regression(model["regression"], scale)}
    paid = model["paid_frequency"]
    return model | {
        "smallest_count": 1,
        "frequency": _regression(model["frequency"]),
        "paid_frequency": None if paid is None else _regression(paid),
        "severity": _regression(model["severity"], scale),
    }


def _regression(regression: Stored, likelihood_scale: object = "nan") -> Stored:
    estimates = dict(regression["estimates"])
    slope = _parameter_slope(estimates["family"])
    estimates["parameter_variance"] = estimates.pop("shape_variance") * slope * slope
    estimates["parameter_covariance"] = [x * slope for x in estimates.pop("shape_covariance")]
    estimates["likelihood_scale"] = likelihood_scale
    design = regression["recipe"]["design"]
    terms = [x | {"differences": False} if x["kind"] == "smooth" else x for x in design["terms"]]
    design = design | {"terms": terms, "remainders": []}
    return regression | {
        "recipe": regression["recipe"] | _NO_OPTIONS | {"design": design},
        "estimates": estimates,
        "dispersion_model": None,
        "statistics": regression["statistics"] | {"n_clusters": None, "dispersion": None},
    }


def _parameter_slope(family: Stored) -> float:
    """d parameter / d shape. Format 1's shape is the power, or else log(x + 0.01).

    There x is 1 / theta, or the odds pi / (1 - pi) of a structural zero.
    """
    if theta := family.get("theta"):
        return -theta * (1 + 0.01 * theta)
    if (pi := family.get("zero_probability")) is not None:
        return (1 - pi) * (pi + 0.01 * (1 - pi))
    return 1.0
