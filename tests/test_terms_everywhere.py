"""Each pricing term in every model, the tariff, the plots, the tests, files and commands."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import freqsev_gam as fs
from freqsev_gam._cli import main

TERMS = {
    "s(driver_age, shape='convex')": "gender",
    "ti(driver_age, veh_age)": "s(driver_age) + veh_age",
    "credibility(veh_body)": "gender",
    "credibility(veh_age)": "s(veh_age)",
    "credibility(area:cut(driver_age, [30, 50]))": "area + s(driver_age)",
    "cut(driver_age, [25, 30, 45])": "gender",
    "C(area, merge=[['A', 'B'], ['D', 'E']])": "gender",
    "C(veh_age, merge=[[0, 1], [15, 16, 17, 18, 19, 20]])": "gender",
}
each_term = pytest.mark.parametrize("term", TERMS)
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(no paid claims|no finite estimate for 'C.veh_age)"
)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@each_term
def test_files_and_commands(book, motor, term, tmp_path):
    formula, table, file = f"{TERMS[term]} + {term}", tmp_path / "a.csv", tmp_path / "m.json"
    model = fs.fit_frequency_severity(book, formula, robust=True, select=True)
    motor.to_csv(table, index=False)
    roles = "--count claim_count --total claim_total --exposure exposure --robust --select"
    for command in (
        ["fit", table, *roles.split(), "--formula", formula, "--out", file],
        ["predict", file, table, "--out", tmp_path / "p.csv"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(list(map(str, command)))
    assert_allclose(fs.load(file).predict_interval(motor), model.predict_interval(motor), rtol=1e-6)
    priced = pd.read_csv(tmp_path / "p.csv").expected_loss
    assert_allclose(priced, model.predict(motor).expected_loss, rtol=1e-6)


@each_term
def test_tests_and_plots(motor, term):
    null, model = (
        fs.fit_gam(f"claim_count ~ {TERMS[term]}{x}", motor, "poisson", exposure="exposure")
        for x in ("", f" + {term}")
    )
    label = fs.drop1(model).index.difference(fs.drop1(null).index)[0].removeprefix("drop ")
    tests = fs.score_test(null, model), fs.bootstrap_test(null, model, n_boot=19)
    p_values = [*(test.p_value for test in tests), fs.anova(null, model).chi2_p_value.iloc[1]]
    assert max(p_values) < 0.11 or min(p_values) > 0.01
    assert fs.stepwise(model).model.aic <= model.aic
    draw = fs.plot.surface if term.startswith("ti") else fs.plot.partial_residuals
    assert draw(model, label).has_data()


def test_a_comparison_and_its_report(book, tmp_path):
    formula = (
        "C(area, merge=[['A', 'B']]) + s(driver_age, shape='convex') + cut(veh_value, [15]) + "
        "ti(driver_age, veh_age) + credibility(veh_body) + credibility(gender:area)"
    )
    result = fs.compare(book, formula, power=1.5, select=True)
    assert "driver_age:veh_age" in result.models["Tweedie GLM"].model.formula
    fs.write_report(result, tmp_path)
    assert "ti(driver_age, veh_age)" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_tariff_with_pairs_and_bands_prices_every_policy(motor, as_book):
    rng = np.random.default_rng(0)
    extra = rng.poisson(0.2 * (motor.driver_age < 30) * (motor.area < "C") * motor.exposure)
    rows = motor.assign(claim_count=motor.claim_count + extra, veh_age=motor.veh_age.clip(0, 9))
    rows["claim_total"] += 900 * extra
    formula = (
        "area + s(driver_age) + cut(veh_value, [10, 20]) + credibility(veh_age) + "
        "credibility(area:cut(driver_age, [30, 50])) + credibility(gender:area)"
    )
    model = fs.fit_frequency_severity(as_book(rows), formula, dependent=False)
    rates = fs.tariff(model)
    table = rates.relativities.set_index(["factor", "level"]).premium
    ages = pd.cut(
        rows.driver_age, [0, 30, 50, 200], right=False, labels=["<30", "[30, 50)", ">=50"]
    )
    values = pd.cut(
        rows.veh_value, [0, 10, 20, 1e9], right=False, labels=["<10", "[10, 20)", ">=20"]
    )
    levels = {name: rows[name].astype(str) for name in ("area", "driver_age", "veh_age", "gender")}
    levels |= {
        "veh_value": values.astype(str),
        "area × driver_age": rows.area.astype(str) + " × " + ages.astype(str),
        "gender × area": rows.gender.astype(str) + " × " + rows.area.astype(str),
    }
    assert set(levels) == set(table.index.levels[0])
    assert np.ptp(table["area × driver_age"]) > 0.2
    product = np.prod([table[name][level].to_numpy() for name, level in levels.items()], axis=0)
    assert_allclose(rates.base.premium * product, model.predict(rows).pure_premium, rtol=1e-10)
    assert_allclose(rates.relativities.groupby("factor").exposure.sum(), rows.exposure.sum())
    assert (rates.relativities.query("is_base").premium_upper == 1).all()


def test_a_merged_level_has_the_claims_of_all_its_parts(motor, as_book):
    rows = motor.assign(area=motor.area.astype(str))
    rows.loc[rows.query("claim_count == 0").index[:20], "area"] = "Z"
    model = fs.fit_frequency_severity(as_book(rows), "C(area, merge=[['E', 'Z']])", dependent=False)
    rates = model.predict(rows).pure_premium.groupby(rows.area).first()
    assert rates["Z"] == pytest.approx(rates["E"], rel=1e-12)
    assert rates.round(6).nunique() == len(rates) - 1
