"""A program written against a release keeps working: its names, flags and figures are held.

Each folder was written by its release, ``0.1.0`` by commit 9e5655a. Never write one again.
"""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from release import program, surface

HERE = Path(__file__).parent
PROGRAMS = {"0.1.0": program.first, "0.2.0": program.second}
each_release = pytest.mark.parametrize("release", PROGRAMS)


def pinned(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text(encoding="utf-8"))


def breaks(old, new):
    """Why a call that fits the old parameters might not mean the same to the new ones."""
    by_position = [[p[:2] for p in each if p[1] != "KEYWORD_ONLY"] for each in (old, new)]
    if by_position[1][: len(by_position[0])] != by_position[0]:
        yield "the positional parameters changed"
    defaults = {name: default for name, _, default in new}
    for name, _, default in old:
        now = defaults.pop(name, "gone")
        if now == "gone" or default not in (None, now):  # what was required may gain a default
            yield f"{name} is gone, or has another default"
    yield from (f"{name} is new and required" for name, x in defaults.items() if x is None)


@each_release
def test_no_name_is_lost_and_signatures_only_grow(release):
    now = surface.names()
    assert not pinned(release, "names").keys() - now.keys()
    for name, old in pinned(release, "names").items():
        assert (old is None) == (now[name] is None), name
        assert not list(breaks(old or [], now[name] or [])), name


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: 0, False),
        (lambda a=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c: 0, True),
        (lambda b=1, a=0, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_a_break_would_be_seen(new, broken):
    old = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert bool(list(breaks(old, surface.parameters(new)))) == broken


@each_release
def test_commands_keep_their_arguments_and_flags(release):
    now = surface.commands()
    for name, old in pinned(release, "commands").items():
        assert now[name]["arguments"][: len(old["arguments"])] == old["arguments"], name
        assert {flag: now[name]["flags"].get(flag) for flag in old["flags"]} == old["flags"], name


@pytest.mark.filterwarnings("ignore::freqsev_gam.FreqSevWarning")  # a new warning is no break
@each_release
def test_a_users_program_gives_the_same_figures(release, tmp_path):
    found = PROGRAMS[release](pd.read_csv(HERE / "0.1.0" / "cars.csv"), tmp_path)
    for name, expected in pinned(release, "figures").items():
        assert_allclose(found[name], expected, rtol=1e-4, atol=1e-9, err_msg=name)
