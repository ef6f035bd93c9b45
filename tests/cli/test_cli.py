import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam._cli.messages import as_options
from freqsev_gam._portfolio.portfolio import subset

BOOK = ["--count", "claim_count", "--total", "claim_total", "--exposure", "exposure"]
TERMS = "area + s(driver_age, k=6)"
MODELS = [f"{a} {b}" for a in ("independent", "dependent", "Tweedie") for b in ("GLM", "GAM")]
CODES = {"A": "01", "B": "1.10", "C": "10", "D": "NA", "E": "1.1"}


@pytest.fixture(scope="module")
def cars():
    cars = fs.datasets.synthetic_motor(4000, seed=2)
    return cars.assign(policy_id=cars.policy_id.map("{:06}".format), area=cars.area.map(CODES))


@pytest.fixture(scope="module")
def book(cars):
    return fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")


@pytest.fixture
def run(cars, command):
    """Runs a command in a folder that holds cars.csv."""
    cars.to_csv("cars.csv", index=False)
    return command


def test_help_needs_no_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "freqsev_gam", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "scipy", "matplotlib"}
    for name in ("demo", "compare", "fit", "predict", "simulate", "summarize"):
        assert name in done.stdout


def test_compare_prints_what_the_library_computes(run, book):
    options = ["--count-family", "negbin(theta=5)", "--method", "gcv", "--power", 1.5, "--seed", 4]
    shown = run(
        "compare", "cars.csv", *BOOK, "--frequency", TERMS, "--severity", "gender", *options
    )
    expected = fs.compare(
        book,
        frequency=TERMS,
        severity="gender",
        count_family=fs.NegativeBinomial(theta=5),
        method="GCV",
        power=1.5,
        seed=4,
    )
    assert str(expected) in shown.out


def test_a_spreadsheets_export_compares_like_the_clean_file(run, cars):
    arguments = ["compare", "cars.csv", *BOOK, "--formula", TERMS, "--test-size", 0]
    clean = run(*arguments)
    messy = cars.assign(claim_total=cars.claim_total.map("{:_.2f} €".format), note="?")
    messy["claim_total"] = messy.claim_total.str.replace(".", ",").str.replace("_", ".")
    text = messy.rename(columns=lambda name: f" {name.upper()} ").to_csv(sep=";", decimal=",")
    Path("cars.csv").write_bytes(f"Motor book\n\n{text}".replace("\n", "\r\n").encode("cp1252"))
    assert run(*arguments) == clean


def test_the_demo_writes_its_portfolio(run):
    shown = run("demo", "--rows", 2000, "--data", "data/demo.parquet")
    assert all(name in shown.out for name in MODELS)
    assert max(map(len, shown.out.splitlines())) <= 100
    pd.testing.assert_frame_equal(
        fs.read_table("data/demo.parquet"), fs.datasets.synthetic_motor(2000)
    )


def test_a_claim_file_is_joined_and_repaired_as_asked(run, cars):
    claims = cars.loc[cars.index.repeat(cars.claim_count)]
    claims = pd.DataFrame({"policy_id": claims.policy_id, "cost": 500.0 + np.arange(len(claims))})
    pd.concat([claims[1:], claims[:1].assign(policy_id="X1")]).to_excel("claims.xlsx", index=False)
    arguments = ["fit", "cars.csv", "--count", "claim_count", "--formula", "gender"]
    arguments += ["--claims", "claims.xlsx", "--on", "policy_id", "--amount", "cost"]
    refused = run(*arguments, status=1).err
    assert "--orphans drop" in refused
    assert "--nil-claims keep" in refused
    shown = run(*arguments, "--orphans", "drop", "--nil-claims", "keep").out
    assert ["--orphans", "drop", "1", "0", "-1", "-500", "0"] in map(str.split, shown.splitlines())
    assert "(1 at nil)" in shown


@pytest.mark.parametrize("kind", ["dependent", "independent", "tweedie"])
def test_fit_then_predict_equals_the_library(run, cars, book, kind):
    run("fit", "cars.csv", *BOOK, "--formula", TERMS, "--model", kind, "--out", "m/model.json")
    if kind == "tweedie":
        model = fs.fit_tweedie(book, TERMS)
    else:
        model = fs.fit_frequency_severity(book, TERMS, dependent=kind == "dependent")
    # On their own these codes look like numbers, and two of them like the same number.
    new = cars[cars.area.isin(["1.10", "1.1", "10"])][::-50].drop(columns=["claim_count"])
    new.to_csv("new.csv", index=False)
    shown = run("predict", "m/model.json", "new.csv", "--level", 0.9).out
    found = pd.read_csv(io.StringIO(shown), dtype={"policy_id": str, "area": str})
    pd.testing.assert_frame_equal(found[new.columns], new.reset_index(drop=True))
    expected = model.predict(new)
    np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-9)
    np.testing.assert_allclose(found.expected_loss_upper, model.predict_interval(new, 0.9).upper)


