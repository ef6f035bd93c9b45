"""A book with every kind of rating column, and models with every kind of table."""

import warnings
from functools import cache

import numpy as np

import freqsev_gam as fs

AWKWARD = ["A*", "Ab", "a?", "ab", "~*", "=1+1", "<r>x</r>", "01", "1"]
NAME = "=it's [a]/*?"
FORMULAS = {
    "curves": f"`{NAME}` + s(driver_age) + s(veh_value) + cut(veh_value, [12])",
    "pairs": "s(driver_age) + s(veh_value) + ti(driver_age, veh_value, k=3) + credibility(area)"
    " + credibility(gender:cut(driver_age, [25, 60])) + fixed(gender, {'F': 1, 'M': 1.2})",
    "crossed": "gender + te(veh_age, veh_value, k=3) + s(driver_age, by=gender, k=5)",
    "gaps": "zone + s(worth) + credibility(veh_age) + veh_age",
}


@cache
def book():
    cars, rng = fs.datasets.synthetic_motor(8000, beta_n=-0.3), np.random.default_rng(0)
    cars[NAME] = rng.choice(AWKWARD, len(cars))
    cars["zone"], cars["worth"] = (
        cars[x].mask(rng.random(8000) < 0.1) for x in ("area", "veh_value")
    )
    roles = {"count": "claim_count", "total": "claim_total", "exposure": "exposure"}
    return fs.Portfolio(cars, **roles, missing_values="level")


@cache
def model(name, count_family="poisson"):
    terms = FORMULAS[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*differ only in case")
        return fs.fit_frequency_severity(book(), terms, "log(veh_value)", count_family=count_family)
