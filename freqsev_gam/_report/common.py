"""What the sections share: the models that they speak of, and their phrases."""

from .._gam.model import GAM
from .._premium.premium_model import pricer_of
from .._validation.comparison import Comparison


def fullest(comparison: Comparison) -> str:
    """The frequency-severity model with most terms. Some books have no dependent one."""
    return "dependent GAM" if "dependent GAM" in comparison.models else "independent GAM"


def regressions(comparison: Comparison) -> dict[str, GAM]:
    """The three regressions of the GAMs, by the name of their part."""
    tweedie = pricer_of(comparison.models["Tweedie GAM"]).regressions["premium"]
    return pricer_of(comparison.models[fullest(comparison)]).regressions | {"Tweedie": tweedie}


def p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
