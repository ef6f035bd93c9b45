"""Response distributions, one to a file."""

from .._errors import choice
from .binomial import Binomial
from .family import CountFamily, Family
from .gamma import Gamma
from .gaussian import Gaussian
from .inverse_gaussian import InverseGaussian
from .negative_binomial import NegativeBinomial
from .poisson import Poisson, QuasiPoisson
from .tweedie import Tweedie
from .zero_inflated import ZeroInflatedPoisson

__all__ = [
    "FAMILIES",
    "Binomial",
    "CountFamily",
    "Family",
    "Gamma",
    "Gaussian",
    "InverseGaussian",
    "NegativeBinomial",
    "Poisson",
    "QuasiPoisson",
    "Tweedie",
    "ZeroInflatedPoisson",
    "as_family",
]

FAMILIES: dict[str, type[Family]] = {
    "gaussian": Gaussian,
    "poisson": Poisson,
    "quasipoisson": QuasiPoisson,
    "negbin": NegativeBinomial,
    "zip": ZeroInflatedPoisson,
    "binomial": Binomial,
    "gamma": Gamma,
    "inverse_gaussian": InverseGaussian,
    "tweedie": Tweedie,
}


def as_family(family: str | Family, argument: str = "family") -> Family:
    """The family that a name stands for."""
    if isinstance(family, Family):
        return family
    return FAMILIES[choice(argument, family, FAMILIES)]()
