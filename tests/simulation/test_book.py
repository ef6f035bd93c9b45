"""A study whose truth is fitted to a book."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam import simulation as sim
from freqsev_gam.simulation import _plan

STUDY = """
beta_n = [-0.2, 0, 0.2]
iterations = 2
models = ["frequency", "independent", "dependent", "tweedie"]
robust = true
resample = "residual"
bootstrap = "pooled"
replicates = 2

[scenario]
frequency = "area + s(driver_age, k=5)"
severity = "gender + power"
claims = "resampled"

[scenario.book]
data = "cars.csv"
count = "claim_count"
total = "claim_total"
exposure = "exposure"
"""
# The command line, killed as it is about to keep its second chunk.
KILLED = """
import os, signal
from freqsev_gam._cli import main
from freqsev_gam.simulation._store import Store

write = Store.write
Store.write = lambda s, chunk, t: os.kill(os.getpid(), 9) if chunk.number else write(s, chunk, t)
main()
"""


@pytest.fixture(scope="module")
def study_file(motor, tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    motor[:2500].rename(columns={"veh_value": "power"}).to_csv(folder / "cars.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def study(study_file):
    return sim.read_study(study_file)


@pytest.fixture(scope="module")
def done(study, study_file):
    folder = study_file.parent / "out"
    assert sim.run(study, folder).n_failed == 0
    sim.summarize(folder)
    return folder


@pytest.fixture(scope="module")
def scenario(book):
    return sim.BookScenario(book, "area + s(driver_age)", "gender + s(veh_value)")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"claims": "resampled", "count_family": "negbin"},
        {"max_count": 2, "dispersion_formula": "gender"},
    ],
    ids=str,
)
def test_the_true_premium_is_the_mean_of_the_draws_and_its_total_is_held(book, options):
    scenario = sim.BookScenario(book, "area + s(driver_age)", "gender", **options)
    study = sim.Study(scenario=scenario, beta_n=[-0.5, 0, 0.3], iterations=200)
    level = scenario.model.predict(book.data)["expected_loss"]
    assert study.data(0, 0)["premium"].to_numpy() == pytest.approx(level)
    for beta_n in (-0.5, 0.3):
        premium = study.data(beta_n, 0)["premium"]
        totals = np.mean([study.data(beta_n, j)["total"] for j in range(200)], axis=0)
        assert premium.sum() == pytest.approx(level.sum())
        for part in (premium < premium.median(), premium > premium.median()):
            assert totals[part].sum() == pytest.approx(premium[part].sum(), rel=0.03)


def test_resampled_claims_are_the_books_own(book):
    scenario = sim.BookScenario(book, "area", "1", claims="resampled")
    drawn = sim.Study(scenario=scenario).data(0, 0).query("count == 1")["average"]
    single = book.totals[book.counts == 1]
    own = single / single.mean() * np.exp(scenario.model.severity.coef["Intercept"])
    assert np.abs(drawn.to_numpy()[:, None] / own - 1).min(axis=1).max() < 1e-9


def test_a_row_is_what_the_public_functions_give(scenario):
    study = sim.Study(scenario=scenario, beta_n=-0.3, method="REML", robust=True)
    data, rows = study.data(-0.3, 4), sim.run_iteration(study, -0.3, 4).set_index("model")
    drawn = fs.Portfolio(data, count="count", total="total", exposure="exposure")
    terms = scenario.frequency, scenario.severity
    for name, model in {
        "dependent_gam": fs.fit_frequency_severity(drawn, *terms, robust=True),
        "independent_glm": fs.fit_frequency_severity(
            drawn, "area + driver_age", "gender + veh_value", dependent=False, robust=True
        ),
        "tweedie_gam": fs.fit_tweedie(drawn, " + ".join(terms), robust=True),
    }.items():
        ratios = model.predict(data)["expected_loss"] / data["premium"]
        assert rows.loc[name, "premium_error"] == pytest.approx((ratios - 1).abs().mean(), rel=2e-3)
        if name == "dependent_gam":
            test = model.dependence_test()
            assert [*rows.loc[name, ["count", "count_se"]]] == pytest.approx(
                [test.estimate, test.se]
            )
    true = scenario.model.frequency.coef
    found = rows.loc["frequency_gam", ["intercept_true", "area[T.B]_true"]]
    assert [*found] == pytest.approx([*true[["Intercept", "area[T.B]"]]], abs=1e-4)
    assert rows.loc["frequency_glm", "area[T.B]_true"] == found.iloc[1]
    assert np.isnan(rows.loc["frequency_glm", "intercept_true"])


def test_the_right_model_is_unbiased_and_covers(scenario, tmp_path):
    study = sim.Study(
        scenario=scenario, beta_n=-0.4, iterations=100, models=["dependent"], method="REML"
    )
    sim.run(study, tmp_path)
    summary = sim.summarize(tmp_path, figures=False)
    summary = summary[summary["model"] == "dependent_gam"].set_index("quantity")
    for name in ("intercept", "count", "gender[T.M]"):
        assert abs(summary.loc[name, "bias"]) < 3.5 * summary.loc[name, "bias_mcse"]
        assert summary.loc[name, "coverage"] > 0.87
    assert summary.loc["count", "rejection"] > 0.8
    assert summary.loc["band_coverage s(veh_value)", "mean"] > 0.85


def test_the_summary_has_every_coefficient_and_smooth(done):
    summary = pd.read_csv(done / "summary.csv")
    measured = summary.groupby("model")["quantity"].agg(set)
    assert measured["frequency_gam"] > {"area[T.B]", "curve_rmse s(driver_age)", "p_bootstrap"}
    assert measured["dependent_gam"] > {"count", "gender[T.M]", "power_", "premium_error"}
    assert measured["tweedie_glm"] > {"power", "power_", "driver_age", "premium_ratio"}
    figures = {path.stem for path in done.glob("*.png")}
    assert figures == {"dependence", "premium_error", "coverage", "band_coverage"}


@pytest.mark.filterwarnings("ignore::freqsev_gam.FreqSevWarning")
@pytest.mark.parametrize(
    ("frequency", "severity", "options"),
    [
        ("rare + te(driver_age, veh_age, k=3)", "rare + credibility(area)", {}),
        ("s(driver_age, by=gender) + gender", "cut(veh_age, [5]) + offset(veh_value / 9)", {}),
        ("re(holder)", "re(area)", {"max_count": 3}),
        ("area", "rare", {"dispersion_formula": "rare", "counts": "fixed"}),
    ],
)
def test_any_formula_can_be_the_truth(motor, as_book, frequency, severity, options):
    rare = np.where(motor.index % 700 == np.argmax(motor["claim_count"] > 0), "yes", "no")
    book = as_book(motor.assign(rare=rare, holder=motor.index // 4))
    scenario = sim.BookScenario(book, frequency, severity, **options)
    study = sim.Study(scenario=scenario, beta_n=-0.2, models=["frequency", "dependent"])
    rows = pd.concat(sim.run_iteration(study, -0.2, j) for j in range(3))
    assert rows["error"].isna().all()
    assert rows["premium_ratio"].dropna().to_numpy() == pytest.approx([1] * 6, abs=0.2)


def test_workers_and_shards_give_the_same_bytes(study, done, tmp_path, summary_bytes, monkeypatch):
    sim.run(study, tmp_path / "two", n_jobs=2)
    monkeypatch.setattr(_plan, "_ROWS_A_CHUNK", 1)
    for i in (2, 1):
        sim.run(study, tmp_path / "shards" / f"{i}", shard=f"{i}/2")
    for folder in ("two", "shards"):
        assert summary_bytes(tmp_path / folder) == (done / "summary.csv").read_bytes()


@pytest.mark.skipif(os.name != "posix", reason="SIGKILL is a POSIX signal")
def test_a_killed_run_resumes_to_the_same_bytes(study_file, study, done, tmp_path, summary_bytes):
    command = [sys.executable, "-c", KILLED, "simulate", study_file, "--out", tmp_path]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert sim.run(study, tmp_path).n_resumed == 2
    assert summary_bytes(tmp_path) == (done / "summary.csv").read_bytes()


@pytest.fixture
def times_sent(monkeypatch):
    """Counts the pickles of a book's scenario."""
    sent = []
    state = lambda scenario: sent.append(1) or vars(scenario)  # noqa: E731
    monkeypatch.setattr(sim.BookScenario, "__getstate__", state, raising=False)
    monkeypatch.setattr(_plan, "_ROWS_A_CHUNK", 1)
    return sent


