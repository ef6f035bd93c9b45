"""Choosing a model's terms by AIC or BIC."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._errors import FreqSevError, Notes, choice, warn_of
from .._families import traits
from .._formula.formula import Formula
from .._gam.model import GAM, regression_of
from .._solver.likelihood import SCALE
from .._summary import Summary
from .anova import by_likelihood, observed_drop
from .moves import Move, Scope
from .refits import candidate

# A smooth that has collapsed to a line ties with that line, and the simpler model should win.
_TIE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The result of ``stepwise``.

    Attributes
    ----------
    model, terms
        The chosen fit, and the right side of its formula.
    path
        A row for the start and for each step, with its ``move``, ``edf``, ``deviance``, ``aic`` or
        ``bic``, and ``terms``.
    criterion
        ``"AIC"`` or ``"BIC"``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> fs.stepwise(model).path.columns.tolist()
    ['move', 'edf', 'deviance', 'aic', 'terms']
    """

    model: GAM
    path: pd.DataFrame
    criterion: str

    @property
    def terms(self) -> str:
        """The right side of the chosen formula, as the premium models take it."""
        return _right_side(self.model)

    def __repr__(self) -> str:
        return repr(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _summary(self) -> Summary:
        steps = self.path.set_index("move").drop(columns="terms").map("{:.2f}".format)
        return Summary(((f"Selection by {self.criterion}", steps), f"Chosen: {self.model.formula}"))


@dataclass(frozen=True)
class _Criterion:
    """Misfit plus ``price`` for each parameter.

    Heavy-tailed claims put the likelihood's dispersion well below Pearson's, and the likelihood
    then takes noise for signal. So unless it is asked for, a move is measured on the Pearson
    dispersion of the model that it starts from.
    """

    price: float
    likelihood: bool

    @classmethod
    def named(cls, name: str, largest: GAM, dispersion: str) -> "_Criterion":
        asked = choice("dispersion", dispersion, ("pearson", "likelihood")) == "likelihood"
        if asked and not traits(largest.family).has_likelihood:
            raise FreqSevError(
                f"{largest.family.name} has no likelihood. Use dispersion='pearson'."
            )
        exact = (
            traits(largest.family).scales_agree or regression_of(largest).design.group is not None
        )
        exact &= not regression_of(largest).rows.problem.sandwiched
        return cls(2.0 if name == "AIC" else float(np.log(largest.n_obs)), asked or exact)

    def of(self, model: GAM) -> float:
        quasi = not traits(model.family).has_likelihood
        misfit = model.deviance / model.scale if quasi else -2 * model.loglik
        return misfit + self.price * regression_of(model).statistics.n_parameters

    def change(self, old: GAM, new: GAM) -> float:
        if self.likelihood:
            return self.of(new) - self.of(old)
        loss = observed_drop(new, old).scaled * self.deflation(old)
        return loss + self.price * (new.edf - old.edf)

    def deflation(self, model: GAM) -> float:
        """The likelihood's dispersion over Pearson's, where ``Drop`` goes by the former."""
        problem = regression_of(model).rows.estimation.problem
        if (
            self.likelihood
            or problem.sandwiched
            or not (problem.free_psi[SCALE] and by_likelihood(problem))
        ):
            return 1.0
        pearson = (model.residuals("pearson").to_numpy() ** 2).sum()
        own = np.exp(regression_of(model).rows.solution.point.psi[SCALE])
        return float(own * (model.n_obs - model.edf) / pearson)


def drop1(model: GAM, *, dispersion: str = "pearson") -> pd.DataFrame:
    """Refit without each term in turn, and with each smooth made linear.

    A main effect is not dropped from under its interaction.

    Parameters
    ----------
    model
        A result of ``fit_gam``.
    dispersion
        ``"pearson"`` or ``"likelihood"``, as in ``stepwise``.

    Returns
    -------
    pandas.DataFrame
        The rows are ``"none"``, ``"drop area"``, ``"make s(age) linear"`` and so on. The columns
        are ``edf``, ``deviance``, ``aic`` and ``bic``, then a test against the whole model: ``df``,
        ``chi2`` and ``p_value``, which is the F test's where the scale is estimated.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> sorted(fs.drop1(model).index)
    ['drop s(driver_age)', 'make s(driver_age) linear', 'none']
    """
    scope = _scope(model)
    criteria = [_Criterion.named(name, model, dispersion) for name in ("AIC", "BIC")]
    deflation = criteria[0].deflation(model)

    def fit_columns(fit: GAM) -> list[float]:
        return [fit.edf, fit.deviance, *(c.of(model) + c.change(model, fit) for c in criteria)]

    notes = Notes()
    rows = {"none": [*fit_columns(model), np.nan, np.nan, np.nan]}
    for move, formula in scope.smaller(scope.largest):
        fit = candidate(model, formula, notes)
        drop = observed_drop(fit, model)
        chi2 = drop.scaled * deflation
        rows[move] = [*fit_columns(fit), drop.df, chi2, drop.f_p_value_of(chi2)]
    warn_of(notes)
    columns = ["edf", "deviance", "aic", "bic", "df", "chi2", "p_value"]
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="move"), columns)


