"""Residuals, draws from a fit, and the check that each basis is large enough."""

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats, Ints
from .._design.smooth import SmoothTerm
from .._design.terms import Design
from .._design.variables import Factor, Values
from .._errors import choice, whole_number
from .._families import Family, traits
from .regression import Regression
from .state import Estimates
from .tables import smooth_parts

_KINDS = ("deviance", "pearson", "response", "working", "quantile")
_CHECKED_ROWS = 5000
_SHUFFLES = 400
_MOST_DRAWS = 500_000_000


def residuals(
    kind: str, family: Family, y: Floats, mean: Floats, weights: Floats, scale: float, seed: int
) -> Floats:
    kind, raw = choice("kind", kind, _KINDS), y - mean
    if kind == "deviance":
        return np.sign(raw) * np.sqrt(np.maximum(weights * family.unit_deviance(y, mean), 0))
    if kind == "pearson":
        return raw * np.sqrt(weights / family.variance(mean))
    if kind == "quantile":
        # A stream of its own: the data may well have been simulated from the same seed.
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, 0)))
        return _quantile_residuals(family, y, mean, weights, scale, rng)
    if kind == "working" and family.link != "identity":
        return raw / (mean if family.link == "log" else family.variance(mean))
    return raw


def _quantile_residuals(
    family: Family, y: Floats, mean: Floats, weights: Floats, scale: float, rng: np.random.Generator
) -> Floats:
    """Dunn and Smyth's (1996): normal under the model, once spread at random over each atom."""
    upper = traits(family).cdf(y, mean, scale, weights)
    lower = traits(family).cdf_below(y, mean, scale, weights)
    return special.ndtri(np.clip(lower + rng.random(len(y)) * (upper - lower), 1e-16, 1 - 1e-16))


def simulate(fit: Regression, n: int, seed: int) -> Floats:
    weights, mean = fit.rows.effective_weights, fit.fitted_predictor.mean()
    n = whole_number("n", n, 1, max(_MOST_DRAWS // len(mean), 1))
    rng, law = np.random.default_rng(whole_number("seed", seed, 0)), traits(fit.estimates.family)
    return np.array([law.draw(rng, mean, fit.estimates.scale, weights) for _ in range(n)])


def precisions(fit: Regression) -> Floats:
    """One over the variance of each working residual: the weights of the fit, over its scale."""
    family, mean = fit.estimates.family, fit.fitted_predictor.mean()
    variance = family.variance(mean)
    slope = {"identity": np.ones(1), "log": mean, "logit": variance}[family.link]
    return fit.rows.effective_weights * slope**2 / variance / max(fit.estimates.scale, 1e-100)


def k_check(
    design: Design, estimates: Estimates, values: Values, deviance_residuals: Floats, seed: int
) -> pd.DataFrame:
    """Compare the differences between neighbouring residuals with those between shuffled ones."""
    rng, rows = np.random.default_rng(seed), {}
    for label, term, copy, where in smooth_parts(design):
        if not isinstance(term, SmoothTerm):
            continue
        chosen = np.arange(len(values))
        if isinstance(term.by, Factor):
            chosen = chosen[term.by.codes(values) == copy + term.differences]
        chosen = rng.permutation(chosen)[:_CHECKED_ROWS]
        index = p_value = np.nan
        own = deviance_residuals[chosen]
        if len(chosen) > 4 and own.var() > 0:
            points = np.column_stack(
                [values.numbers(x.expression)[chosen] for x in term.covariates]
            )
            pairs = _neighbours(points)
            index = _roughness(own, pairs)
            shuffled = [_roughness(rng.permutation(own), pairs) for _ in range(_SHUFFLES)]
            p_value = (1 + sum(other <= index for other in shuffled)) / (1 + _SHUFFLES)
        rows[label] = where.stop - where.start, estimates.edf[where].sum(), index, p_value
    table = pd.DataFrame(list(rows.values()), list(rows), ["max_edf", "edf", "k_index", "p_value"])
    table["raise_k"] = (table["p_value"] < 0.05) & (table["edf"] > 0.8 * table["max_edf"])
    return table


def _neighbours(points: Floats) -> tuple[Ints, Ints]:
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0], kind="stable")
        return order[:-1], order[1:]
    from scipy.spatial import KDTree

    scaled = points / np.maximum(points.std(axis=0), 1e-300)
    here, there = np.repeat(np.arange(len(points)), 4), KDTree(scaled).query(scaled, 4)[1].ravel()
    return here[here != there], there[here != there]


def _roughness(values: Floats, pairs: tuple[Ints, Ints]) -> float:
    """About 1 for noise, and less when neighbours are alike."""
    return float(np.mean((values[pairs[0]] - values[pairs[1]]) ** 2) / (2 * values.var()))