def test_a_worker_is_sent_the_book_once(study, tmp_path, times_sent):
    sim.run(replace(study, models=["frequency"]), tmp_path, n_jobs=2)
    assert len(times_sent) == 2


def test_a_cluster_is_sent_the_book_once(study, done, tmp_path, times_sent, summary_bytes):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, local_directory=tmp_path, **loopback) as cluster:
        sim.run(study, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert len(times_sent) == 1
    assert summary_bytes(tmp_path / "out") == (done / "summary.csv").read_bytes()


@pytest.mark.parametrize(("column", "value"), [("area", "A"), ("exposure", 0.123), ("power", 9.5)])
def test_a_changed_data_file_is_noticed(study_file, done, tmp_path, column, value):
    shutil.copytree(study_file.parent, tmp_path, dirs_exist_ok=True)
    assert sim.run(sim.read_study(tmp_path / "study.toml"), tmp_path / "out").n_computed == 0
    cars = pd.read_csv(tmp_path / "cars.csv", dtype=str)
    cars.loc[cars.index[cars["area"] != "A"][7], column] = str(value)
    cars.to_csv(tmp_path / "cars.csv", index=False)
    with pytest.raises(fs.FreqSevError, match="the data have changed"):
        sim.run(sim.read_study(tmp_path / "study.toml"), tmp_path / "out")


def test_the_results_hold_no_rows_and_open_without_the_book(study, done, tmp_path, summary_bytes):
    shutil.copytree(done, tmp_path, dirs_exist_ok=True)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert set(manifest["study"]["scenario"]["book"]) == {"rows", "checksum"}
    assert (tmp_path / "manifest.json").stat().st_size < 1500
    rows = sim.read_results(tmp_path)
    assert len(rows) == 3 * 2 * 8
    kept, book = rows.select_dtypes(float).to_numpy(), study.scenario.book
    assert not np.isin(book.totals[book.totals > 0], kept).any()
    assert summary_bytes(tmp_path) == (done / "summary.csv").read_bytes()


def test_a_pickled_scenario_draws_the_same(scenario):
    copy = pickle.loads(pickle.dumps(scenario))
    pd.testing.assert_frame_equal(*(sim.Study(scenario=x).data(0, 1) for x in (scenario, copy)))


def test_a_study_file_joins_a_claim_file(tmp_path):
    rng = np.random.default_rng(0)
    policies = pd.DataFrame({"id": range(600), "zone": rng.choice(["01", "02"], 600)})
    claims = pd.DataFrame({"id": rng.integers(0, 600, 300), "paid": rng.gamma(2, 500, 300)})
    policies.to_csv(tmp_path / "policies.csv", index=False)
    claims.to_csv(tmp_path / "claims.csv", index=False)
    (tmp_path / "study.toml").write_text(
        '[scenario]\nfrequency = "C(zone)"\n[scenario.book]\ndata = "policies.csv"\n'
        'claims = "claims.csv"\non = "id"\namount = "paid"\ncap = 2000'
    )
    book = sim.read_study(tmp_path / "study.toml").scenario.book
    assert book.totals.sum() == pytest.approx(claims["paid"].clip(upper=2000).sum())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('data = "cars.csv"', "", "needs the key 'data'"),
        ('data = "cars.csv"', 'data = "lorries.csv"', "lorries.csv"),
        ('count = "claim_count"', "count = 3", "count=3 must be text"),
        ('count = "claim_count"', "", "needs a book of policies"),
        ("exposure =", "exposures =", "'exposures' is not a key.*exposure"),
        ("[scenario.book]\n", "", r"'data' belongs under \[scenario.book\]"),
        ('claims = "resampled"', "policies = 100", "'policies' is not a key of a book's"),
        ('claims = "resampled"', 'claims = "lognormal"', "'family'"),
        ("severity =", "dispersion_formula =", "cannot go with dispersion_formula="),
        ("gender + power", "sex", "no column 'sex'"),
        ('frequency = "area + s(driver_age, k=5)"', "", "needs its terms"),
    ],
)
def test_a_bad_study_file_is_refused(study_file, tmp_path, old, new, message):
    shutil.copy(study_file.with_name("cars.csv"), tmp_path)
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(fs.FreqSevError, match=message):
        sim.read_study(tmp_path / "study.toml")


@pytest.mark.filterwarnings("ignore::freqsev_gam.FreqSevWarning")
def test_what_would_fail_in_every_data_set_is_refused_first(book, tmp_path):
    grouped = sim.Study(scenario=sim.BookScenario(book, "re(area)", "1"), robust=True)
    with pytest.raises(fs.FreqSevError, match=r"robust=True cannot go with re\(area\)"):
        sim.run(grouped, tmp_path)
    heavy = sim.BookScenario(book, "area", count_family=fs.NegativeBinomial(0.1))
    with pytest.raises(fs.FreqSevError, match="infinite.*max_count"):
        sim.run(sim.Study(scenario=heavy, beta_n=2), tmp_path)
    assert not list(tmp_path.iterdir())
