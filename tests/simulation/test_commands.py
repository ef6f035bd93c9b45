"""``freqsev simulate`` and ``freqsev summarize``."""

from pathlib import Path

import pytest
import typer
from matplotlib.image import imread
from typer.testing import CliRunner

import freqsev_gam as fs
from freqsev_gam import simulation as sim
from freqsev_gam._cli.simulate import simulate, summarize

STUDY = Path(__file__).parent / "data" / "study-format-1.toml"


def freqsev(*arguments):
    app = typer.Typer()
    app.command()(simulate)
    app.command()(summarize)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_shards_resume_and_summary(tmp_path):
    run = ("simulate", STUDY, "--out", tmp_path, "--seed", 5)
    assert "Ran 3 iterations." in freqsev(*run, "--shard", "1/2")
    assert "Ran 3 iterations, and found 3 finished." in freqsev(*run)
    assert '"seed": 5' in (tmp_path / "manifest.json").read_text()
    assert "Summarized 36 fits" in freqsev("summarize", tmp_path)
    figures = sorted(tmp_path.glob("*.png"))
    assert [path.stem for path in figures] == [
        "band_coverage",
        "premium_error",
        "severity_aic",
        "severity_estimates",
        "severity_standard_errors",
        "tweedie_standard_errors",
    ]
    assert imread(figures[0]).std() > 0


def test_replay_prints_one_iteration():
    rows = sim.run_iteration(sim.read_study(STUDY), -0.1, 2).set_index("model")
    printed = freqsev("simulate", STUDY, "--replay", -0.1, 2)
    assert f"{rows.loc['dependent_gam', 'count']:.8g}" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either a study file"),
        ([STUDY, "--preset", "quick"], "either a study file"),
        (["--preset", "slow"], "Choose from 'quick', 'paper'"),
        (["--preset", "quick"], "--out"),
    ],
)
def test_a_wrong_command_is_explained(arguments, message):
    with pytest.raises(fs.FreqSevError, match=message):
        freqsev("simulate", *arguments)
