"""What a study is, and where each of its random streams comes from."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._errors import FreqSevError, choice, flag, whole_number
from .._formula import limits
from .._inference.sampler import RESAMPLES
from . import _checks
from ._paper import Scenario
from ._scenario import AnyScenario, Draw, Sample

# Each is a GLM and a GAM. A pair's position numbers its bootstrap stream, so only append.
PAIRS = ("frequency", "independent", "dependent", "tweedie", "tweedie_gcv", "tweedie_dispersion")
MOST_VALUES = 100_000

_STREAMS = ("policies", "claims", "pilot", *PAIRS)


@dataclass(frozen=True, kw_only=True)
class Study:
    """A simulation study: ``iterations`` data sets at each value of ``beta_n``.

    Parameters
    ----------
    scenario
        The law of the data: a ``Scenario``, or a ``BookScenario``.
    beta_n
        The true effects of the claim count on the log of the average claim.
    iterations
        The data sets at each value.
    models
        Which of ``"frequency"``, ``"independent"`` and ``"dependent"`` (severity),
        ``"tweedie"`` (by REML), ``"tweedie_gcv"`` (by GCV, at the power that REML found) and
        ``"tweedie_dispersion"`` (with a dispersion formula) to fit, each as a GLM and as a GAM.
    k
        The evenly spaced knots of a ``Scenario``'s smooth. A book's formulas have their own.
    method
        How the frequency and severity models are smoothed.
    power
        A Tweedie power to hold. Left out, each Tweedie model estimates its own.
    bootstrap
        How each GLM is tested against its GAM. ``"full"`` draws ``replicates`` in each iteration.
        ``"pooled"`` shares them among the iterations at one value of ``beta_n``.
    replicates
        The null draws behind each bootstrap p-value.
    statistic
        ``"deviance"`` or ``"F"``, as in ``bootstrap_test``.
    seed
        With an iteration's coordinates, it fixes all of that iteration's random numbers.
    resample
        How the bootstrap draws, as in ``bootstrap_test``.
    robust
        Whether every model is fitted as by ``fit_gam(robust=True)``.

    Examples
    --------
    >>> study = fs.simulation.Study(beta_n=[-0.1, 0.1], iterations=50)
    >>> study.data(0.1, 0).columns[-4:].tolist()
    ['count', 'average', 'total', 'premium']
    """

    scenario: AnyScenario = field(default_factory=Scenario)
    beta_n: Sequence[float] = (0.0,)
    iterations: int = 100
    models: Sequence[str] = PAIRS[:4]
    k: int = 20
    method: str = "GCV"
    power: float | None = None
    bootstrap: str = "none"
    replicates: int = 2000
    statistic: str = "deviance"
    seed: int = 0
    resample: str = "parametric"
    robust: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.scenario, AnyScenario):
            raise FreqSevError(f"scenario={self.scenario!r} must be a Scenario or a BookScenario.")
        models = {choice("models", name, PAIRS) for name in _several("models", self.models)}
        checked = {
            "beta_n": _grid(self.beta_n),
            "iterations": whole_number("iterations", self.iterations, 1, 10**9),
            "models": tuple(pair for pair in PAIRS if pair in models),
            "k": whole_number("k", self.k, 3, min(limits.BASIS, self.scenario._size // 3)),
            "method": choice("method", self.method, ("GCV", "REML", "ML")),
            "power": None if self.power is None else _checks.real("power", self.power, 1, 2),
            "bootstrap": choice("bootstrap", self.bootstrap, ("none", "pooled", "full")),
            "replicates": whole_number("replicates", self.replicates, 1, 10**6),
            "statistic": choice("statistic", self.statistic, ("deviance", "F")),
            "resample": choice("resample", self.resample, RESAMPLES),
            "robust": flag("robust", self.robust),
            "seed": whole_number("seed", self.seed, 0, 2**63 - 1),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def data(self, beta_n: float, iteration: int) -> pd.DataFrame:
        """One iteration's data: the policies, their claims and the true premium.

        Parameters
        ----------
        beta_n
            One of the study's values.
        iteration
            Its number, counting from 0.

        Returns
        -------
        pandas.DataFrame
            One row for each policy.
        """
        beta_n, iteration = self._coordinates(beta_n, iteration)
        return self._sample(beta_n, iteration).table()

    @property
    def _fixed(self) -> bool:
        return self.scenario.counts == "fixed"

    def _coordinates(self, beta_n: float, iteration: int) -> tuple[float, int]:
        """The coordinates checked, with beta_n moved to the grid value that it is a rounding of."""
        wanted = _checks.real("beta_n", beta_n)
        nearest = min(self.beta_n, key=lambda value: abs(value - wanted))
        if abs(nearest - wanted) > 1e-6:
            raise FreqSevError(f"beta_n={wanted} is not in the study. The nearest is {nearest}.")
        return nearest, whole_number("iteration", iteration, 0, self.iterations - 1)

    def _rng(self, stream: str, beta_n: float = 0.0, iteration: int = 0) -> np.random.Generator:
        # The value, not its place in the grid: studies that share a value share its data sets.
        words = struct.unpack("<II", struct.pack("<d", beta_n))
        key = (_STREAMS.index(stream), *words, iteration)
        return np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key))
        )

    def _tie_breaks(self, pair: str, beta_n: float, iterations: int) -> Sequence[float | None]:
        """For each of the first iterations, what places a deviance drop of nothing among others."""
        if self.statistic != "deviance":
            return [None] * iterations
        return self._rng(pair, beta_n).spawn(1)[0].random(iterations).tolist()

    def _sampler(self, beta_n: float, iteration: int) -> Draw:
        place = (0.0, 0) if self._fixed else (beta_n, iteration)
        return self.scenario._sampler(beta_n, lambda: self._rng("policies", *place))

    def _sample(self, beta_n: float, iteration: int) -> Sample:
        return self._sampler(beta_n, iteration)(self._rng("claims", beta_n, iteration))

    def _pilot(self, beta_n: float) -> Sample:
        """A data set that is no iteration's, with the policies and counts of the first."""
        return self._sampler(beta_n, 0)(self._rng("pilot", beta_n))

    def _first_draw(self) -> list[float]:
        """Sums over a data set at each end of the grid. Drawing them finds a bad scenario early."""
        try:
            ends = [self._sample(beta_n, 0) for beta_n in (self.beta_n[0], self.beta_n[-1])]
            steady = not self._fixed or self._pilot(self.beta_n[0]).has_policies_of(ends[0])
        except (FreqSevError, MemoryError):
            raise
        except Exception as error:
            raise FreqSevError(
                f"The generator failed on the first data set with {error!r}. It is called as "
                "generator(policies, beta_n, policy_rng, claim_rng)."
            ) from error
        if not steady:
            raise FreqSevError(
                "counts='fixed', but the generator's policies or counts change from one iteration "
                "to the next. Draw them from policy_rng alone, or set counts='redrawn'."
            )
        return [total for end in ends for total in self.scenario._sums(end)]

    def _share(self, iteration: int) -> int:
        """The replicates that an iteration draws for each test."""
        if self.bootstrap != "pooled":
            return self.replicates if self.bootstrap == "full" else 0
        total, among = self.replicates, self.iterations
        return total * (iteration + 1) // among - total * iteration // among