def stepwise(
    model: GAM,
    criterion: str = "AIC",
    *,
    direction: str = "backward",
    keep: str | Iterable[str] = (),
    dispersion: str = "pearson",
) -> Selection:
    """Take the move that lowers the criterion most, until none does.

    Parameters
    ----------
    model
        A fit with every candidate term. Each smooth can stay, become linear or go.
    criterion
        ``"AIC"`` or ``"BIC"``.
    direction
        ``"backward"`` only simplifies, ``"both"`` may also put a term back, and ``"forward"``
        builds up from the kept terms.
    keep
        The labels of terms that must stay. ``"s(age)"`` keeps the smooth; ``"age"`` lets it become
        linear.
    dispersion
        Where the family has one, ``"pearson"`` measures a move by the change in deviance over the
        current model's Pearson dispersion, as R's ``step`` does. ``"likelihood"`` compares the
        models' own ``aic`` or ``bic``, as is always done for the gaussian and with ``re()``.

    Returns
    -------
    Selection
        The chosen model, and the steps that led to it.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> formula = "claim_count ~ gender + s(driver_age)"
    >>> model = fs.fit_gam(formula, cars, "poisson", exposure="exposure")
    >>> fs.stepwise(model, "BIC", keep="s(driver_age)").terms
    's(driver_age)'
    """
    scope = _scope(model, (keep,) if isinstance(keep, str) else tuple(keep))
    name = choice("criterion", criterion, ("AIC", "BIC"))
    direction = choice("direction", direction, ("backward", "both", "forward"))
    measure = _Criterion.named(name, model, dispersion)

    def moves(formula: Formula) -> Iterator[tuple[Move, float]]:
        """Each move, with the change in the criterion that it must stay below."""
        if direction != "forward":
            yield from ((move, _TIE) for move in scope.smaller(formula))
        if direction != "backward":
            yield from ((move, -_TIE) for move in scope.larger(formula))

    notes = Notes()
    formula = scope.smallest if direction == "forward" else scope.largest
    current = candidate(model, formula, notes) if direction == "forward" else model
    value, visited = measure.of(current), {frozenset(formula.terms)}
    path = [("start", current.edf, current.deviance, value, _right_side(current))]
    while True:
        best, least = None, 0.0
        for (move, other), bar in moves(formula):
            if frozenset(other.terms) not in visited:
                fit = candidate(model, other, notes)
                if (margin := measure.change(current, fit) - bar) < least:
                    best, least = (move, other, fit), margin
        if best is None:
            break
        move, formula, fit = best
        value, current = value + measure.change(current, fit), fit
        visited.add(frozenset(formula.terms))
        path.append((move, fit.edf, fit.deviance, value, _right_side(fit)))

    for note in regression_of(current).statistics.notes:
        if note not in regression_of(model).statistics.notes:
            notes.add(f"In the chosen model: {note}")
    warn_of(notes)
    table = pd.DataFrame(path, columns=["move", "edf", "deviance", name.lower(), "terms"])
    return Selection(current, table.rename_axis("step"), name)


def _scope(model: GAM, keep: tuple[str, ...] = ()) -> Scope:
    return Scope(regression_of(model).formula, regression_of(model).design.differenced, keep)


def _right_side(model: GAM) -> str:
    return str(replace(regression_of(model).formula, response=None))
