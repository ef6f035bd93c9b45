"""The score test of one model against a larger one. It needs no refits, and trusts no tail."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from .._arrays import Floats, Ints
from .._errors import FreqSevError, counted, whole_number
from .._families import traits
from .._gam.model import GAM, regression_of
from .._gam.predictor import mean_over_effect
from .._gam.scores import ScoreVariance, largest_ordinary
from .._solver.likelihood import SHAPE
from .._solver.linalg import Cholesky
from .directions import Directions
from .nesting import require_nested, same_law

MOST_DRAWS = 1_000_000
# The variances of a term's leading component that are averaged over, in units of its noise.
_SIGNALS = 4.0 ** np.arange(3)
_NOTHING = 1e-9  # of the leading component's variance


@dataclass(frozen=True, eq=False, repr=False)
class ScoreTest:
    """The result of ``score_test``.

    Attributes
    ----------
    statistic
        The log of the evidence for the added terms. It is negative where there is none.
    replicates
        The statistic of each draw from the null.
    null, alternative
        The two formulas.
    seed
        That of the draws.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(4000)
    >>> flat, sloped = (fs.fit_gam(f"claim_count ~ {x}", cars, "poisson") for x in ("1", "area"))
    >>> len(fs.score_test(flat, sloped).replicates)
    2000
    """

    statistic: float
    replicates: Floats
    null: str
    alternative: str
    seed: int

    @property
    def p_value(self) -> float:
        """(1 + exceedances) / (1 + draws)."""
        return (1 + int((self.replicates >= self.statistic).sum())) / (1 + len(self.replicates))

    @property
    def mc_error(self) -> float:
        """The Monte Carlo standard error of the p-value."""
        return float(np.sqrt(self.p_value * (1 - self.p_value) / len(self.replicates)))

    def __repr__(self) -> str:
        return (
            f"Score test\n  null         {self.null}\n  alternative  {self.alternative}\n"
            f"  statistic {self.statistic:.5g}, p = {self.p_value:.4f} "
            f"(Monte Carlo error {self.mc_error:.4f}), {counted(len(self.replicates), 'draw')}"
        )


def score_test(null: GAM, alternative: GAM, n_draws: int = 2000, seed: int = 0) -> ScoreTest:
    """Is this smooth or term needed? A test from the null's residuals, with no refits.

    It holds with long tails, overdispersion and a dispersion that varies, whether or not the fits
    are robust. It allows for the alternative's ``cluster=``, or for the groups of ``re()``.

    Parameters
    ----------
    null, alternative
        Two fits to the same rows with the same family. The alternative has more terms, or a smooth
        in place of a line.
    n_draws
        The draws from the null behind the p-value.
    seed
        That of the draws.

    Returns
    -------
    ScoreTest
        With its ``p_value``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(10_000)
    >>> line, curve = (
    ...     fs.fit_gam(f"claim_count ~ {term}", cars, "poisson", exposure="exposure")
    ...     for term in ("driver_age", "s(driver_age)")
    ... )
    >>> fs.score_test(line, curve).p_value < 0.01
    True
    """
    require_nested(null, alternative)
    directions = Directions(null, alternative)
    if not (same_law(null, alternative) and directions.blocks):
        raise FreqSevError(
            "The score test is of added terms, and these models differ in their family, their re() "
            "or their smoothing. Use bootstrap_test."
        )
    return scored_along(directions, n_draws, seed)


def scored_along(directions: Directions, n_draws: int, seed: int, alike: bool = False) -> ScoreTest:
    """``alike`` says that under the null the rows have one dispersion."""
    n_draws, seed = whole_number("n_draws", n_draws, 1, MOST_DRAWS), whole_number("seed", seed, 0)
    score = _NullScore(directions, alike)
    draws = score.draws(np.random.default_rng(seed), n_draws)
    evidence = _evidence(np.vstack([score.observed, draws]), score.covariance, directions)
    evidence.flags.writeable = False
    formulas = directions.null.formula, directions.alternative.formula
    return ScoreTest(float(evidence[0]), evidence[1:], *formulas, seed)


class _NullScore:
    """U = (X P)'s: the score of the new columns at the null fit, and its law under the null.

    P takes from each new column its penalized regression on the null's columns, so that the
    error in the null's coefficients does not reach U. A few huge claims can be most of U, which is
    then far from normal. They keep their sizes and fall on rows at random, in proportion to the
    rows' information. The other rows sum to a normal variable with their own sandwich variance.
    """

    def __init__(self, directions: Directions, alike: bool) -> None:
        null, larger = regression_of(directions.null), regression_of(directions.alternative)
        problem, embedding = larger.rows.problem, directions.embedding
        self._matrix = matrix = problem.matrix
        score, information, clusters = _row_scores(directions)
        pooled = float(score @ score / information.sum())

        gram, penalty = matrix.gram(information), null.rows.solution.mode.penalty
        new = np.concatenate([columns for columns, _ in directions.blocks])
        factor = Cholesky(embedding.T @ gram @ embedding, penalty + 1e-300)
        regression = factor.solve(embedding.T @ gram[:, new])
        self._projection = np.eye(len(gram))[:, new] - embedding @ regression
        pull = penalty * null.estimates.coefficients  # what the null's own scores are left at
        self.observed = matrix.transposed_dot(score) @ self._projection + pull @ regression

        large = np.abs(score) > largest_ordinary(score, information)
        self._large, self._chances = score[large], information / information.sum()
        rest = np.where(large, 0.0, score)
        forms = matrix.quadratic_forms(
            Cholesky(gram, larger.rows.solution.mode.penalty + 1e-300).inverse
        )
        meat = ScoreVariance.steadied(rest, information, forms, clusters, alike).of_columns(matrix)
        smoothing_bias = pooled * regression.T @ (penalty[:, None] * regression)
        self._normal = self._projection.T @ meat @ self._projection + smoothing_bias
        per_claim = self._projection.T @ gram @ self._projection / information.sum()
        self.covariance = self._normal + float(self._large @ self._large) * per_claim

    def draws(self, rng: np.random.Generator, n: int) -> Floats:
        """An (n, new columns) array."""
        spread = np.sqrt(np.maximum(self._normal.diagonal(), 1e-300))
        values, axes = np.linalg.eigh(self._normal / np.outer(spread, spread))
        root = (axes * np.sqrt(np.maximum(values, 0))) @ axes.T * spread
        result = rng.standard_normal((n, len(root))) @ root
        if count := len(self._large):
            rows = rng.choice(len(self._chances), n * count, p=self._chances)
            layout = np.tile(self._large, n), rows, np.arange(n + 1) * count
            sums = self._matrix.combined(sparse.csr_array(layout, shape=(n, len(self._chances))))
            sums -= self._large.sum() * self._matrix.transposed_dot(self._chances)
            result += sums @ self._projection
        return result


def _row_scores(directions: Directions) -> tuple[Floats, Floats, Ints | None]:
    """Each row's score and Fisher weight under the null, and its cluster.

    With re() the scores are taken at the mean over the effects, and its groups are the clusters.
    """
    null, problem = (
        regression_of(directions.null),
        regression_of(directions.alternative).rows.problem,
    )
    family, link = null.estimates.family, null.rows.fixed_link
    if problem.groups is not None:
        variance = np.full_like(link, null.estimates.group_variance)
        link = traits(family).link(mean_over_effect(family, link, variance))
    loss = traits(family).loss(
        *map(problem.matrix.arranged, (null.rows.y, null.rows.effective_weights))
    )
    rows = loss.at(problem.matrix.arranged(link), float(null.rows.solution.point.psi[SHAPE]))
    clusters = problem.clusters if problem.groups is None else problem.groups
    return rows.score, loss.fisher(rows), clusters


def _evidence(scores: Floats, covariance: Floats, directions: Directions) -> Floats:
    """For each row of scores, the log likelihood ratio of the new terms, averaged over their size.

    A term's coefficients are taken as normal, with the inverse of its penalty for their covariance.
    Its standardised components z then have variance 1 + r, and the log likelihood ratio is
    sum(z^2 r / (1 + r) - log(1 + r)) / 2. For a small term that is the variance-component
    statistic, which sees little beyond a parabola. Averaging over larger ones sees waves as well.
    """
    total, start = np.zeros(len(scores)), 0
    for columns, penalty in directions.blocks:
        own, start = slice(start, start + len(columns)), start + len(columns)
        unit = np.sqrt(
            np.maximum(covariance.diagonal()[own], 1e-300) if penalty is None else penalty
        )
        variances, axes = np.linalg.eigh(covariance[own, own] / np.outer(unit, unit))
        kept = variances > _NOTHING * variances[-1]
        if kept.any():
            z = scores[:, own] / unit @ axes[:, kept] / np.sqrt(variances[kept])
            shares = np.ones(kept.sum()) if penalty is None else variances[kept] / variances[-1]
            r = np.outer(shares, _SIGNALS)
            ratios = (z**2 @ (r / (1 + r)) - np.log1p(r).sum(axis=0)) / 2
            total += special.logsumexp(ratios, axis=1, b=1 / len(_SIGNALS))
    return total
