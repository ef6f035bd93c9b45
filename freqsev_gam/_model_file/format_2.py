"""Format 2 of the model file, the one that is written, and the classes that it builds.

The keys on the left are in users' files, and the names on the right are the code's. Every number is
in a user's units, or belongs to a basis that is stored beside it. None is in a coordinate of the
solver, which is therefore free to change.

Once this format is released, a new field needs format 3. Copy this file to that name, and reduce
this one to plain data and an ``upgrade``, as ``format_1`` is.
"""

import sys

from .. import _families as families
from .._design.credibility import CredibilityTerm
from .._design.parametric import ParametricTerm, RidgeTerm
from .._design.smooth import SmoothTerm
from .._design.splines import BSplines
from .._design.terms import Design, Remainder
from .._design.variables import Factor, Quantity
from .._formula.formula import Formula, parse_formula
from .._gam.model import GAM, regression_of
from .._gam.regression import Regression
from .._gam.state import Convergence, Dispersion, Estimates, Recipe, Statistics
from .._inference.dependence import DependenceTest
from .._portfolio.record import BookRecord, Repair
from .._premium.frequency_severity import FrequencySeverity, TwoPartPricer
from .._premium.level import Balance, Level
from .._premium.loading import Loading
from .._premium.premium_model import pricer_of
from .._premium.specs import FrequencySeveritySpec, TweedieSpec
from .._premium.tweedie import TweediePremium, TweediePricer
from . import consistency
from .schema import Array, Flags, Many, Maybe, Number, OneOf, Plain, Record, Settings, Wrapped

_TEXT, _FLAG, _COUNT = Plain(str), Plain(bool), Plain(int)
_NUMBER, _VARIANCE, _STATISTIC = Number(), Number(least=0), Number(finite=False)
_POSITIVE = Number(least=sys.float_info.min)
_CHANGE = Wrapped(int, _NUMBER, unwrap=float, wrap=int)
_VECTOR, _MATRIX = Array(1), Array(2)
_FORMULA = Wrapped(Formula, _TEXT, unwrap=str, wrap=parse_formula)
_METHOD = Plain(str, ("REML", "GCV", "ML"))
_OPTIONS = {
    "robust": ("robust", _FLAG),
    "cluster": ("cluster", Maybe(_TEXT)),
    "select": ("select", _FLAG),
}

_FAMILY = OneOf(
    {
        "gaussian": Record(families.Gaussian, {}),
        "poisson": Record(families.Poisson, {}),
        "quasipoisson": Record(families.QuasiPoisson, {}),
        "negbin": Record(families.NegativeBinomial, {"theta": ("theta", Maybe(_STATISTIC))}),
        "zip": Record(
            families.ZeroInflatedPoisson, {"zero_probability": ("zero_probability", Maybe(_NUMBER))}
        ),
        "binomial": Record(families.Binomial, {"trials": ("trials", Maybe(_COUNT))}),
        "gamma": Record(families.Gamma, {}),
        "inverse_gaussian": Record(families.InverseGaussian, {}),
        "tweedie": Record(families.Tweedie, {"power": ("power", Maybe(_NUMBER))}),
    }
)

_QUANTITY = Record(
    Quantity,
    {
        "expression": ("expression", _TEXT),
        "lower": ("lower", _NUMBER),
        "upper": ("upper", _NUMBER),
        "polynomial_centres": ("centres", Many(_NUMBER)),
        "polynomial_norms": ("norms", Many(_POSITIVE)),
    },
    consistency.check_quantity,
)
_FACTOR = Record(
    Factor,
    {
        "expression": ("expression", _TEXT),
        "levels": ("levels", Many(_TEXT)),
        "pooled": ("pooled", Many(Many(_TEXT))),
    },
    consistency.check_factor,
)
_VARIABLE = OneOf({"quantity": _QUANTITY, "factor": _FACTOR})

