"""Books on which a premium could be wrong without anyone being told."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from premium.books import simulated

import freqsev_gam as fs
from freqsev_gam._cli import main
from freqsev_gam._premium.premium_model import pricer_of


def book_of(data, **options):
    return fs.Portfolio(data, count="n", total="s", exposure="e", **options)


def policies(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng, pd.DataFrame({"zone": rng.choice(["A", "B"], n), "e": 1.0})


def command(*arguments):
    with pytest.raises(SystemExit, match="0"):
        main([str(argument) for argument in arguments])


ROLES = ["--count", "n", "--total", "s", "--exposure", "e"]


@pytest.fixture(scope="module")
def discounted():
    rng, rows = policies(6000)
    rows["ncd"] = rng.choice([0.5, 1.0], len(rows))
    rows["n"] = rng.poisson(0.3 * rows.ncd)
    return book_of(rows.assign(s=rng.gamma(2 * rows.n, 500)))


def test_an_offset_in_a_shared_formula_enters_once(discounted, tmp_path):
    terms, new = "zone + offset(log(ncd))", pd.DataFrame({"zone": "A", "ncd": [0.5, 1], "e": 1})
    discounted.data.to_csv(tmp_path / "book.csv", index=False)
    command("fit", tmp_path / "book.csv", *ROLES, "--formula", terms, "--out", tmp_path / "m.json")
    models = [
        fs.fit_frequency_severity(discounted, terms, dependent=False),
        fs.fit_frequency_severity(discounted, terms, terms),
        fs.load(tmp_path / "m.json"),
        *fs.compare(discounted, terms, test_size=None, power=1.5).models.values(),
    ]
    for model in models:
        half, whole = model.predict(new)["expected_loss"]
        dependent = getattr(model, "dependent", False)  # whose correction moves with the count
        assert half / whole == pytest.approx(0.5, rel=0.01 if dependent else 1e-9)


def test_an_offset_written_into_two_formulas_is_pointed_out(discounted):
    with pytest.warns(fs.FreqSevWarning) as caught:
        fs.fit_frequency_severity(discounted, "zone + offset(log(ncd))", "offset(log(ncd))")
    assert "multiplies the premium twice" in str(caught[0].message)


@pytest.fixture(scope="module")
def cells():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame([(a, z) for a in "ABCDEF" for z in "wxyz"], columns=["age", "zone"])
    rows["e"] = np.outer([500, 2000, 2500, 2500, 1500, 1000], [0.1, 1.2, 0.9, 0.8]).ravel()
    rows["n"] = rng.poisson(0.14 * rows.e)
    return rows.assign(s=[rng.gamma(2, 500, n).sum() for n in rows.n])


def test_declared_cells_price_single_policies_at_their_cost(cells):
    book = book_of(cells, rows="cells")
    model = fs.fit_frequency_severity(book, "age + zone")
    one_year = model.predict(cells.assign(e=1.0))["expected_loss"]
    assert not model.dependent
    assert one_year @ cells.e == pytest.approx(cells.s.sum(), rel=0.001)
    result = fs.compare(book, "age + zone", test_size=None, power=1.5)
    assert [name.split()[0] for name in result.models] == ["independent"] * 2 + ["Tweedie"] * 2
    assert any("rating cells" in note for note in result.notes)
    assert book.split()[0].rows == "cells"
    with pytest.raises(fs.FreqSevError, match="shows its size"):
        fs.fit_frequency_severity(book, "age", "age + n")
    with pytest.raises(fs.FreqSevError, match="rows='cell' is not known"):
        book_of(cells, rows="cell")


def test_undeclared_cells_warn_at_the_fit_and_when_a_policy_is_priced(cells, tmp_path):
    with pytest.warns(fs.FreqSevWarning, match="look like rating cells.*rows='cells'"):
        fs.save(fs.fit_frequency_severity(book_of(cells), "age + zone"), tmp_path / "m.json")
    model = fs.load(tmp_path / "m.json")
    model.predict(cells.query("zone != 'w'"))
    with pytest.warns(fs.FreqSevWarning, match="24 rows.*counts as low as 1.1"):
        model.predict(cells.assign(e=1.0))


def test_policies_with_many_claims_are_not_cells(paper):
    rows = paper(4000, -0.2)[0]
    model = fs.fit_frequency_severity(fs.Portfolio(rows, count="N", total="S"), "x1 + s(x2)")
    assert model.beta_n == pytest.approx(-0.2, abs=0.01)
    assert np.isfinite(model.predict(rows)).all(axis=None)


def test_the_swedish_cells_go_from_the_file_to_a_report_and_prices(real_file, tmp_path, capsys):
    file, model = real_file("swautoins.csv"), tmp_path / "model.json"
    options = ["--count", "Claims", "--total", "Payment", "--exposure", "Insured", "--formula"]
    options += ["C(Kilometres) + C(Zone) + C(Bonus) + C(Make)", "--rows", "cells"]
    command("compare", file, *options, "--out", tmp_path / "report")
    assert "rating cells" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")
    command("fit", file, *options, "--out", model)
    command("predict", model, file, "--exposure", "1", "--out", tmp_path / "prices.csv")
    prices = fs.read_table(tmp_path / "prices.csv")
    assert prices.expected_loss @ prices.Insured == pytest.approx(prices.Payment.sum(), rel=0.002)
    assert "Warning" not in capsys.readouterr().err


@pytest.fixture(scope="module")
def zero_inflated():
    rng, rows = policies(10_000)
    rows["n"] = rng.poisson(2, len(rows)) * (rng.random(len(rows)) < 0.55)
    return book_of(rows.assign(s=rng.gamma(1.5 * rows.n, 1000 * np.exp(-0.2 * rows.n))))


def test_a_level_that_is_off_warns_with_a_remedy_that_works(zero_inflated):
    with pytest.warns(fs.FreqSevWarning, match=r"1\.1\d times their losses") as caught:
        model = fs.fit_frequency_severity(zero_inflated, "zone")
    premiums = model.predict(zero_inflated.data)["expected_loss"]
    assert model.level == pytest.approx(premiums.sum() / zero_inflated.totals.sum())
    assert f"{model.level:.3f}" in str(model.summary())
    family, level = re.search(
        r"count_family='(\w+)' the level is (\S+)\.", str(caught[0].message)
    ).groups()
    mended = fs.fit_frequency_severity(zero_inflated, "zone", count_family=family)
    assert f"{mended.level:.3f}" == level
    assert mended.level == pytest.approx(1, abs=0.03)


def test_the_best_log_score_comes_with_its_level(zero_inflated):
    with pytest.warns(
        fs.FreqSevWarning, match="For the dependent GLM and the dependent GAM, on all"
    ):
        result = fs.compare(zero_inflated, "zone", power=1.5)
    best = result.table["log_score"].idxmin()
    level = result.models[best].level
    assert result.levels[best] == level
    assert f"{best} has the best log score, at a level of {level:.3f}" in " ".join(result.notes)


def test_new_business_has_a_level_of_its_own():
    rng, rows = policies(3000)
    rows["id"] = rows.index // 2
    rows["n"] = rng.poisson(0.4 * rng.gamma(0.3, 1 / 0.3, 1500)[rows.id])
    book = book_of(rows.assign(s=rng.gamma(0.5 * rows.n, 800)))
    with pytest.warns(
        fs.FreqSevWarning, match=r"as new business, add up to 1\.[12].*no re\(\) term"
    ):
        model = fs.fit_frequency_severity(book, "re(id)", "1", dependent=False)
    new = model.predict(rows, experience=False)["expected_loss"].sum() / book.totals.sum()
    assert f"({new:.3f} as new business)" in " ".join(str(model.summary()).split())


def test_the_noise_of_the_level_bounds_its_spread_under_a_true_model():
    balances = []
    for seed in range(40):
        model = fs.fit_frequency_severity(
            simulated(n=600, seed=seed), "zone + s(x)", "zone + s(x) + z"
        )
        balances.append(pricer_of(model).level.fitted)
    spread, noise = np.std([b.ratio for b in balances]), np.mean([b.noise for b in balances])
    assert spread < noise < 0.02


@pytest.mark.parametrize("beta_n", [-0.25, 0.0])
def test_an_average_given_as_a_total_warns_and_a_true_total_does_not(as_book, beta_n):
    cars = fs.datasets.synthetic_motor(30_000, beta_n=beta_n)
    as_book(cars)
    with pytest.warns(fs.FreqSevWarning, match="looks like an average.*average='claim_total'"):
        as_book(cars.assign(claim_total=cars.claim_total / cars.claim_count.clip(lower=1)))


@pytest.mark.parametrize(
    ("file", "count", "total"),
    [
        ("dataCar.csv", "numclaims", "claimcst0"),
        ("beMTPL97.csv.gz", "nclaims", "amount"),
        ("swautoins.csv", "Claims", "Payment"),
    ],
)
def test_that_slip_is_told_from_a_real_books_totals(real_file, file, count, total):
    rows = pd.read_csv(real_file(file), usecols=[count, total])
    fs.Portfolio(rows, count=count, total=total)
    rows[total] = rows[total] / rows[count].clip(lower=1)
    with pytest.warns(fs.FreqSevWarning, match="looks like an average"):
        fs.Portfolio(rows, count=count, total=total)


def test_a_warning_names_its_model_and_its_fit():
    rng, rows = policies(3000)
    rows = rows.assign(power=rng.uniform(40, 100, 3000).round(), n=rng.poisson(0.2, 3000))
    rows["s"] = rng.gamma(2 * rows.n, 500 * np.exp(np.maximum(rows.power - 80, 0) / 15))
    train, test = book_of(rows).split()
    rows.loc[train.data.index[:3], ["power", "n", "s"]] = [200, 0, 0.0]
    rows.loc[test.data.index[:2], ["power", "n", "s"]] = [200, 1, 1000.0]
    model = fs.fit_frequency_severity(book_of(rows), "s(power)")
    with pytest.warns(fs.FreqSevWarning) as caught:
        fs.compare(book_of(rows), "s(power)", power=1.5)
    for each in caught:
        assert re.match(
            r"For the \w+ GAM.*, in the hold-out's refit to 2,000 rows", str(each.message)
        )
    rows.loc[0, "zone"] = "rare"
    with warnings.catch_warnings(action="ignore"):
        zoned = fs.fit_frequency_severity(book_of(rows), "zone")
    with pytest.warns(fs.FreqSevWarning) as caught:
        fs.cross_validate({"zoned": zoned, "smooth": model}, book_of(rows), 2)
    named = [str(each.message) for each in caught if "'rare'" in str(each.message)]
    assert [message[:35] for message in named] == ["For 'zoned', in the refit with fold"]


def test_an_infinite_variance_need_not_block_finite_premiums(tmp_path, capsys):
    book = simulated("negbin", beta_n=0.15)
    model = fs.fit_frequency_severity(book, "x", count_family="negbin")
    rows = book.data[:4].assign(exposure=[0.1, 4, 0.1, 40], x=0.5)
    with pytest.warns(fs.FreqSevWarning) as caught:
        priced = model.predict(rows, infinite="warn")
    assert "variance of the loss is infinite in 2 rows (index 1, 3)" in str(caught[1].message)
    assert np.isinf(priced["variance"]).tolist() == [False, True, False, True]
    assert np.isinf(priced["expected_loss"]).tolist() == [False, False, False, True]
    assert priced["expected_loss"][1] == model.distribution(rows[1:2]).mean[1]
    assert priced.loc[[0, 2]].equals(model.predict(rows.loc[[0, 2]]))

    fs.save(model, tmp_path / "m.json")
    rows.to_csv(tmp_path / "new.csv", index=False)
    files = tmp_path / "m.json", tmp_path / "new.csv", "--out", tmp_path / "out.csv"
    command("predict", *files, "--level", "0.9")
    assert "is infinite in 2 rows" in capsys.readouterr().err
    np.testing.assert_allclose(fs.read_table(tmp_path / "out.csv")[priced.columns], priced)


@pytest.mark.parametrize("coded", [True, False])
def test_a_shrunken_factor_is_a_factor_everywhere(coded):
    rng, rows = policies(3000)
    rows["post"] = rng.integers(1000, 1030, 3000)
    rows["n"] = rng.poisson(0.5 * rng.lognormal(0, 0.3, 30)[rows.post - 1000])
    rows["s"] = rng.gamma(2 * rows.n, 500 * rng.lognormal(0, 0.3, 30)[rows.post - 1000])
    term = "s(C(post), bs='re')" if coded else "s(post, bs='re')"
    rows = rows if coded else rows.assign(post="P" + rows.post.astype(str))
    glm = fs.compare(book_of(rows), term, test_size=None, power=1.5).models["independent GLM"]
    assert len(glm.frequency.coef) == 30

    idle = rows.post == rows.post[0]
    rows.loc[idle, ["n", "s"]] = 0
    result = fs.compare(book_of(rows), term, power=1.5)
    for model in (result.models["independent GLM"], result.models["independent GAM"]):
        assert len(fs.tariff(model, points=5).relativities) == 30
        priced = model.predict(rows[idle][:1]).iloc[0]
        assert priced["severity"] == pytest.approx(np.exp(model.severity.coef["Intercept"]))
        assert 0 < priced["expected_count"] < rows.n.mean() / 2


def test_a_portfolio_does_not_follow_later_edits(motor, as_book):
    cars = motor.copy()
    book = as_book(cars)
    cars["exposure"] *= 12
    cars.loc[0, ["driver_age", "claim_total"]] = 999
    assert book.data.equals(motor)
    assert np.array_equal(book.exposures, motor.exposure)
