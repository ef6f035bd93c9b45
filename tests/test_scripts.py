"""A tiny run of each study's script and of the benchmarks, so that none of them rots."""

import importlib
import json
import re
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from freqsev_gam import simulation as sim

ROOT = Path(__file__).parents[1]


@pytest.fixture
def script(monkeypatch):
    """Imports a script as Python runs it, with its own folder on the path."""

    def load(path):
        monkeypatch.syspath_prepend((ROOT / path).parent)
        monkeypatch.delitem(sys.modules, "run", raising=False)  # two folders have one
        return importlib.import_module(Path(path).stem)

    return load


@pytest.mark.filterwarnings("ignore::freqsev_gam.FreqSevWarning")  # of so few rows
@pytest.mark.parametrize(
    ("path", "sizes", "line"),
    [
        ("panel.py", (2, 1500), r"beta_N without re\(\) +-?\d"),
        ("premium_coverage.py", (1, 1), r"poisson with re\(\) +1.0 +\d"),
        ("uniformity.py", (1,), r"tweedie, REML +\d"),
        ("mgcv/compare.py", (1,), r"dependent_gam"),
    ],
)
def test_a_studys_script_prints_its_table(script, capsys, path, sizes, line):
    script(f"simulation/{path}").main(*sizes)
    assert re.search(line, capsys.readouterr().out)


def test_the_two_bootstraps_are_compared(script, capsys, tmp_path):
    study = sim.Study(scenario=sim.Scenario(policies=200), iterations=2, k=5, replicates=4)
    for kind in ("pooled", "full"):
        sim.run(replace(study, bootstrap=kind, models=["dependent"]), tmp_path / kind)
    script("simulation/pooled_against_full.py").main(tmp_path / "pooled", tmp_path / "full")
    assert re.search(r"dependent_gam +\d", capsys.readouterr().out)


@pytest.mark.filterwarnings("ignore::freqsev_gam.FreqSevWarning")
def test_the_benchmarks_fill_in_our_figure_in_every_table(script, capsys, monkeypatch, tmp_path):
    """Each piece of work is done once, on few rows and in this process. The peers are left out."""
    run, launch, cases, contenders, workflows, pairs = (
        script(f"benchmarks/{name}.py")
        for name in ("run", "launch", "cases", "contenders", "workflows", "pairs")
    )

    def output(program, *arguments, **environment):
        first, *rest = map(str, arguments)
        if first.endswith("workflows.py"):
            return getattr(workflows, rest[0])(*[1] * bool(rest[1:]))  # with one worker
        if first.endswith("contenders.py"):
            return json.dumps(contenders.main(*rest))
        if first.endswith("pairs.py"):
            return json.dumps(pairs.main(*rest))
        if program != sys.executable or "freqsev_gam" not in " ".join(rest):
            raise launch.NoResultError("absent")
        return "0"

    for module in (run, launch):
        monkeypatch.setattr(module, "output", output)
    monkeypatch.setattr(contenders, "timed", lambda work: (1.0, work()))
    monkeypatch.setattr(contenders, "REPLICATES", 2)
    monkeypatch.setattr(workflows, "each", lambda work, count: (work(1), 1.0)[1])
    monkeypatch.setattr(pairs, "in_turn", lambda works: [(work(), 2.0)[1] for work in works])
    monkeypatch.setattr(pairs, "SHEET_ROWS", 1500)
    monkeypatch.setattr(run, "LONG_SHEETS", [1500])
    monkeypatch.setattr(cases, "DATA", tmp_path)
    monkeypatch.setattr(
        run, "write_data", partial(cases.write_data, policies_drawn=500, holders=900)
    )
    run.main([])
    printed = capsys.readouterr().out
    assert len(re.findall(r"\| freqsev_gam \| 1 s \|", printed)) == 6
    assert printed.count("| 2 s | 1.00 |") == 6
    assert re.search(r"1,500 priced rows \| \d", printed)
    assert (
        len(
            re.findall(
                r"^\| (One|The same,|Simulation|Bootstrap).*?\| (1 s|500 ms) ", printed, re.M
            )
        )
        == 7
    )


def test_the_search_finds_what_its_study_plants(script):
    found = script("simulation/calibration/planted.py").measured("gamma", 0, 50_000)
    assert all(found[f"{name} found"] for name in ("jump", "pair", "map"))
    assert found["terms in noise"] <= 1


@pytest.mark.parametrize("book", ["MTPL", "swautoins"])
def test_a_searched_real_book_is_no_worse_than_its_glm(script, real_file, book):
    real_file(f"{book}.csv")
    found = script("simulation/calibration/searched.py").measured(book)
    assert found["deviance"] < found["se"]
    assert found["highest / median"] < found["GLM's highest / median"]


def test_the_accuracy_benchmark_prints_its_table(script, real_file, capsys, monkeypatch):
    """On few rows, and with the GLM in the place of LightGBM, which the tests do not install."""
    real_file("beMTPL97.csv.gz")
    accuracy = script("benchmarks/accuracy.py")
    rows, _, splits = accuracy.belgian()
    few = rows[:8000], ["ageph", "bm"], {"few": splits["seed 10"][:8000]}
    monkeypatch.setattr(accuracy, "belgian", lambda: few)
    monkeypatch.setattr(accuracy, "boosted", accuracy.linear)
    accuracy.main(["beMTPL97"])
    assert re.search(r"\| beMTPL97 \| few( \| \d+\.\d{3}){3} \|", capsys.readouterr().out)


def test_the_dispersions_calibration_has_each_measure(script):
    dispersion, rng = script("simulation/calibration/dispersion.py"), np.random.default_rng(0)
    columns = {
        "age": rng.integers(18, 80, 2000),
        "fuel": rng.choice(["a", "b"], 2000),
        "years": 1.0,
    }
    table = dispersion.summary(["lognormal"], 2, 1, pd.DataFrame(columns))
    assert table.query("measure == 'level'")["mean"].to_numpy() == pytest.approx([1, 1], abs=0.3)
