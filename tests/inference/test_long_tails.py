"""Tests and intervals on long-tailed claims. simulation/calibration measures them at length."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import freqsev_gam as fs
from freqsev_gam._cli import main
from freqsev_gam._inference.sampler import NullSampler
from freqsev_gam._report.sections import sections

STUDY = Path(__file__).parents[2] / "simulation" / "calibration"


@pytest.fixture
def study(monkeypatch):
    """Imports a module of the calibration study."""
    monkeypatch.syspath_prepend(STUDY)
    return importlib.import_module


def policies(n, seed=0):
    rng = np.random.default_rng(seed)
    columns = {"age": rng.integers(18, 80, n), "power": rng.integers(30, 120, n)}
    columns |= {"fuel": rng.choice(["diesel", "petrol"], n), "years": rng.uniform(0.2, 1, n)}
    return pd.DataFrame(columns | {"n": 1 + rng.poisson(0.15, n)})


def lognormal(rng, n):
    return rng.lognormal(-1, 2**0.5, n)


def rows_of(kind, seed, n=2000):
    """A response whose log mean is linear in age, and the arguments that fit it."""
    rng, rows = np.random.default_rng(seed), policies(n)
    mean = np.exp(-0.01 * (rows.age - 45))
    if kind in ("gamma", "inverse_gaussian"):
        owner = np.repeat(np.arange(n), rows.n)
        y = mean * np.bincount(owner, lognormal(rng, len(owner))) / rows.n
        return rows.assign(y=y), {"family": kind, "weights": "n"}
    if kind == "tweedie":
        owner = np.repeat(np.arange(n), rng.poisson(0.4 * rows.years * mean))
        y = np.bincount(owner, lognormal(rng, len(owner)), n) / rows.years
        return rows.assign(y=y), {"family": kind, "weights": "years"}
    if kind == "gaussian":
        return rows.assign(y=mean + rng.standard_t(3, n) / rows.n**0.5), {"weights": "n"}
    rate = (8 if kind.startswith("many") else 0.4) * rows.years * mean
    y = rng.poisson(rate * rng.lognormal(-0.5, 1, n))
    return rows.assign(y=y), {"family": kind.removeprefix("many "), "exposure": "years"}


def pair(rows, options, terms=("age", "s(age)"), **more):
    return [fs.fit_gam(f"y ~ {x}", rows, **options, **more) for x in terms]


def near(rate, level, n):
    """Whether a rate over n data sets is one that a true level gives 999 times in 1,000."""
    low, high = stats.binom.interval(0.999, n, level)
    return low <= round(rate * n) <= high


@pytest.mark.parametrize(
    ("part", "law", "n"),
    [("severity", "lognormal", 60), ("tweedie", "lognormal", 30), ("frequency", "batches", 30)],
)
def test_the_calibration_study_in_small(study, monkeypatch, part, law, n):
    monkeypatch.setattr(study("measures"), "CLAIMS", 1000)
    monkeypatch.setattr(study("measures"), "POLICIES", 3000)
    monkeypatch.setattr(study("run"), "CONTRASTS", 0)
    found = study("run").measured(part, law, range(n), policies(6000)).mean()
    valid = found.filter(like="rejects").drop("rejects: anova, REML")
    assert len(valid) == 8
    assert all(near(rate, 0.05, n) for rate in valid), valid
    assert found["needless edf: REML, robust"] < min(1, found["needless edf: REML"] / 2)
    assert found[["covers: curve", "covers: premium"]].min() > 0.88
    assert found["not converged"] == 0


def test_the_studys_other_scripts_run(study):
    rows = policies(300)
    assert study("power").table(rows, 1).shape == (5, 4)
    claims = rows.assign(y=lognormal(np.random.default_rng(0), 300))
    assert study("books").scores(claims, "fuel", ["age"], 1)["robust / GLM"] < 1.05


def test_the_default_bootstrap_holds_its_level_where_the_parametric_one_does_not():
    rejected = {"auto": 0, "parametric": 0}
    for seed in range(40):
        models = pair(*rows_of("gamma", seed, 1000), ("age", "s(age, k=20)"), method="GCV")
        for resample in rejected:
            rejected[resample] += (
                fs.bootstrap_test(*models, 4, seed=seed, resample=resample).p_value <= 0.2
            )
    assert near(rejected["auto"] / 40, 0.2, 40)
    assert rejected["parametric"] > 25


KINDS = ["gamma", "inverse_gaussian", "tweedie", "poisson", "many poisson", "many negbin"]


@pytest.mark.parametrize("kind", [*KINDS, "quasipoisson", "gaussian"])
def test_residual_draws_keep_the_means_and_the_tail(kind):
    rows, options = rows_of(kind, 1)
    null, larger = pair(rows, options)
    sampler, rng = NullSampler(null, larger, "deviance", "residual"), np.random.default_rng(0)
    draws, mean = np.array([sampler.draw(rng) for _ in range(400)]), null.fitted.to_numpy()
    for part in (rows.age < 30, rows.age > 65, rows.n > 1):
        assert draws[:, part].mean() == pytest.approx(mean[part].mean(), rel=0.05)
    tails = [np.quantile(y - mean, 0.99) for y in (draws, rows.y)]
    assert tails[0] == pytest.approx(tails[1], rel=0.25)
    test = fs.bootstrap_test(null, larger, 3, resample="residual")
    assert test.statistic == pytest.approx(fs.anova(null, larger)["chi2"].iloc[1], abs=1e-9)
    assert (test.resample, test.n_failed) == ("residual", 0)


def test_a_shuffle_within_counts_does_not_hide_an_effect_of_the_count():
    rows, options = rows_of("gamma", 2)
    models = pair(rows.assign(y=rows.y * 2.0**rows.n), options, ("age", "age + n"))
    assert fs.bootstrap_test(*models, 39, resample="residual").p_value == 1 / 40


def test_auto_takes_residuals_where_the_family_fails_and_says_so(data):
    def used(rows, options, terms=("age", "s(age)")):
        return fs.bootstrap_test(*pair(rows, options, terms), 1).resample

    for kind in ("gamma", "tweedie", "poisson"):
        rows, options = rows_of(kind, 3)
        assert used(rows, options) == "residual"
        drawn = pair(rows, options)[0].simulate(3)
        assert {used(rows.assign(y=y), options) for y in drawn} == {"parametric"}
    uneven = rows.assign(y=np.random.default_rng(0).normal(0, rows.age))
    assert used(uneven, {}) == "residual"
    test = fs.bootstrap_test(*pair(uneven, {}), 1)
    assert repr(test).startswith("Residual bootstrap")


def test_a_test_of_the_family_or_with_random_effects_stays_parametric(data):
    families = [fs.fit_gam("over ~ x", data, family) for family in ("poisson", "negbin")]
    grouped = [fs.fit_gam(f"panel_over ~ {x} + re(id)", data, "poisson") for x in ("x", "s(x)")]
    bounded = [fs.fit_gam(f"trials ~ {x}", data, "binomial") for x in ("x", "s(x)")]
    for models in (families, grouped, bounded):
        assert fs.bootstrap_test(*models, 1).resample == "parametric"
        with pytest.raises(fs.FreqSevError, match="resample='parametric'"):
            fs.bootstrap_test(*models, 1, resample="residual")
    with pytest.raises(fs.FreqSevError, match="Use bootstrap_test"):
        fs.score_test(*families)
    with pytest.raises(fs.FreqSevError, match="needs its likelihood"):
        fs.anova(families[0], fs.fit_gam("over ~ x", data, "negbin", robust=True))


@pytest.mark.parametrize("method", ["REML", "GCV"])
@pytest.mark.parametrize("kind", ["gamma", "tweedie", "poisson"])
def test_a_robust_replicate_is_two_robust_fits(kind, method):
    rows, options = rows_of(kind, 4)
    sampler = NullSampler(*pair(rows, options, method=method, robust=True), "deviance", "residual")
    for seed in range(3):
        drawn = rows.assign(y=sampler.draw(np.random.default_rng(seed)))
        slow = fs.anova(*pair(drawn, options, method=method, robust=True))["chi2"].iloc[1]
        assert sampler.replicate(np.random.default_rng(seed)) == pytest.approx(slow, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        *((kind, ("age", "s(age)")) for kind in ("inverse_gaussian", "many negbin", "gaussian")),
        ("gamma", ("s(age)", "s(age) + s(power)")),
        ("gamma", ("age", "age + C(power // 15)")),
        ("poisson", ("age * power", "te(age, power, k=4)")),
    ],
)
def test_the_score_tests_p_values_are_uniform(kind, terms):
    p_values = []
    for seed in range(60):
        rows, options = rows_of(kind, seed, 600)
        p_values.append(fs.score_test(*pair(rows, options, terms), 400, seed).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.005


def test_the_score_test_of_one_column_is_raos():
    rng = np.random.default_rng(5)
    rows = pd.DataFrame({"x": rng.normal(size=20_000), "z": rng.normal(size=20_000)})
    rows["y"] = rng.poisson(np.exp(0.3 * rows.x + 0.012 * rows.z))
    null, larger = pair(rows, {"family": "poisson"}, ("x", "x + z"))
    columns, mean = larger.model_matrix().to_numpy(), null.fitted.to_numpy()
    score = columns.T @ (rows.y - mean)
    rao = score @ np.linalg.solve(columns.T * mean @ columns, score)
    test = fs.score_test(null, larger, 50_000)
    assert test.p_value == pytest.approx(stats.chi2.sf(rao, 1), abs=0.01)


@pytest.mark.parametrize("waves", [0.5, 1, 2])
def test_the_score_test_finds_a_bend_or_a_wave(waves):
    rows, options = rows_of("gamma", 6, 4000)
    rows["y"] *= np.exp(0.5 * np.sin(2 * np.pi * waves * (rows.age - 18) / 62))
    assert fs.score_test(*pair(rows, options)).p_value < 0.01


def test_repeated_rows_are_allowed_for_by_cluster_and_by_random_effects():
    rejected, holder = [], np.repeat(np.arange(150), 6)
    for seed in range(60):
        rng, rows = np.random.default_rng(seed), policies(150).iloc[holder].reset_index()
        rows["y"] = rng.poisson(rng.gamma(2, 1, 150)[holder])
        fits = [
            pair(rows, {"family": "poisson"}, ("1", "age"), robust=robust, cluster=cluster)
            for robust, cluster in ((True, None), (True, "index"), (False, "index"))
        ]
        p_values = [fs.anova(*models)["f_p_value"].iloc[1] for models in fits]
        p_values += [fits[1][1].coef_table()["p_value"]["age"], fs.score_test(*fits[1]).p_value]
        grouped = pair(rows, {"family": "poisson"}, ("re(index)", "age + re(index)"))
        rejected.append(np.array([*p_values, fs.score_test(*grouped).p_value]) <= 0.1)
    ignoring, *allowing = np.mean(rejected, axis=0)
    assert not near(ignoring, 0.1, 60)
    assert all(near(rate, 0.1, 60) for rate in allowing), allowing


@pytest.mark.parametrize("kind", ["many poisson", "tweedie"])
def test_selection_follows_the_fits_choice(kind):
    rows, options = rows_of(kind, 7)
    smaller, larger = pair(rows, options, ("age", "age + fuel"), robust=True)
    table, wald = fs.drop1(larger), larger.coef_table()["statistic"]["fuel[T.petrol]"] ** 2
    assert table["chi2"]["drop fuel"] == pytest.approx(fs.anova(smaller, larger)["chi2"].iloc[1])
    assert table["chi2"]["drop fuel"] == pytest.approx(wald, rel=0.1)
    assert fs.stepwise(larger, "BIC").model.robust


@pytest.fixture(scope="module")
def long_tailed(motor, as_book):
    sizes = lognormal(np.random.default_rng(0), len(motor))
    return as_book(motor.assign(claim_total=motor.claim_count * 1000 * sizes))


def test_a_plain_fit_says_when_its_data_call_for_a_robust_one(long_tailed, book):
    plain, robust, ordinary = (
        fs.compare(rows, "s(driver_age)", test_size=None, robust=x)
        for rows, x in ((long_tailed, False), (long_tailed, True), (book, False))
    )
    severity = plain.models["dependent GAM"].severity
    said = " ".join(str(severity.summary()).split())
    ratio = float(said.split("The response has ")[1].split()[0])
    shape = stats.gamma.fit(severity.residuals("working") + 1, floc=0)[0]
    assert ratio == pytest.approx(severity.scale * shape, rel=0.2)
    line = next(note for note in plain.notes if "robust=True" in note)
    assert f"the severity has {ratio:.2f} times" in line
    assert line in sections(plain)[3].finding.evidence
    for result in (robust, ordinary):
        assert "robust=True" not in str(result.notes) + str(result.models["Tweedie GAM"].summary())


def test_a_tweedie_interval_that_is_too_narrow_warns(long_tailed):
    plain, robust = (fs.fit_tweedie(long_tailed, "area", robust=x) for x in (False, True))
    new = long_tailed.data[:50]
    for call in (plain.model.predict_interval, lambda _: fs.tariff(plain), plain.predict_interval):
        with pytest.warns(fs.FreqSevWarning, match="times as wide") as caught:
            narrow = call(new)
    advised = float(str(caught[0].message).split("about ")[1].split()[0])
    assert (robust.predict_interval(new).se / narrow.se).mean() == pytest.approx(advised, rel=0.15)


def test_the_options_reach_every_way_in(long_tailed, tmp_path):
    from freqsev_gam.sklearn import FrequencySeverityRegressor

    cars, terms = long_tailed.data.assign(holder=lambda d: d.index // 3), "s(driver_age)"
    book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    options = {"robust": True, "cluster": "holder"}
    model = fs.fit_frequency_severity(book, terms, **options)
    assert f"in {cars.holder.nunique():,} clusters of holder, robust" in str(model.summary())

    cars.to_csv(tmp_path / "cars.csv", index=False)
    flags = "--count claim_count --total claim_total --exposure exposure --robust --cluster holder"
    files = [str(tmp_path / "cars.csv"), "--out", str(tmp_path / "model.json")]
    with pytest.raises(SystemExit, match="0"):
        main(["fit", *files, "--formula", terms, *flags.split()])
    estimator = FrequencySeverityRegressor(exposure="exposure", **options)
    estimator.fit(cars[["driver_age", "exposure", "holder"]], cars.claim_total, cars.claim_count)
    compared = fs.compare(book, terms, test_size=None, power=1.5, **options).models["dependent GAM"]
    for other in (fs.load(tmp_path / "model.json"), estimator.model_, compared):
        pd.testing.assert_frame_equal(other.predict_interval(cars), model.predict_interval(cars))

    plain = fs.fit_frequency_severity(book, terms)
    folds = fs.cross_validate(
        {"loaded": fs.load(tmp_path / "model.json"), "own": model, "plain": plain}, book, 2
    )
    assert folds.predictions["loaded"].equals(folds.predictions["own"])
    assert not np.allclose(folds.predictions["plain"], folds.predictions["own"], rtol=1e-3)


def test_a_study_draws_from_the_family_unless_it_says_otherwise(tmp_path):
    text = 'bootstrap = "full"\nreplicates = 3\nmodels = ["tweedie"]\n{}[scenario]\npolicies = 300'
    draws = []
    for line in ("", 'resample = "parametric"\n', 'resample = "residual"\n'):
        (tmp_path / "study.toml").write_text(text.format(line))
        study = fs.simulation.read_study(tmp_path / "study.toml")
        draws.append(fs.simulation.run_iteration(study, 0, 0)["replicates"].iloc[1].tolist())
    assert draws[0] == draws[1] != draws[2]


def test_tallied_counts_are_not_taken_for_overdispersed_ones():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 12, 5000)
    rows = pd.DataFrame({"x": x, "y": rng.poisson(np.exp(x / 12))})
    tally = rows.value_counts().rename("w").reset_index()
    flat, line = (fs.fit_gam(f"y ~ {term}", tally, "poisson", weights="w") for term in ("1", "x"))
    assert "robust" not in str(line.summary())
    assert fs.bootstrap_test(flat, line, n_boot=9).resample == "parametric"
    with pytest.warns(fs.FreqSevWarning, match="repeat the rows"):
        fs.fit_gam("y ~ x", tally, "poisson", weights="w", robust=True)