_SPLINES = Record(
    BSplines,
    {"breaks": ("breaks", _VECTOR), "periodic": ("periodic", _FLAG)},
    consistency.check_splines,
)
_PARAMETRIC = Record(
    ParametricTerm,
    {
        "label": ("label", _TEXT),
        "variables": ("variables", Many(_VARIABLE)),
        "variable_labels": ("variable_labels", Many(_TEXT)),
        "contrasts": ("contrasts", Many(_FLAG)),
        "centres": ("centres", Many(_NUMBER)),
    },
    consistency.check_parametric,
)
_SMOOTH = Record(
    SmoothTerm,
    {
        "label": ("label", _TEXT),
        "covariates": ("covariates", Many(_QUANTITY)),
        "splines": ("splines", Many(_SPLINES)),
        "transform": ("transform", _MATRIX),
        "penalties": ("diagonals", _MATRIX),
        "by": ("by", Maybe(_VARIABLE)),
        "differences": ("differences", _FLAG),
    },
    consistency.check_smooth,
)
_RIDGE = Record(
    RidgeTerm,
    {"label": ("label", _TEXT), "variable": ("variable", _VARIABLE), "random": ("random", _FLAG)},
    consistency.check_ridge,
)
_CREDIBILITY = Record(
    CredibilityTerm,
    {
        "label": ("label", _TEXT),
        "factors": ("variables", Many(_FACTOR)),
        "cells": ("cells", Many(Many(_TEXT))),
    },
    consistency.check_credibility,
)
_TERM = OneOf(
    {"parametric": _PARAMETRIC, "smooth": _SMOOTH, "ridge": _RIDGE, "credibility": _CREDIBILITY}
)

_REMAINDER = Record(
    Remainder, {"position": ("position", _COUNT), "combination": ("combination", _VECTOR)}
)
_DESIGN = Record(
    Design,
    {
        "terms": ("terms", Many(_TERM)),
        "kept": ("kept", Flags()),
        "group": ("group", Maybe(_FACTOR)),
        "remainders": ("remainders", Many(_REMAINDER)),
    },
    consistency.check_design,
)
_RECIPE = Record(
    Recipe,
    {
        "formula": ("formula", _FORMULA),
        "method": ("method", _METHOD),
        "exposure": ("exposure", Maybe(_TEXT)),
        "offset": ("offset", Maybe(_TEXT)),
        **_OPTIONS,
        "design": ("design", _DESIGN),
    },
)
_ESTIMATES = Record(
    Estimates,
    {
        "family": ("family", _FAMILY),
        "scale": ("scale", _VARIANCE),
        "likelihood_scale": ("likelihood_scale", _STATISTIC),
        "coefficients": ("coefficients", _VECTOR),
        "covariance": ("covariance", _MATRIX),
        "information": ("information", _MATRIX),
        "column_means": ("column_means", _VECTOR),
        "edf": ("edf", _VECTOR),
        "test_df": ("test_df", _VECTOR),
        "sp": ("sp", Array(1, least=0)),
        "parameter_variance": ("parameter_variance", _VARIANCE),
        "parameter_covariance": ("parameter_covariance", _VECTOR),
        "group_variance": ("group_variance", _VARIANCE),
        "group_means": ("group_means", _VECTOR),
        "group_variances": ("group_variances", Array(1, least=0)),
    },
)
_CONVERGENCE = Record(
    Convergence,
    {
        "converged": ("converged", _FLAG),
        "rounds": ("rounds", _COUNT),
        "steps": ("steps", _COUNT),
        "gain": ("gain", _STATISTIC),
    },
)
_DISPERSION = Record(
    Dispersion,
    {
        "seen": ("seen", _STATISTIC),
        "assumed": ("assumed", _STATISTIC),
        "noise": ("noise", _STATISTIC),
    },
)
_STATISTICS = Record(
    Statistics,
    {
        "n_obs": ("n_obs", _COUNT),
        "deviance": ("deviance", _STATISTIC),
        "null_deviance": ("null_deviance", _STATISTIC),
        "loglik": ("loglik", _STATISTIC),
        "n_parameters": ("n_parameters", _STATISTIC),
        "r2_adjusted": ("r2_adjusted", _STATISTIC),
        "criterion": ("criterion", _STATISTIC),
        "convergence": ("convergence", _CONVERGENCE),
        "notes": ("notes", Many(_TEXT)),
        "n_clusters": ("n_clusters", Maybe(_COUNT)),
        "dispersion": ("dispersion", Maybe(_DISPERSION)),
    },
)
_PARTS = {
    "recipe": ("recipe", _RECIPE),
    "estimates": ("estimates", _ESTIMATES),
    "statistics": ("statistics", _STATISTICS),
}
_DISPERSION_MODEL = Record(Regression, _PARTS, consistency.check_regression)
_REGRESSION = Record(
    Regression,
    {**_PARTS, "dispersion_model": ("dispersion_model", Maybe(_DISPERSION_MODEL))},
    consistency.check_regression,
)
_GAM = Wrapped(GAM, _REGRESSION, unwrap=regression_of, wrap=GAM)

