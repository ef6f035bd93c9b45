"""A synthetic motor portfolio whose true model is known."""

from numbers import Real

import numpy as np
import pandas as pd

from .._errors import FreqSevError, whole_number

MOTOR_BETA_N = -0.25
"""The default effect of each further claim on the log of the mean claim."""

_DISPERSION = 1.2

# Each level's share of the policies, and its effects on log frequency and on log severity.
_AREAS = {
    "A": (0.24, 0.00, 0.00),
    "B": (0.21, 0.08, 0.02),
    "C": (0.29, 0.20, 0.08),
    "D": (0.16, -0.15, -0.05),
    "E": (0.10, 0.35, 0.20),
}
_BODIES = {
    "hatchback": (0.34, 0.00, 0.00),
    "sedan": (0.31, 0.03, -0.05),
    "suv": (0.20, -0.08, 0.12),
    "van": (0.10, 0.15, 0.05),
    "coupe": (0.05, 0.30, 0.25),
}
_GENDERS = {"F": (0.52, 0.00, 0.00), "M": (0.48, 0.02, 0.12)}


def synthetic_motor(
    n: int = 50_000, seed: int = 0, *, beta_n: float = MOTOR_BETA_N, truth: bool = False
) -> pd.DataFrame:
    """Draw ``n`` motor policies with their claims. The same seed gives the same table.

    Counts are Poisson, and about six policies in seven have none. Frequency falls steeply over a
    young driver's years and rises again in old age, and levels off with the vehicle's value. Claims
    are gamma with dispersion 1.2 and mean ``mu * exp(beta_n * claim_count)``, where ``mu`` is
    curved in both too. ``veh_age`` has a small linear effect on frequency alone.

    Parameters
    ----------
    n
        The number of policies.
    seed
        Of the draws.
    beta_n
        The effect of each further claim on the log of the mean claim, from -2 to 2.
    truth
        Whether to add each row's ``true_count`` and ``true_loss``, the expected values of
        ``claim_count`` and ``claim_total``.

    Returns
    -------
    pandas.DataFrame
        The columns are ``policy_id``; the rating factors ``gender``, ``area``, ``veh_body``,
        ``driver_age``, ``veh_age`` and ``veh_value`` (in thousands); and ``exposure`` (in years),
        ``claim_count`` and ``claim_total``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> cars.shape
    (3000, 10)
    """
    n, seed = whole_number("n", n, 1), whole_number("seed", seed, 0)
    if not isinstance(beta_n, Real) or not abs(beta_n) <= 2:
        raise FreqSevError(f"beta_n={beta_n!r} must be a number between -2 and 2.")
    rng = np.random.default_rng(seed)
    policies = pd.DataFrame({"policy_id": np.arange(1, n + 1)})
    log_frequency, log_severity = np.full(n, -2.05), np.full(n, 7.6)
    for name, table in (("gender", _GENDERS), ("area", _AREAS), ("veh_body", _BODIES)):
        share, on_frequency, on_severity = np.array(list(table.values())).T
        level = rng.choice(len(table), n, p=share)
        policies[name] = np.array(list(table))[level]
        log_frequency += on_frequency[level]
        log_severity += on_severity[level]

    age = np.floor(18 + 70 * rng.beta(1.7, 2.6, n))
    veh_age = np.minimum(np.floor(rng.gamma(2.0, 3.2, n)), 25)
    value = np.round(0.5 + rng.lognormal(3.2 - 0.08 * veh_age, 0.45), 1)
    exposure = np.where(rng.random(n) < 0.45, 1.0, np.round(rng.integers(7, 365, n) / 365, 4))
    log_frequency += 1.3 * np.exp((18 - age) / 6) + 0.7 * (np.maximum(age - 60, 0) / 20) ** 2
    log_frequency += 0.5 * np.tanh((value - 12) / 10) - 0.01 * veh_age
    log_severity += 0.6 * np.exp((18 - age) / 8) + 0.9 * np.tanh(np.log(value / 14) ** 2 / 2)

    mean_count, mu = exposure * np.exp(log_frequency), np.exp(log_severity)
    count = rng.poisson(mean_count)
    total = rng.gamma(count / _DISPERSION, _DISPERSION * mu * np.exp(beta_n * count))
    policies = policies.assign(
        driver_age=age.astype(np.int64),
        veh_age=veh_age.astype(np.int64),
        veh_value=value,
        exposure=exposure,
        claim_count=count,
        claim_total=np.ceil(100 * total) / 100,  # up, so that no claim is rounded to nil
    )
    if truth:
        correction = np.exp(beta_n + mean_count * np.expm1(beta_n))
        return policies.assign(true_count=mean_count, true_loss=mean_count * mu * correction)
    return policies
