"""The parametric bootstrap test of one model against a larger one."""

from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral

import numpy as np

from .._arrays import Floats
from .._design.formula import parse_formula
from .._design.variables import Values
from .._errors import FreqSevError, choice, counted, listing, suggestion, warn
from .._families import Family, Poisson, QuasiPoisson
from .._gam.estimation import Outcome
from .._gam.model import GAM
from .._gam.predictor import random_terms
from .._parallel import progress_bar, run_tasks, worker_count
from .._solver.linalg import Cholesky
from .._solver.problem import Problem
from .._solver.search import Point, Start
from .._solver.solve import solve
from .anova import Drop, by_likelihood, observed_drop
from .nesting import require_nested


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTest:
    """``replicates`` holds the statistic of each draw from the null, and NaN where a refit failed.

    ``kind`` is ``"deviance"`` or ``"F"``, and ``statistic`` is its observed value.
    """

    statistic: float
    replicates: Floats
    kind: str
    null: str
    alternative: str
    seed: int

    @property
    def p_value(self) -> float:
        """(1 + exceedances) / (1 + replicates), over the refits that succeeded."""
        return p_value(self.statistic, self.replicates)

    @property
    def n_failed(self) -> int:
        return int(np.isnan(self.replicates).sum())

    @property
    def mc_error(self) -> float:
        """The Monte Carlo standard error of the p-value."""
        p, n = self.p_value, len(self.replicates) - self.n_failed
        return float(np.sqrt(p * (1 - p) / n))

    def __repr__(self) -> str:
        return (
            f"Parametric bootstrap\n  null         {self.null}\n  alternative  {self.alternative}\n"
            f"  {self.kind} statistic {self.statistic:.5g}, p = {self.p_value:.4f} "
            f"(Monte Carlo error {self.mc_error:.4f})\n"
            f"  {counted(len(self.replicates), 'replicate')}, {self.n_failed:,} failed"
        )


def p_value(observed: float, replicates: Floats) -> float:
    return float((1 + (replicates >= observed).sum()) / (1 + (~np.isnan(replicates)).sum()))


