"""What a study is, and where each of its random streams comes from."""

import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._errors import FreqSevError, choice, whole_number
from .._formula import limits
from .._inference.sampler import RESAMPLES
from . import _checks
from ._scenario import Sample, Scenario, sampler

# Each is a GLM and a GAM. A pair's position numbers its bootstrap stream, so only append.
PAIRS = ("frequency", "independent", "dependent", "tweedie", "tweedie_gcv")
MOST_VALUES = 100_000

_STREAMS = ("policies", "claims", "pilot", *PAIRS)


@dataclass(frozen=True, kw_only=True)
class Study:
    """A simulation study: ``iterations`` data sets at each value of ``beta_n``.

    Parameters
    ----------
    scenario
        The law of the data.
    beta_n
        The true effects of the claim count on the log of the average claim.
    iterations
        The data sets at each value.
    models
        Which of ``"frequency"``, ``"independent"`` and ``"dependent"`` (severity),
        ``"tweedie"`` (by REML) and ``"tweedie_gcv"`` (by GCV, at the power that REML found)
        to fit. Each is fitted as a GLM and as a GAM.
    k
        The evenly spaced knots of the smooth of x2.
    method
        How the frequency and severity models are smoothed.
    power
        A Tweedie power to hold. Left out, each Tweedie model estimates its own.
    bootstrap
        How "x2 is linear" is tested. ``"full"`` draws ``replicates`` in each iteration.
        ``"pooled"`` shares them among the iterations at one value of ``beta_n``.
    replicates
        The null draws behind each bootstrap p-value.
    statistic
        ``"deviance"`` or ``"F"``, as in ``bootstrap_test``.
    seed
        With an iteration's coordinates, it fixes all of that iteration's random numbers.
    resample
        How the bootstrap draws, as in ``bootstrap_test``.

    Examples
    --------
    >>> study = fs.simulation.Study(beta_n=[-0.1, 0.1], iterations=50)
    >>> study.data(0.1, 0).columns.tolist()
    ['x1', 'x2', 'count', 'average', 'total', 'premium']
    """

    scenario: Scenario = field(default_factory=Scenario)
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

    def __post_init__(self) -> None:
        if not isinstance(self.scenario, Scenario):
            raise FreqSevError(f"scenario={self.scenario!r} must be a Scenario.")
        models = {choice("models", name, PAIRS) for name in _several("models", self.models)}
        checked = {
            "beta_n": _grid(self.beta_n),
            "iterations": whole_number("iterations", self.iterations, 1, 10**9),
            "models": tuple(pair for pair in PAIRS if pair in models),
            "k": whole_number("k", self.k, 3, min(limits.BASIS, self.scenario.policies // 3)),
            "method": choice("method", self.method, ("GCV", "REML", "ML")),
            "power": None if self.power is None else _checks.real("power", self.power, 1, 2),
            "bootstrap": choice("bootstrap", self.bootstrap, ("none", "pooled", "full")),
            "replicates": whole_number("replicates", self.replicates, 1, 10**6),
            "statistic": choice("statistic", self.statistic, ("deviance", "F")),
            "resample": choice("resample", self.resample, RESAMPLES),
            "seed": whole_number("seed", self.seed, 0, 2**63 - 1),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def data(self, beta_n: float, iteration: int) -> pd.DataFrame:
        """One iteration's data: x1, x2, count, average, total and the true premium.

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

    def _sampler(self, beta_n: float, iteration: int) -> Callable[[np.random.Generator], Sample]:
        place = (0.0, 0) if self._fixed else (beta_n, iteration)
        return sampler(self.scenario, beta_n, lambda: self._rng("policies", *place))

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
                "counts='fixed', but the generator's x1, x2 or count change from one iteration to "
                "the next. Draw them from policy_rng alone, or set counts='redrawn'."
            )
        return [float(x.sum()) for end in ends for x in (end.x1, end.x2, end.count, end.average)]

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
