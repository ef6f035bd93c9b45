"""Response distributions, one to a file."""

from .._errors import FreqSevError, choice
from .binomial import Binomial
from .family import ClaimFamily, CountFamily, Family
from .gamma import Gamma
from .gaussian import Gaussian
from .inverse_gaussian import InverseGaussian
from .negative_binomial import NegativeBinomial
from .poisson import Poisson, QuasiPoisson
from .traits import traits
from .tweedie import Tweedie
from .zero_inflated import ZeroInflatedPoisson

__all__ = [
    "FAMILIES",
    "Binomial",
    "ClaimFamily",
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
    "as_claim_family",
    "as_count_family",
    "as_family",
    "traits",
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


def as_count_family(family: str | Family, argument: str = "count_family") -> CountFamily:
    found = as_family(family, argument)
    if not isinstance(found, CountFamily):
        partly = traits(found).describes_counts
        fault = "gives only a mean and a variance, not a law" if partly else "is no law"
        raise FreqSevError(
            f"{argument}={found.name!r} {fault} for counts. "
            "Choose from 'poisson', 'negbin' (for overdispersion), 'zip' and 'binomial'."
        )
    return found


def as_claim_family(family: str | Family, argument: str = "severity_family") -> ClaimFamily:
    found = as_family(family, argument)
    if not isinstance(found, ClaimFamily):
        raise FreqSevError(f"{argument}={found.name!r} must be 'gamma' or 'inverse_gaussian'.")
    return found
