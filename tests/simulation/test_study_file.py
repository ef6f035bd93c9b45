"""Study files: what they can say, and what a mistake in one gets."""

from pathlib import Path

import pytest

import freqsev_gam as fs
from freqsev_gam import simulation as sim

ROOT = Path(__file__).parents[2]
FORMAT_1 = Path(__file__).parent / "data" / "study-format-1.toml"


def test_a_format_1_file_still_means_the_same():
    assert sim.read_study(FORMAT_1) == sim.Study(
        scenario=sim.Scenario(
            policies=300,
            frequency="0.5 + 0.3*x1 + sin(x2)",
            severity="2 + x1 + cos(x2)",
            dispersion=0.5,
            count_family=fs.NegativeBinomial(theta=4.0),
        ),
        beta_n=[-0.1, 0.1],
        iterations=3,
        models=["frequency", "dependent", "tweedie"],
        k=6,
        method="REML",
        power=1.6,
        bootstrap="pooled",
        replicates=6,
        seed=7,
    )


def test_the_paper_preset_is_the_published_file():
    study = sim.preset("paper")
    assert study == sim.read_study(ROOT / "simulation" / "paper" / "study.toml")
    assert (len(study.beta_n), study.iterations, study.scenario.policies) == (100, 1000, 10_000)
    assert sum(map(study._share, range(study.iterations))) == 2000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "study.toml"
    path.write_text("# Étude\n" + FORMAT_1.read_text(), encoding=encoding, newline="\r\n")
    assert sim.read_study(path) == sim.read_study(FORMAT_1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("iteratons = 5", "'iteratons' is not a key.*Did you mean 'iterations'"),
        ("iterations = 0", "iterations=0 must be from 1"),
        ("iterations = 2.5", "iterations=2.5 must be a whole number"),
        ('iterations = "5"', "iterations='5' must be a whole number, without quotes"),
        ("iterations = true", "iterations=True"),
        ("beta_n = []", "beta_n is empty"),
        ("beta_n = [0.1, 0.1]", "beta_n holds a value twice"),
        ("beta_n = [nan]", "beta_n=nan"),
        ("beta_n = { from = 0, to = 1 }", "beta_n needs three keys"),
        ("beta_n = { from = 0, to = 1, step = 0.1 }", "'step' is not a key of beta_n"),
        ('models = ["gamma"]', "models='gamma' is not known"),
        ('bootstrap = "warp"', "bootstrap='warp' is not known"),
        ('method = "AIC"', "method='AIC'"),
        ("power = 2", "power=2 must lie above 1 and below 2"),
        ("k = 2", "k=2"),
        ("seed = -1", "seed=-1"),
        ("format = 3", "format=3 is newer.*Upgrade"),
        ("policies = 500", r"'policies' belongs under \[scenario\]"),
        ("[scenario]\nseed = 1", r"'seed' belongs above \[scenario\]"),
        ('scenario = "paper"', "scenario='paper' must be a table"),
        ("[scenario]\ndispersion = 0", "dispersion=0"),
        ('[scenario]\ncounts = "free"', "counts='free'"),
        ('[scenario]\nseverity = "1 + x3"', "severity=.*'x3' is not allowed"),
        ('[scenario]\nseverity = "1 +"', "severity=.*cannot be read"),
        ("[scenario]\nfrequency = \"open('f', 'w')\"", "frequency=.*is not allowed"),
        ('[scenario]\ncount_family = "gamma"', "count_family='gamma' is no law for counts"),
        ('[scenario]\ncount_family = "negbin"', "count_family needs its theta"),
        ('[scenario]\ncount_family = { name = "negbin", theta = -1 }', "theta=-1"),
        ('[scenario]\ngenerator = "absent.py:draw"', "generator=.*cannot be loaded"),
        ("[scenario]\ngenerator = 3", "generator=3 must be a function"),
        ("beta_n = 0,1", "not TOML.*line 1"),
        ("", "no settings"),
    ],
)
def test_a_bad_file_is_refused_by_its_key(tmp_path, text, message):
    path = tmp_path / "study.toml"
    path.write_text(text)
    with pytest.raises(fs.FreqSevError, match=f"study.toml.*{message}"):
        sim.read_study(path)


@pytest.mark.parametrize(
    ("study", "key"),
    [
        (sim.Study(scenario=sim.Scenario(frequency="100 * x1")), "frequency"),
        (sim.Study(scenario=sim.Scenario(severity="log(x2 - 2)")), "severity"),
        (sim.Study(beta_n=[0, 50]), "beta_n"),
    ],
)
def test_data_that_cannot_be_drawn_stop_the_run_before_it_writes(tmp_path, study, key):
    with pytest.raises(fs.FreqSevError, match=f"{key} gives a log mean"):
        sim.run(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()