def bootstrap_test(
    null: GAM,
    alternative: GAM,
    n_boot: int = 2000,
    statistic: str = "deviance",
    seed: int = 0,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> BootstrapTest:
    """Draw responses from the fitted null, and refit both models with the smoothing chosen anew.

    ``statistic="deviance"`` is the scaled deviance drop of ``anova``. ``"F"`` divides it by the
    degrees of freedom; that is noise whenever the smooth collapses to a line, and has less power.
    The result depends on ``seed`` and not on ``n_jobs``.
    """
    for name, value, least in (("n_boot", n_boot, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise FreqSevError(f"{name}={value!r} must be a whole number of at least {least}.")
    require_nested(null, alternative)
    sampler = NullSampler(null, alternative, statistic)
    # A worker is sent the problems with each batch, so it gets few and large ones.
    workers = worker_count(n_jobs)
    size = 10 if workers == 1 else -(-n_boot // (8 * workers))
    batches = [range(start, min(start + size, n_boot)) for start in range(0, n_boot, size)]

    done: list[float] = []
    with progress_bar(n_boot, "replicate", progress) as bar:
        for batch in run_tasks(partial(sampler.batch, seed), batches, n_jobs):
            done += batch
            bar.update(len(batch))
    replicates = np.array(done)
    replicates.flags.writeable = False
    test = BootstrapTest(
        sampler.observed, replicates, sampler.kind, null.formula, alternative.formula, seed
    )
    if test.n_failed == n_boot:
        raise FreqSevError(
            "Every refit failed. The data are too few for these models: simplify them."
        )
    if test.n_failed:
        warn(
            f"{test.n_failed:,} of {n_boot:,} refits failed (replicates "
            f"{listing(np.flatnonzero(np.isnan(replicates)))}), and the p-value rests on the rest. "
            "If they are many, simplify the models."
        )
    return test


def bootstrap_smooth(
    model: GAM,
    name: str,
    n_boot: int = 2000,
    statistic: str = "deviance",
    seed: int = 0,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> BootstrapTest:
    """Is this smooth needed? ``bootstrap_test`` against the same model with it made linear.

    ``name`` is the smooth's label, such as ``"s(age)"``, or its column.
    """
    formula = parse_formula(model.formula)
    smooths = {term.label: term for term in formula.terms if term.kind == "smooth"}
    found = (
        [name] if name in smooths else [k for k, term in smooths.items() if name in term.columns]
    )
    if len(found) != 1:
        way_out = suggestion(name, found or smooths) if smooths else "It is a GLM."
        raise FreqSevError(f"{name!r} does not name one smooth of the model. {way_out}")
    null = model._with_formula(formula.linearised(smooths[found[0]]))
    return bootstrap_test(null, model, n_boot, statistic, seed, n_jobs, progress)


class NullSampler:
    """Draws from a fitted null, and the statistic of each. It holds arrays, and no data frame."""

    def __init__(self, null: GAM, alternative: GAM, statistic: str) -> None:
        self.kind = choice("statistic", statistic, ("deviance", "F"))
        self.observed = self._statistic(observed_drop(null, alternative))
        rows = null._rows
        self._family, self._scale, self._weights = _drawn_family(null), null.scale, rows.weights
        self._link, self._effects = _without_effects(null)
        self._mean = self._family.mean(self._link)

        own = rows.problem
        if not len(own.fixed_rho) and not by_likelihood(alternative._rows.problem):
            own = replace(own, method="GCV")  # the same GLM, without a search for its scale
        self._fits = [(own, rows.solution.start), _started_at_null(alternative, null)]

    def _statistic(self, drop: Drop) -> float:
        return drop.f if self.kind == "F" else drop.scaled

    def draw(self, rng: np.random.Generator) -> Floats:
        """A response in the frame's order, with new random intercepts."""
        mean = self._mean
        if self._effects:
            effects = (rng.normal(0, sd, groups.max() + 1)[groups] for groups, sd in self._effects)
            mean = self._family.mean(self._link + sum(effects))
        return self._family.sample(rng, mean, self._scale, self._weights)

    def replicate(self, rng: np.random.Generator) -> float:
        """The statistic of one draw, or NaN if a refit fails."""
        y = self.draw(rng)
        outcomes: list[Outcome] = []
        if not y.any():
            return np.nan
        for problem, start in self._fits:
            if outcomes:
                start = _with_psi_of(outcomes[0], start)
            try:
                solution = solve(problem, problem.matrix.arranged(y), start, brief=True)
            except FreqSevError:
                return np.nan
            if not solution.converged:
                return np.nan
            outcomes.append(Outcome(problem, solution))
        return self._statistic(Drop(*outcomes))

    def batch(self, seed: int, numbers: range) -> list[float]:
        return [self.replicate(np.random.default_rng([seed, number])) for number in numbers]


def _drawn_family(null: GAM) -> Family:
    """A Poisson row of weight w is the mean of w counts: a quasi-Poisson draw at a scale of 1."""
    return QuasiPoisson() if isinstance(null.family, Poisson) else null.family


def _without_effects(null: GAM) -> tuple[Floats, list[tuple[np.ndarray, float]]]:
    """The linear predictor without random intercepts, and each re() term's groups and spread."""
    rows, design = null._rows, null._recipe.design
    if design.group is None:
        return rows.fixed_link, []
    factors = [design.group, *(factor for factor, _, _ in random_terms(design))]
    spreads = np.sqrt(null.variance_components)
    effects = [(f.codes(Values(rows.frame)), float(spreads[f.label])) for f in factors]
    return null.predict(kind="link", experience=False).to_numpy(), effects


def _started_at_null(alternative: GAM, null: GAM) -> tuple[Problem, Start]:
    """The alternative, started at the predictor that the responses are drawn around.

    Its smooths start as smooth as the null has them, and stiff where the null has none.
    """
    problem, solution = alternative._rows.problem, alternative._rows.solution
    target = problem.matrix.arranged(null._rows.fixed_link) - problem.offset
    factor = Cholesky(problem.prior_gram, problem.prior_gram.diagonal() * 1e-9 + 1e-300)
    beta = factor.solve(problem.matrix.transposed_dot(problem.weights * target))

    rho, penalties = solution.point.rho.copy(), problem.penalties
    shared = dict(
        zip(null._recipe.design.penalty_labels, null._rows.solution.point.rho, strict=True)
    )
    for j in np.flatnonzero(np.isnan(problem.fixed_rho)):
        support = penalties.supports[j]
        information = np.abs(solution.mode.hessian.diagonal()[support]) + 1e-300
        stiff = np.log(information / penalties.diagonals[j, support]).max() + 2
        rho[j] = shared.get(alternative._recipe.design.penalty_labels[j], stiff)
    return problem, Start(Point(beta, rho, solution.point.psi), solution.bounds)


def _with_psi_of(null: Outcome, start: Start) -> Start:
    """The null's scale, family parameter and variance are nearly the alternative's."""
    psi = np.where(null.problem.free_psi, null.solution.point.psi, start.point.psi)
    return Start(start.point._replace(psi=psi), start.bounds)
