"""The bootstrap test of one model against a larger one."""

import zlib
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError, counted, listing, suggestion, warn, warn_of, whole_number
from .._gam.fitting import with_formula
from .._gam.model import GAM, regression_of
from .._parallel import progress_bar, run_tasks, worker_count
from .anova import observed_drop
from .nesting import require_nested
from .sampler import NullSampler
from .score import MOST_DRAWS

_NO_DROP = 2e-3  # below it, scaled deviance drops differ by the tolerance of the fits


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTest:
    """The result of ``bootstrap_test`` or ``bootstrap_smooth``.

    Attributes
    ----------
    kind, statistic
        ``"deviance"`` or ``"F"``, and its observed value.
    replicates, n_failed
        The statistic of each draw from the null, with NaN where a refit failed; and how many did.
    p_value, mc_error
        The p-value, and its Monte Carlo standard error.
    resample
        ``"parametric"`` or ``"residual"``: how the responses were drawn.
    null, alternative, seed
        The two formulas, and the seed of the draws.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> test = fs.bootstrap_smooth(model, "driver_age", n_boot=19)
    >>> test.kind, test.replicates.shape
    ('deviance', (19,))
    """

    statistic: float
    replicates: Floats
    kind: str
    null: str
    alternative: str
    seed: int
    resample: str = "parametric"
    _tie_break: float = field(default=1.0, kw_only=True)

    @property
    def p_value(self) -> float:
        """(1 + exceedances) / (1 + replicates), over the refits that succeeded.

        Deviance drops within 0.002 of zero, as when a smooth collapses to a line, are tied. They
        are ordered at random, which keeps the p-value uniform under the null.
        """
        tie_break = self._tie_break if self.kind == "deviance" else None
        return p_value(self.statistic, self.replicates, tie_break)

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
            f"{self.resample.capitalize()} bootstrap\n"
            f"  null         {self.null}\n  alternative  {self.alternative}\n"
            f"  {self.kind} statistic {self.statistic:.5g}, p = {self.p_value:.4f} "
            f"(Monte Carlo error {self.mc_error:.4f})\n"
            f"  {counted(len(self.replicates), 'replicate')}, {self.n_failed:,} failed"
        )


def p_value(observed: float, replicates: Floats, tie_break: float | None = None) -> float:
    """``tie_break`` is a uniform draw that places a drop of nothing among the others like it."""
    exceedances = int((replicates >= observed).sum())
    if tie_break is not None and abs(observed) < _NO_DROP:
        ties = int((np.abs(replicates) < _NO_DROP).sum())
        exceedances = int((replicates >= _NO_DROP).sum()) + min(int(tie_break * (ties + 1)), ties)
    return (1 + exceedances) / (1 + int((~np.isnan(replicates)).sum()))


def bootstrap_test(
    null: GAM,
    alternative: GAM,
    n_boot: int = 2000,
    statistic: str = "deviance",
    seed: int = 0,
    n_jobs: int = 1,
    progress: bool | None = None,
    resample: str = "auto",
) -> BootstrapTest:
    """Draw responses from the fitted null, and refit both models with the smoothing chosen anew.

    Parameters
    ----------
    null, alternative
        Results of ``fit_gam`` on the same rows. The null must be nested in the alternative.
    n_boot
        The number of draws. A refit that fails is counted, and is not drawn again.
    statistic
        ``"deviance"`` is the scaled deviance drop of ``anova``. ``"F"`` divides it by the degrees
        of freedom; that is noise whenever the smooth collapses to a line, and has less power.
    seed
        Of the draws. The result depends on it, and not on ``n_jobs``.
    n_jobs
        The number of processes; -1 is one for each core.
    progress
        Whether to show a bar. By default, in terminals and notebooks.
    resample
        ``"parametric"`` draws from the family. ``"residual"`` keeps the data's own tails, by
        moving its claims among the rows. ``"auto"`` does that where the family does not describe
        the data, unless the test is of the family itself, or the models have ``re()``.

    Returns
    -------
    BootstrapTest
        The ``p_value``, with the replicates behind it.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> line = fs.fit_gam("claim_count ~ driver_age", cars, "poisson", exposure="exposure")
    >>> fs.bootstrap_test(line, model, n_boot=19).p_value < 0.2
    True
    """
    n_boot, seed = whole_number("n_boot", n_boot, 1, MOST_DRAWS), whole_number("seed", seed, 0)
    require_nested(null, alternative)
    sampler = NullSampler(null, alternative, statistic, resample)
    # A worker is sent the problems with each batch, so it gets few and large ones.
    workers = worker_count(n_jobs)
    size = 10 if workers == 1 else -(-n_boot // (8 * workers))
    batches = [range(start, min(start + size, n_boot)) for start in range(0, n_boot, size)]

    done: list[float] = []
    with progress_bar(n_boot, "replicate", progress) as bar:
        for batch in run_tasks(partial(sampler.batch, seed), batches, n_jobs):
            done += batch
            bar.update(len(batch))
    # The sampler divides each statistic by its inflation. All go back to the observed one's scale.
    inflation = sampler.inflation(observed_drop(null, alternative))
    replicates = np.array(done) * inflation
    replicates.flags.writeable = False
    # The response is in this seed, so that tests of many data sets do not share one draw.
    tie_break = np.random.default_rng(
        [seed, zlib.crc32(regression_of(null).rows.y.tobytes()), 1]
    ).random()
    described = sampler.kind, null.formula, alternative.formula, seed, sampler.resample
    test = BootstrapTest(sampler.observed * inflation, replicates, *described, _tie_break=tie_break)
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
    resample: str = "auto",
) -> BootstrapTest:
    """Is this smooth needed? ``bootstrap_test`` against the same model with it made linear.

    ``ti()``, ``credibility()`` and a ridge are each tested against the model without it.

    Parameters
    ----------
    model
        A result of ``fit_gam``.
    name
        The smooth's label, such as ``"s(age)"``, or its column.
    n_boot, statistic, seed, n_jobs, progress, resample
        As in ``bootstrap_test``.

    Returns
    -------
    BootstrapTest
        A small ``p_value`` is evidence against the straight line.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> fs.bootstrap_smooth(model, "driver_age", n_boot=19).null
    'claim_count ~ driver_age'
    """
    formula = regression_of(model).formula
    smooths = {term.label: term for term in formula.terms if term.kind in ("smooth", "credibility")}
    found = (
        [name] if name in smooths else [k for k, term in smooths.items() if name in term.columns]
    )
    if len(found) != 1:
        way_out = suggestion(name, found or smooths) if smooths else "It is a GLM."
        raise FreqSevError(f"{name!r} does not name one smooth of the model. {way_out}")
    null = with_formula(regression_of(model), formula.null_of(smooths[found[0]]))
    warn_of(null.notes)
    return bootstrap_test(GAM(null), model, n_boot, statistic, seed, n_jobs, progress, resample)