def even_grid(start: float, stop: float, count: int) -> tuple[float, ...]:
    """Even values, rounded so that the middle of -0.2 to 0.2 is exactly 0."""
    return tuple(round(float(value), 12) for value in np.linspace(start, stop, count))


def preset(name: str) -> Study:
    """A built-in study: ``"quick"`` takes seconds, and ``"paper"`` is the published sweep.

    Parameters
    ----------
    name
        ``"quick"`` or ``"paper"``.

    Returns
    -------
    Study
        Its settings. ``run`` runs it.

    Examples
    --------
    >>> fs.simulation.preset("quick").beta_n
    (-0.2, -0.1, 0.0, 0.1, 0.2)
    """
    if choice("preset", name, ("quick", "paper")) == "paper":
        return Study(beta_n=even_grid(-0.2, 0.2, 100), iterations=1000, bootstrap="pooled", seed=1)
    return Study(
        scenario=Scenario(policies=2000),
        beta_n=even_grid(-0.2, 0.2, 5),
        iterations=20,
        bootstrap="pooled",
        replicates=40,
        seed=1,
    )


def _several(key: str, values: object) -> list[object]:
    """A list, or one value standing for a list of one."""
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        return [values]
    if not (found := list(values)):
        raise FreqSevError(f"{key} is empty. Give at least one value.")
    return found


def _grid(values: object) -> tuple[float, ...]:
    # Adding 0.0 turns -0.0 into 0.0, which would otherwise have streams of its own.
    grid = sorted(_checks.real("beta_n", value) + 0.0 for value in _several("beta_n", values))
    if len(grid) > MOST_VALUES:
        raise FreqSevError(f"beta_n has {len(grid):,} values. The most is {MOST_VALUES:,}.")
    if len(set(grid)) < len(grid):
        raise FreqSevError("beta_n holds a value twice. Raise iterations for more data sets.")
    return tuple(grid)
