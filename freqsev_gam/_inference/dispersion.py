"""The test that the dispersion is constant. It trusts no tail."""

from dataclasses import replace
from functools import reduce

import numpy as np

from .._arrays import Floats
from .._columns import free_name
from .._errors import FreqSevError, prefixed
from .._families import Gaussian, traits
from .._formula.formula import Formula
from .._gam.dispersion import dispersion_terms, refuse_unsupported
from .._gam.fitting import fit_formula, with_formula
from .._gam.model import GAM, regression_of
from .._gam.regression import Regression
from .._solver.likelihood import SHAPE
from .directions import Directions
from .score import ScoreTest, scored_along

_POWERS = 1.2, 1.8
# For the level of the log dispersion. What is left of its error is regressed out.
_MOST_STEPS, _SETTLED = 30, 1e-3


def dispersion_test(
    model: GAM, formula: str | None = None, n_draws: int = 2000, seed: int = 0
) -> ScoreTest:
    """Does the dispersion vary with these terms? A ``score_test`` that holds with long tails.

    Two things can make a constant dispersion seem to vary, and both are allowed for. An average of
    many long-tailed claims is nearer to its family than one claim is, so the terms get no credit
    for following the weights. And long tails raise an estimated Tweedie power above the one that
    ties the variance to the mean, so where they show, the test is made at the power from 1.2 to
    1.8 that best suits a constant. Hold the power to test at that one alone.

    Parameters
    ----------
    model
        A gamma, inverse Gaussian, Tweedie or gaussian result of ``fit_gam``.
    formula
        The terms of the log dispersion. By default, the model's ``dispersion_formula``; or if it
        has none, the terms of its mean.
    n_draws, seed
        As in ``score_test``.

    Returns
    -------
    ScoreTest
        A small ``p_value`` is evidence against a constant dispersion.

    Examples
    --------
    >>> claims = fs.datasets.synthetic_motor(3000).query("claim_count == 1")
    >>> model = fs.fit_gam("claim_total ~ gender", claims, "gamma")
    >>> fs.dispersion_test(model, "s(driver_age)").alternative
    'log_dispersion ~ s(driver_age)'
    """
    fit = regression_of(model)
    of_mean = tuple(term for term in fit.formula.terms if term.kind != "offset")
    terms = dispersion_terms(formula) or fit.dispersion_terms or Formula(None, True, of_mean)
    refuse_unsupported(fit.formula, terms, model.family)
    if fit.dispersion_model is not None:
        fit = with_formula(replace(fit, dispersion_model=None), fit.formula)

    trial, power = _Trial(fit, terms), float(fit.rows.solution.point.psi[SHAPE])
    tails = fit.rows.estimation.dispersion
    if fit.rows.problem.free_psi[SHAPE] and tails.over(tails.assumed):
        from scipy.optimize import minimize_scalar

        power = minimize_scalar(
            lambda each: trial.at(each, 1, 0).statistic,
            bounds=(min(power, _POWERS[0]), max(power, _POWERS[1])),
            options={"xatol": 0.002},
        ).x
    return trial.at(power, n_draws, seed)


class _Trial:
    """The score test of some terms, in a linear model of the rows' scores in log dispersion."""

    def __init__(self, fit: Regression, terms: Formula) -> None:
        rows, law = fit.rows, traits(fit.estimates.family)
        assert law.dispersion_loss is not None
        estimation, matrix = rows.estimation, rows.problem.matrix
        leverage = estimation.scores[1] * matrix.quadratic_forms(estimation.inverse)
        of_means = law.loss(rows.y, rows.weights)
        self._loss = law.dispersion_loss(of_means, rows.fixed_link, matrix.restored(leverage))
        self._fit, self._terms = fit, terms

        self._frame, self._null = rows.frame.copy(deep=False), Formula(None, True, ())
        self._name = free_name(self._frame, "log_dispersion")
        if np.ptp(rows.weights) > 0 and not law.scales_agree:
            self._frame[name := free_name(self._frame, "log_weight")] = np.log(rows.weights)
            self._null = self._null.plus(f"{name} + I({name}**2)")

    def at(self, power: float, n_draws: int, seed: int) -> ScoreTest:
        score, information = self._scores(power)
        frame = self._frame.copy(deep=False)
        frame[self._name] = score / information
        cluster = self._fit.rows.arguments["cluster"]

        def linear(terms: Formula) -> GAM:
            formula = terms.with_response(self._name)
            is_penalized = any(term.kind in ("smooth", "credibility") for term in terms.terms)
            sp = 1.0 if is_penalized else None
            options = {"weights": information, "cluster": cluster, "sp": sp, "method": "GCV"}
            return GAM(fit_formula(formula, frame, Gaussian(), **options))

        with prefixed("In the terms of the dispersion"):
            larger = reduce(Formula.plus, self._terms.terms, self._null)
            directions = Directions(linear(self._null), linear(larger))
        if not directions.blocks:
            raise FreqSevError(
                f"The terms {str(self._terms)!r} leave nothing to test: they are constant, or "
                "follow only the weights. Give others as the formula."
            )
        test = scored_along(directions, n_draws, seed, alike=True)
        return replace(test, null=f"{self._name} ~ 1", alternative=f"{self._name} ~ {self._terms}")

    def _scores(self, power: float) -> tuple[Floats, Floats]:
        """With their information, at the most likely constant."""
        rows, loss = self._fit.rows, self._loss
        shift = (rows.solution.point.psi[SHAPE] - power) * rows.fixed_link.mean()
        level = np.log(self._fit.estimates.likelihood_scale) + shift
        for _ in range(_MOST_STEPS):
            at = loss.at(np.full(len(rows.y), level), power)
            step = at.score.sum() / abs(at.curvature.sum())
            if abs(step) < _SETTLED:
                break
            level += np.clip(step, -1, 1)
        return at.score, np.maximum(loss.fisher(at), 1e-100)