@pytest.mark.parametrize("out", ["p.csv.gz", "p.tsv.gz", "p.xlsx", "p.parquet"])
def test_predict_keeps_identifiers_in_every_format(run, cars, out):
    formula = "claim_count ~ C(veh_age > 5) + s(driver_age, k=6) + re(area)"
    options = ["--family", "poisson", "--exposure", "exposure", "--out", "model.json"]
    run("fit", "cars.csv", "--formula", formula, *options)
    ids = ["007", "1e5", "=1+1", "a,b", "NA"]
    new = cars[:5].assign(policy_id=ids, fit="old")[["policy_id", "veh_age", "driver_age", "fit"]]
    new.to_csv("new.csv", index=False)
    arguments = ["predict", "model.json", "new.csv", "--kind", "rate", "--no-experience"]
    assert "'fit_'" in run(*arguments, "--out", out).err
    found = fs.read_table(out, text=["policy_id"])
    pd.testing.assert_frame_equal(found[new.columns], new)
    model = fs.fit_gam(formula, cars, "poisson", exposure="exposure")
    np.testing.assert_allclose(found.fit_, model.predict(new, "rate", experience=False))


@pytest.mark.parametrize(
    "model",
    [
        [*BOOK, "--formula", TERMS],
        ["--formula", "claim_count ~ area", "--family", "poisson", "--exposure", "exposure"],
    ],
)
def test_another_column_or_a_number_can_be_the_exposure(run, cars, model):
    def last(*options):
        shown = run("predict", "model.json", "new.csv", "--level", 0.9, *options)
        return pd.read_csv(io.StringIO(shown.out)).iloc[:, -1]

    run("fit", "cars.csv", *model, "--out", "model.json")
    cars[:50].assign(exposure=0.5).to_csv("new.csv", index=False)
    expected = last()
    cars[:50].assign(exposure=0, term=0.5).to_csv("new.csv", index=False)
    pd.testing.assert_series_equal(last("--exposure", "term"), expected)
    cars[:50].drop(columns="exposure").to_csv("new.csv", index=False)
    pd.testing.assert_series_equal(last("--exposure", 0.5), expected)
    assert "--exposure 1" in run("predict", "model.json", "new.csv", status=1).err
    assert "from 0 up" in run("predict", "model.json", "new.csv", "--exposure", -1, status=1).err


def test_codes_mean_the_same_in_a_test_file(run, cars, book):
    # Alone in a file, the code 1.10 would be read as the number 1.1, which is another area.
    test = subset(book, (cars.area == "1.10").to_numpy())
    test.data.to_csv("test.csv", index=False)
    shown = run("compare", "cars.csv", *BOOK, "--formula", "area", "--test", "test.csv")
    assert str(fs.compare(book, "area", test=test)) in shown.out


@pytest.mark.parametrize(
    ("terms", "counts", "sizes"),
    [
        ("te(driver_age, veh_value, k=3)", "negbin", "inverse_gaussian"),
        ("gender + s(driver_age, k=5, by=gender)", "binomial(trials=8)", "gamma"),
        ("s(driver_age, k=5, by=veh_value) + re(area)", "zip", "gamma"),
    ],
)
def test_the_other_families_and_terms_price_the_book(run, cars, terms, counts, sizes):
    options = [*BOOK, "--formula", terms, "--count-family", counts, "--severity-family", sizes]
    run("fit", "cars.csv", *options, "--out", "model.json")
    model = fs.load("model.json")
    assert (model.frequency.family.name, model.severity.family.name) == (
        counts.split("(")[0],
        sizes,
    )
    priced = pd.read_csv(io.StringIO(run("predict", "model.json", "cars.csv").out))
    assert priced.expected_loss.sum() == pytest.approx(cars.claim_total.sum(), rel=0.03)


