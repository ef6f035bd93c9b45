"""ti(), select, credibility(), cut() and merge=, against mgcv and against terms made by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs

R = json.loads((Path(__file__).parents[1] / "reference" / "terms.json").read_text())


@pytest.mark.parametrize("case", R["mgcv"], ids=lambda case: case["formula"])
def test_mgcv(data, new, case):
    options = {"method": case["method"], "select": case["select"], "sp": case["sp"] or None}
    model = fs.fit_gam(case["formula"], data, case["family"], **options)
    found = model.predict_interval(new, kind="link")
    assert np.abs((found.fit - case["link"]) / case["se"]).max() < 0.001
    assert_allclose(found.se, case["se"], rtol=0.001)
    assert model.edf == pytest.approx(case["edf"], abs=0.002)
    assert model.criterion == pytest.approx(case["criterion"], abs=0.001)


def test_select_removes_a_smooth_of_noise_and_survives_a_refit(data):
    rows = pd.concat([data.assign(noise=value) for value in range(4)], ignore_index=True)
    model = fs.fit_gam("normal ~ s(x) + s(noise)", rows, select=True)
    assert model.smooth_table().edf["s(noise)"] < 0.01
    assert fs.drop1(model).edf["drop s(x)"] == pytest.approx(1, abs=0.01)


def test_credibility_is_the_formula_of_buhlmann_and_straub(data):
    model = fs.fit_gam("normal ~ credibility(id)", data, weights="w")
    weight = data.groupby("id").w.sum()
    mean = (data.normal * data.w).groupby(data.id).sum() / weight
    z = weight / (weight + model.sp.iloc[0])
    expected = z * (mean - (z * mean).sum() / z.sum())
    assert_allclose(model.smooth("id", at=expected.index).fit, expected, atol=1e-10)


def test_an_unseen_cell_gets_the_mean_and_the_widest_band(data):
    model = fs.fit_gam("normal ~ credibility(f:five)", data.query("f != 'a' or five != 2"))
    at = pd.DataFrame({"f": ["a", "new", "b", "a"], "five": [2, 1, 7.5, 1]})
    band = model.smooth("credibility(f:five)", at=at)
    assert band.fit[:3].tolist() == [0, 0, 0]
    assert_allclose(band.se[:3] ** 2, model.scale / model.sp.iloc[0])
    assert band.se[3] < band.se[0]
    assert_allclose(model.predict(at)[:3], model.coef["Intercept"])


def test_thousands_of_levels_are_refused_with_a_way_on():
    rows = pd.DataFrame({"postcode": np.arange(10_000) % 5000, "y": np.arange(10_000) % 3})
    with pytest.raises(fs.FreqSevError, match=r"5,001 coefficients.*districts.*re\(\)"):
        fs.fit_gam("y ~ credibility(postcode)", rows, "poisson")


def test_bands_are_closed_on_the_left_and_open_at_both_ends(data):
    model = fs.fit_gam("normal ~ 0 + cut(five, [2, 4])", data)
    bands = pd.cut(data.five, [-np.inf, 2, 4, np.inf], right=False)
    means = data.normal.groupby(bands, observed=True).mean().to_numpy()
    assert [name.split("])")[1] for name in model.coef.index] == ["[<2]", "[[2, 4)]", "[>=4]"]
    at = pd.DataFrame({"five": [-1e9, 1.999, 2, 4, 1e9]})
    assert_allclose(model.predict(at), means[[0, 0, 1, 2, 2]])


@pytest.mark.parametrize(
    "terms", ["{}", "x * {}", "{0} + s(x, by={0})", "credibility(g:{})", "C(g) + credibility({})"]
)
@pytest.mark.parametrize("factor", ["C(five, merge=[[1, 2], [3, 5]])", "cut(log(skewed), [0, 1])"])
def test_a_recoded_factor_is_the_column_made_by_hand(data, terms, factor):
    merged = data.five.replace({2: 1, 5: 3})
    banded = np.digitize(np.log(data.skewed), [0, 1])
    rows = data.assign(own=(merged if "merge" in factor else pd.Series(banded)).astype(str))
    ours, theirs = (
        fs.fit_gam(f"count ~ {terms.format(x)}", rows, "poisson") for x in (factor, "own")
    )
    assert_allclose(ours.predict_interval(rows), theirs.predict_interval(rows), rtol=1e-6)


def test_a_merged_level_can_be_the_base(data):
    model = fs.fit_gam("normal ~ C(f, merge=[['b', 'c']], base='c')", data)
    assert model.coef.index.tolist() == ["Intercept", "C(f)[T.a]"]


def test_a_misspelt_level_in_merge_is_pointed_out(data):
    with pytest.warns(fs.FreqSevWarning, match="merge= names 'bb', which no row has"):
        fs.fit_gam("normal ~ C(f, merge=[['a', 'bb']])", data)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("cut(x, [2, 1])", "increasing order"),
        ("cut(x, 3)", "list of edges"),
        ("cut(x, breaks=[1])", "list of edges"),
        ("cut(f, [1])", "must hold numbers"),
        ("cut(log(z), [1])", "undefined or infinite"),
        ("log(cut(x, [1]))", "inside another function"),
        ("C(f, merge=['a', 'b'])", "list of groups"),
        ("C(f, merge=[['a', 'b'], ['b', 'c']])", "twice"),
        ("credibility(f:f)", "same factor twice"),
        ("credibility(s(x))", "up to three factors"),
        ("credibility(f):x", r"credibility\(f:g\)"),
        ("ti(x)", r"s\(x\)"),
        ("te(x, z, shape='convex')", "Only s"),
        ("s(x, shape='rising')", "increasing"),
        ("s(x, shape=['convex', 'concave'])", "a direction with a curvature"),
        ("s(x, bs='cp', shape='convex')", "cyclic"),
        ("x + s(x, shape='increasing')", "would undo its shape"),
    ],
)
def test_a_faulty_term(data, term, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.fit_gam(f"normal ~ {term}", data)
