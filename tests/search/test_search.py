"""search_terms on books whose truth is known."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import freqsev_gam as fs
from freqsev_gam._cli import main
from freqsev_gam._search.evidence import Trial

N = 20_000


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(0)
    columns = {
        "age": rng.integers(18, 80, N),
        "x": rng.uniform(0, 100, N),
        "y": rng.random(N),
        "size": rng.lognormal(0, 1, N),
        "fuel": rng.choice(list("DP"), N),
        "make": rng.choice(list("ABCDEF"), N),
        "town": rng.integers(0, 150, N),
    }
    return pd.DataFrame(columns)


def book_of(rows, frequency=0.0, severity=0.0, beta_n=0.0, sigma=0.8, theta=None):
    rng = np.random.default_rng(1)
    risk = rng.gamma(theta, 1 / theta, len(rows)) if theta else np.ones(len(rows))
    n = rng.poisson(0.3 * risk * np.exp(frequency))
    owner = np.repeat(np.arange(len(rows)), n)
    loss = np.bincount(owner, rng.lognormal(0, sigma, len(owner)), len(rows))
    data = rows.assign(n=n, loss=1000 * loss * np.exp(severity + beta_n * n))
    return fs.Portfolio(data, count="n", total="loss")


def of_town(rows):
    return np.random.default_rng(2).normal(0, 0.25, 150)[rows.town]


def city(rows):
    return np.exp(-((rows.x / 100 - 0.3) ** 2 + (rows.y - 0.6) ** 2) / 0.02)


TRUTHS = {
    "1": lambda d: 0 * d.x,
    "age": lambda d: 0.01 * (d.age - 50),
    r"log\(size\)": lambda d: 0.2 * np.log(d["size"]),
    r"s\(x.*\)": lambda d: 0.4 * np.sin(d.x / 15),
    r"cut\(x, \[(29\.[5-9]|30(\.[1-5])?)\]\)": lambda d: 0.7 * (d.x >= 30),
    r"s\(age.*\) \+ credibility\(age\)": lambda d: (
        ((d.age - 50) / 30) ** 2 + 0.8 * (d.age % 20 == 5)
    ),
    r"credibility\(town\)": of_town,
    "make": lambda d: 0.6 * (d.make < "C"),
    r".*credibility\(fuel:make\)": lambda d: 0.6 * ((d.fuel == "D") & (d.make == "B")),
    r".*(s\(age, by=fuel\)|credibility\(cut\(age.*:fuel\))": lambda d: (
        (d.fuel == "D") * np.exp((18 - d.age) / 10)
    ),
    r".*ti\(age, y\)": lambda d: (d.age - 50) / 30 * (d.y - 0.5),
    r"te\(x, y, k=\d+\)": lambda d: 1.5 * city(d),
}


@pytest.mark.parametrize("pattern", TRUTHS)
def test_what_is_planted_is_found_and_nothing_else(rows, pattern):
    found = fs.search_terms(book_of(rows, TRUTHS[pattern](rows)), list(rows))
    assert re.fullmatch(pattern, found.frequency)
    assert found.severity == "1"
    assert found.options == {"count_family": "poisson", "dependent": False, "robust": True}


def test_the_parts_the_family_and_beta_n_are_chosen_apart(rows):
    book = book_of(rows, 0.01 * (rows.age - 50), 0.3 * (rows.fuel == "D"), beta_n=-0.15, theta=1)
    found = fs.search_terms(book, list(rows))
    assert (found.frequency, found.severity) == ("age", "fuel")
    assert found.path.step.tolist() == [
        "add age",
        "count_family='negbin'",
        "add fuel",
        "add beta_N",
    ]
    again = fs.fit_frequency_severity(book, found.frequency, found.severity, **found.options)
    assert_allclose(again.predict_interval(rows), found.model.predict_interval(rows))


def test_long_tails_hide_no_term_and_a_huge_claim_makes_none(rows):
    book = book_of(rows, severity=0.3 * (rows.fuel == "D"), sigma=1.6)
    assert "fuel" in fs.search_terms(book, list(rows)).severity
    data = book_of(rows).data.copy()
    data.loc[data.query("n == 1").index[0], "loss"] = 5e6
    assert fs.search_terms(fs.Portfolio(data, count="n", total="loss"), list(rows)).severity == "1"


@pytest.mark.filterwarnings("ignore:.*premiums of the fitted rows add up")
@pytest.mark.parametrize("shape", ["increasing", ["decreasing", "convex"]])
def test_a_shape_is_obeyed_against_the_data(rows, shape):
    wavy = 0.5 * np.sin(rows.age / 6) + 0.5 * (rows.age == 40) + (rows.fuel == "D") * rows.age / 60
    found = fs.search_terms(book_of(rows, wavy, -wavy), list(rows), shapes={"age": shape})
    assert "shape=" in found.frequency + found.severity
    for fuel in "DP":
        ages = (
            rows.head(1)
            .drop(columns="age")
            .assign(fuel=fuel)
            .merge(pd.DataFrame({"age": np.arange(10, 100)}), "cross")
        )
        for part in (found.model.frequency, found.model.severity):
            steps = np.diff(part.predict(ages.assign(n=1), kind="link"))
            assert (steps if shape == "increasing" else -steps).min() > -1e-10


def test_pairs_can_be_left_out_and_codes_declared(rows):
    book = book_of(rows, of_town(rows) + city(rows))
    found = fs.search_terms(book, ["C(town)", "x", "y"], pairs=False)
    assert re.fullmatch(r"s\(x.*\) \+ s\(y.*\) \+ credibility\(C\(town\)\)", found.frequency)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("fraction", [0, 1], ids=["whole", "binned"])
def test_a_few_far_values_get_no_rate_by_extrapolation(rows, sign, fraction):
    far = rows.assign(age=sign * np.where(rows.index < 5, 999, rows.age + fraction * rows.y))
    found = fs.search_terms(book_of(far, 0.02 * (rows.age - 50)), ["age"])
    rates = found.model.predict(far).pure_premium
    assert rates.max() / rates.median() == pytest.approx(np.exp(0.02 * 30), rel=0.1)


def test_a_level_with_no_claims_is_shrunk_and_not_pooled(rows):
    book = book_of(rows, np.where(rows.make == "A", -30, 0), 0.5 * (rows.make == "B"))
    with pytest.warns(fs.FreqSevWarning, match="over 50 times above or below"):
        found = fs.search_terms(book, ["make"])
    assert found.frequency == found.severity == "credibility(make)"


def test_a_number_over_many_decades_is_rated_by_its_log(rows):
    wild = rows.assign(size=rows["size"] ** 8)
    found = fs.search_terms(book_of(wild, 0.3 * np.log(rows["size"])), ["size"])
    assert found.frequency.startswith("log(")


def test_the_severity_can_price_values_that_no_claim_has(rows):
    book = book_of(rows, severity=0.4 * np.log(rows["size"]))
    data = book.data.copy()
    data.loc[data.query("n == 0").index[:2], "size"] = [0, 1e9]
    found = fs.search_terms(fs.Portfolio(data, count="n", total="loss"), ["size"])
    rates = found.model.predict(data).pure_premium
    assert "size" in found.severity
    assert rates.max() < 5 * rates.median()


def test_a_small_book_and_any_column_name(rows):
    odd = rows.head(300).rename(columns={"age": "driver's age, in years", "x": 3}).assign(one=1)
    book = book_of(odd, 0.04 * (rows.age.head(300) - 50))
    with pytest.warns(fs.FreqSevWarning, match="'one' has too few distinct values"):
        found = fs.search_terms(book, list(odd))
    assert found.frequency == "`driver's age, in years`"


def test_the_gain_is_a_ratio_of_normal_densities():
    root = np.random.default_rng(0).normal(0, 10, (3, 3))
    information, score = root @ root.T, np.array([30.0, -12, 5])
    null = stats.multivariate_normal(cov=information).pdf(score)
    spreads = 0.0125 * 2.0 ** np.arange(7)
    laws = (
        stats.multivariate_normal(cov=information + t**2 * information @ information)
        for t in spreads
    )
    expected = np.log(np.mean([law.pdf(score) for law in laws]) / null)
    assert Trial(information).weigh(score).gain == pytest.approx(expected)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ("age", {}, "a list of one or more"),
        ([], {}, "a list of one or more"),
        (["aeg"], {}, "Did you mean 'age'"),
        (["n"], {}, "not known when a policy is priced"),
        (["C(x)"], {}, "20,000 levels"),
        (["age"], {"shapes": {"x": "increasing"}}, "no candidate"),
        (["fuel"], {"shapes": {"fuel": "increasing"}}, "a factor"),
        (["age"], {"shapes": {"age": "up"}}, "increasing"),
        (["age"], {"shapes": ["age"]}, "a dict by column"),
        (["age"], {"pairs": "no"}, "pairs"),
    ],
)
def test_a_faulty_request(rows, columns, options, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.search_terms(book_of(rows), columns, **options)


def test_the_command_prints_what_fit_needs_to_repeat_it(rows, tmp_path, capsys):
    truth = 0.01 * rows.age + of_town(rows)
    book_of(rows, truth, theta=2).data.rename(columns={"age": "car, age"}).to_csv(
        tmp_path / "a.csv"
    )

    def run(command, out, *options):
        roles = ["--count", "n", "--total", "loss", "--out", str(tmp_path / out)]
        with pytest.raises(SystemExit, match="0"):
            main([command, str(tmp_path / "a.csv"), *roles, *options])
        return fs.load(tmp_path / out)

    shapes = ["--shapes", "car, age=increasing,concave"]
    found = run("search", "a.json", "--columns", "`car, age`, C(town)", "--columns", "y", *shapes)
    lines = dict(
        re.findall(r"(?m)^(frequency|severity|options) +(\D.*|1)$", capsys.readouterr().out)[:3]
    )
    assert "shape=['increasing', 'concave']" in lines["frequency"]
    terms = ["--frequency", lines["frequency"], "--severity", lines["severity"]]
    again = run("fit", "b.json", *terms, *shlex.split(lines["options"]))
    assert again.frequency.family.name == "negbin"
    assert again.frequency.aic == found.frequency.aic
