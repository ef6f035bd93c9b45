"""Simulation studies of the models: describe one, run it anywhere, and summarize it."""

from ._book import BookScenario
from ._iteration import run_iteration
from ._paper import Scenario
from ._results import read_results
from ._runner import Run, run
from ._study import Study, preset
from ._study_file import read_study
from ._summary import summarize

__all__ = [
    "BookScenario",
    "Run",
    "Scenario",
    "Study",
    "preset",
    "read_results",
    "read_study",
    "run",
    "run_iteration",
    "summarize",
]
