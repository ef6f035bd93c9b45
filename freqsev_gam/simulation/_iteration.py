"""One iteration: draw a data set, fit the models, and record a row for each."""

import threading
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from .._errors import FreqSevError
from .._gam.model import GAM
from .._inference.anova import observed_drop
from .._inference.bootstrap import p_value
from .._inference.sampler import NullSampler
from .._threads import one_thread
from ._measures import Scorer
from ._models import KINDS, Attempt, describe, fit_models, pilot_pairs
from ._scenario import Sample
from ._schema import Row, as_table
from ._study import Study

# BLAS limits belong to the whole process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


def run_iteration(study: Study, beta_n: float, iteration: int) -> pd.DataFrame:
    """The rows that a run records for one iteration, which counts from 0. Nothing is stored.

    A pooled bootstrap p-value needs the other iterations, and is missing here.

    Parameters
    ----------
    study
        A ``Study``.
    beta_n
        One of the study's values.
    iteration
        Its number, counting from 0.

    Returns
    -------
    pandas.DataFrame
        One row for each model, with the columns of ``read_results``.

    Examples
    --------
    >>> scenario = fs.simulation.Scenario(policies=500)
    >>> study = fs.simulation.Study(scenario=scenario, iterations=2, models=["dependent"])
    >>> fs.simulation.run_iteration(study, 0.0, 1)["model"].tolist()
    ['dependent_glm', 'dependent_gam']
    """
    beta_n, iteration = study._coordinates(beta_n, iteration)
    return chunk_rows(study, beta_n, [iteration]).to_pandas()


def chunk_rows(study: Study, beta_n: float, iterations: Iterable[int]) -> pa.Table:
    """The rows of some iterations at one value of beta_n."""
    with _ONE_AT_A_TIME, one_thread(), np.errstate(all="ignore"):
        repeatable = study.scenario._repeatable
        shared = repeatable and study._fixed and "frequency" in study.models
        work = (_kept_work if repeatable else _SharedWork)(
            study, beta_n, tuple(study.models[shared:])
        )
        rows = [
            row | {"beta_n": beta_n, "iteration": iteration}
            for iteration in iterations
            for row in (_frequency_rows(study, iteration) if shared else []) + work.rows(iteration)
        ]
    return as_table(rows, study.scenario._standing)


@lru_cache(maxsize=2)
def _kept_work(study: Study, beta_n: float, pairs: tuple[str, ...]) -> "_SharedWork":
    return _SharedWork(study, beta_n, pairs)


@lru_cache(maxsize=2000)
def _frequency_rows(study: Study, iteration: int) -> list[Row]:
    """Fixed counts owe nothing to beta_n, so one set of fits and null draws serves every value."""
    return _kept_work(study, 0.0, ("frequency",)).rows(iteration)


class _SharedWork:
    """What the iterations at one value of beta_n share.

    A model whose rows never change is fitted once to a pilot data set, and every iteration is a
    refit of that. Starting from the iteration before would tie the result to the order of work.
    """

    def __init__(self, study: Study, beta_n: float, pairs: tuple[str, ...]) -> None:
        self.study, self.beta_n, self.pairs = study, beta_n, pairs
        self._draw = study._sampler(beta_n, 0) if study._fixed else None
        self._samplers: dict[str, NullSampler] = {}

    def rows(self, iteration: int) -> list[Row]:
        study = self.study
        names = [f"{pair}_{kind}" for pair in self.pairs for kind in KINDS]
        try:
            sample, pilots, scorer = self._prepare(iteration)
        except MemoryError:
            raise
        except Exception as error:  # a generator may raise anything
            return [{"model": name, "error": describe(error)} for name in names]
        attempts = fit_models(study, self.pairs, sample, pilots)
        rows = {name: scorer.measure(name, attempts, sample) for name in names}
        for pair in self.pairs:
            null, alternative = (attempts[f"{pair}_{kind}"].model for kind in KINDS)
            # Held at two different powers, the Tweedie models by GCV are not nested.
            nested = pair != "tweedie_gcv" or study.power is not None
            if null and alternative and nested and null.formula != alternative.formula:
                rows[f"{pair}_gam"] |= self._test(pair, null, alternative, iteration)
        return [{"model": name} | row for name, row in rows.items()]

    def _prepare(self, iteration: int) -> tuple[Sample, dict[str, Attempt], Scorer]:
        study, beta_n = self.study, self.beta_n
        if self._draw is None:
            sample = study._sample(beta_n, iteration)
            pilots = self._pilot[1] if study.scenario._one_book else {}
            return sample, pilots, Scorer(study, beta_n, sample)
        sample = self._draw(study._rng("claims", beta_n, iteration))
        first, pilots, scorer = self._pilot
        if not sample.has_policies_of(first):
            raise FreqSevError("The generator changed the policies or counts, which are fixed.")
        return sample, pilots, scorer

    @cached_property
    def _pilot(self) -> tuple[Sample, dict[str, Attempt], Scorer]:
        study, beta_n = self.study, self.beta_n
        sample = study._pilot(beta_n)
        pilots = fit_models(study, pilot_pairs(study, self.pairs), sample, {})
        return sample, pilots, Scorer(study, beta_n, sample)

    def _test(self, pair: str, null: GAM, alternative: GAM, iteration: int) -> Row:
        """The tests that every smooth is a line."""
        study = self.study
        row: Row = {"p_approximate": observed_drop(null, alternative).f_p_value}
        if study.bootstrap == "none":
            return row
        last = self._samplers.get(pair)
        sampler = NullSampler(null, alternative, study.statistic, study.resample, last)
        self._samplers[pair] = sampler
        rng = study._rng(pair, self.beta_n, iteration)
        draws = np.array([sampler.replicate(rng) for _ in range(study._share(iteration))])
        if study.bootstrap == "full":
            tie_break = study._tie_breaks(pair, self.beta_n, iteration + 1)[iteration]
            row["p_bootstrap"] = p_value(sampler.observed, draws, tie_break)
        return row | {"statistic": sampler.observed, "replicates": draws}