def test_no_input_is_overwritten(run):
    run("fit", "cars.csv", *BOOK, "--formula", "gender", "--out", "model.json")
    Path("link.csv").symlink_to("cars.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for arguments in (
        ["fit", "cars.csv", *BOOK, "--formula", "gender", "--out", "./cars.csv"],
        ["predict", "model.json", "cars.csv", "--out", "link.csv"],
        ["predict", "model.json", "cars.csv", "--out", "model.json"],
    ):
        assert "overwrite an input" in run(*arguments, status=1).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "absent.csv", *BOOK, "--formula", "area"], "Cannot read absent.csv"),
        (["compare", "cars.csv", *BOOK, "--formula", "aera"], "Did you mean 'area'"),
        (["compare", "cars.csv", *BOOK, "--formula", "s(area"], "Cannot read"),
        (["compare", "cars.csv", *BOOK], "--formula"),
        (["compare", "cars.csv", "--exposure", "exposure", "--formula", "area"], "--total"),
        (["compare", "cars.csv", *BOOK, "--formula", "area", "--out", "cars.csv"], "is a file"),
        (["fit", "cars.csv", *BOOK, "--formula", "s(gender)"], "'gender' should hold numbers"),
        (["fit", "cars.csv", *BOOK, "--formula", "area", "--power", 1.5], "--power has no effect"),
        (["fit", "cars.csv", *BOOK, "--formula", "area", "--method", "AIC"], "--method AIC is not"),
        (["fit", "cars.csv", *BOOK, "--formula", "area", "--orphans", "drop"], "without --claims"),
        (["fit", "cars.csv", "--formula", "veh_age ~ 1", "--family", "gamma(k=2)"], "no parameter"),
        (["fit", "cars.csv", *BOOK, "--formula", "CLAIM_TOTAL"], "the same column"),
        (["fit", "cars.csv", *BOOK, "--formula", "policy_id"], "re(policy_id)"),
        (["fit", "cars.csv", *BOOK, "--formula", "s(veh_value, k=5000)"], "to 200"),
        (["predict", "cars.csv", "cars.csv"], "not a model file"),
        (["predict", "m.json", "cars.csv", "--out", "p.xls"], "cannot be written as p.xls"),
        (["compare", "cars.csv", "--formula", "area", "--test", "t.csv", "--seed", 1], "replaces"),
    ],
)
def test_bad_input_gets_a_plain_message(run, arguments, message):
    shown = run(*arguments, status=1)
    assert shown.err.startswith("Error: ")
    assert message in shown.err


def test_faults_are_placed_by_their_line_in_the_file(run, cars):
    cars.assign(exposure=cars.exposure.mask(cars.index == 7, 0)).to_csv("cars.csv", index=False)
    shown = run("fit", "cars.csv", *BOOK, "--formula", "area", status=1)
    assert "1 row (line 9)" in shown.err


def test_a_warning_is_one_plain_line_and_the_work_goes_on(run, cars):
    cars.assign(fleet=1).to_csv("cars.csv", index=False)
    (line,) = run(
        "fit", "cars.csv", *BOOK, "--formula", "fleet", "--model", "tweedie"
    ).err.splitlines()
    assert line.startswith("Warning: ")
    assert "fleet" in line


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ("pass missing=['n a'] or decimal=','.", 'pass --missing "n a" or --decimal ",".'),
        ("Consider max_count=, or header_row=3.", "Consider --max-count, or --header-row 3."),
        ("power=nan, or cap=1e-05.", "--power nan, or --cap 1e-05."),
        ("Use dependent=False or test_size=None.", "Use --model independent or --test-size 0."),
        ("has 'cap=5' in s(x, k=3), tweedie(power=1.5)", None),
    ],
)
def test_messages_name_options_as_they_are_typed(python, command):
    assert as_options(python) == (command or python)


def test_the_real_comparison(run, real_file):
    columns = ["--count", "numclaims", "--total", "claimcst0", "--exposure", "exposure"]
    formula = "gender + area + agecat + s(veh_value, k=20)"
    shown = run("compare", real_file("dataCar.csv"), *columns, "--formula", formula)
    assert shown.err == ""
    assert "67,856 rows" in shown.out
    assert all(name in shown.out for name in MODELS)
    assert "-0.232" in shown.out  # mgcv's beta_N is -0.231880


def test_the_manuals_commands_run(run):
    page = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).replace("\\\n", "")
    for line in script.splitlines():
        run(*shlex.split(line)[1:])
    assert len(fs.read_table("priced.xlsx")) == len(fs.read_table("rates.csv")) == 5000
    assert Path("report/report.html").is_file()
    assert Path("report/figures/lorenz.png").is_file()


def test_a_report_replaces_no_input(run, monkeypatch):
    files = dict.fromkeys(["cars.csv", "report.html"], b"new")
    monkeypatch.setattr("freqsev_gam._report.render", lambda *_: files)
    before = Path("cars.csv").read_bytes()
    arguments = [*BOOK, "--formula", "gender", "--power", 1.5, "--test-size", 0, "--out", "."]
    assert "overwrite an input" in run("compare", "cars.csv", *arguments, status=1).err
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"cars.csv": before}