_BALANCE = Record(Balance, {"ratio": ("ratio", _STATISTIC), "noise": ("noise", _STATISTIC)})
_LEVEL = Record(
    Level, {"fitted": ("fitted", _BALANCE), "new_business": ("new_business", Maybe(_BALANCE))}
)
_REPAIR = Record(
    Repair,
    {
        "repair": ("repair", _TEXT),
        "action": ("action", _TEXT),
        "rows": ("rows", _COUNT),
        "policies": ("policies", _CHANGE),
        "claims": ("claims", _CHANGE),
        "amount": ("amount", _NUMBER),
        "exposure": ("exposure", _NUMBER),
    },
)
_BOOK = Record(
    BookRecord,
    {
        "source": ("source", Maybe(_TEXT)),
        "rows": ("rows", _COUNT),
        "whole_rows": ("whole_rows", _COUNT),
        "exposure": ("exposure", _VARIANCE),
        "claims": ("claims", Maybe(_COUNT)),
        "losses": ("losses", Maybe(_VARIANCE)),
        "cap": ("cap", Maybe(_POSITIVE)),
        "uncapped_losses": ("uncapped_losses", Maybe(_VARIANCE)),
        "repairs": ("repairs", Many(_REPAIR)),
        "options": ("options", Settings()),
    },
)
_LOADING = Record(Loading, {"factor": ("factor", _POSITIVE), "book": ("book", _BOOK)})
_OF_THE_BOOK = {
    "book": ("book", Maybe(_BOOK)),
    "level": ("level", Maybe(_LEVEL)),
    "loading": ("loading", Maybe(_LOADING)),
}

_FREQUENCY_SEVERITY_REQUEST = Record(
    FrequencySeveritySpec,
    {
        "frequency": ("frequency", _FORMULA),
        "severity": ("severity", _FORMULA),
        "dependent": ("dependent", _FLAG),
        "count_family": ("count_family", _FAMILY),
        "severity_family": ("severity_family", _FAMILY),
        "method": ("method", _METHOD),
        "max_count": ("max_count", Maybe(_COUNT)),
        "dispersion_formula": ("dispersion", Maybe(_FORMULA)),
        **_OPTIONS,
    },
)
_DEPENDENCE = Record(
    DependenceTest,
    {
        "estimate": ("estimate", _NUMBER),
        "se": ("se", _VARIANCE),
        "wald_statistic": ("wald_statistic", _STATISTIC),
        "wald_p_value": ("wald_p_value", _STATISTIC),
        "f_statistic": ("f_statistic", _STATISTIC),
        "f_p_value": ("f_p_value", _STATISTIC),
        "df": ("df", _STATISTIC),
    },
)
_FREQUENCY_SEVERITY = Record(
    TwoPartPricer,
    {
        "request": ("spec", _FREQUENCY_SEVERITY_REQUEST),
        **_OF_THE_BOOK,
        "count": ("count", _TEXT),
        "exposure": ("exposure", Maybe(_TEXT)),
        "smallest_count": ("smallest_count", _COUNT),
        "largest_count": ("largest_count", _COUNT),
        "dependence": ("dependence", Maybe(_DEPENDENCE)),
        "frequency": ("frequency", _GAM),
        "paid_frequency": ("paid_frequency", Maybe(_GAM)),
        "severity": ("severity", Maybe(_GAM)),
    },
    consistency.check_frequency_severity,
)

_TWEEDIE_REQUEST = Record(
    TweedieSpec,
    {
        "formula": ("formula", _FORMULA),
        "power": ("power", Maybe(_NUMBER)),
        "exposure_as": ("exposure_as", Plain(str, ("weight", "offset"))),
        "method": ("method", _METHOD),
        "dispersion_formula": ("dispersion", Maybe(_FORMULA)),
        **_OPTIONS,
    },
)
_TWEEDIE = Record(
    TweediePricer,
    {
        "request": ("spec", _TWEEDIE_REQUEST),
        **_OF_THE_BOOK,
        "exposure": ("exposure", Maybe(_TEXT)),
        "regression": ("model", _GAM),
    },
    consistency.check_tweedie,
)

MODEL = OneOf(
    {
        "gam": _GAM,
        "frequency_severity": Wrapped(
            FrequencySeverity, _FREQUENCY_SEVERITY, unwrap=pricer_of, wrap=FrequencySeverity
        ),
        "tweedie": Wrapped(TweediePremium, _TWEEDIE, unwrap=pricer_of, wrap=TweediePremium),
    }
)
