"""Books with too little in them: a usable fit with a warning, or a clear error."""

import numpy as np
import pytest

import freqsev_gam as fs

both_models = pytest.mark.parametrize("fit", [fs.fit_frequency_severity, fs.fit_tweedie])


@pytest.fixture(scope="module")
def idle(motor):
    """About a hundred rows with no claims."""
    return (motor["claim_count"] == 0) & (motor.index % 50 == 0)


@both_models
@pytest.mark.parametrize("formula", ["area", "area * gender", "area + s(driver_age, by=area)"])
def test_a_level_with_no_claims_is_rated_as_the_largest(motor, idle, as_book, fit, formula):
    data = motor.assign(area=motor["area"].mask(idle, "Z"))
    with pytest.warns(fs.FreqSevWarning, match=r"'area' has no paid .*\('Z'\).*as 'C'") as said:
        model = fit(as_book(data), formula)
    assert len(said) == 1
    merged = data.replace({"area": {"Z": "C"}})
    expected = fit(as_book(merged), formula).predict(merged)
    np.testing.assert_allclose(model.predict(data), expected, rtol=1e-6)


def test_a_level_with_claims_but_no_amounts_has_a_premium(motor, as_book):
    data = motor.assign(claim_total=motor["claim_total"].mask(motor["area"] == "E", 0))
    with pytest.warns(fs.FreqSevWarning, match=r"\('E'\).*'C'.*falls by about 26%"):
        model = fs.fit_frequency_severity(as_book(data, nil_claims="keep"), "area")
    premiums = model.predict(data[:2].assign(area=["C", "E"], exposure=1))
    assert premiums["expected_loss"].nunique() == 1
    assert premiums["expected_count"].nunique() == 2
    total = model.predict(data)["expected_loss"].sum()
    assert total == pytest.approx(data["claim_total"].sum(), rel=0.02)


def test_a_level_found_only_in_the_held_out_rows_is_priced(motor, as_book):
    test = as_book(motor[4000:].replace({"area": {"E": "new"}}))
    with pytest.warns(fs.FreqSevWarning, match=r"outside the held-out rows in 1 level \('new'\)"):
        result = fs.compare(as_book(motor[:4000]), "area", test=test)
    assert result.table["predicted_to_actual"].between(0.8, 1.25).all()


@both_models
def test_a_policy_number_as_a_factor_is_refused_with_the_way_on(book, fit):
    with pytest.raises(fs.FreqSevError, match=r"Use re\(policy_id\)"):
        fit(book, "C(policy_id)")


@both_models
@pytest.mark.filterwarnings("ignore:In the ")
@pytest.mark.parametrize(("formula", "column"), [("flag", "flag"), ("area * gender", "area")])
def test_a_cell_with_no_claims_and_a_rate_of_its_own_is_refused(
    motor, as_book, fit, formula, column
):
    cell = (motor["area"] == "E") & (motor["gender"] == "F")
    data = motor.assign(flag=cell.astype(int))
    data.loc[cell, ["claim_count", "claim_total"]] = 0
    with pytest.raises(
        fs.FreqSevError, match=f"no finite estimate in {cell.sum()} rows.*'{column}'"
    ):
        fit(as_book(data), formula)


@both_models
def test_the_claim_free_end_of_a_smooth_is_named(motor, as_book, fit):
    data = motor.copy()
    data.loc[data["driver_age"] > 55, ["claim_count", "claim_total"]] = 0
    with pytest.warns(fs.FreqSevWarning, match="few claims behind it in 'driver_age'"):
        fit(as_book(data), "gender + s(driver_age)")


@both_models
@pytest.mark.parametrize("value", [1, "x"])
def test_a_constant_column_is_left_out_with_one_warning_a_part(motor, as_book, fit, value):
    book = as_book(motor.assign(junk=value))
    with pytest.warns(fs.FreqSevWarning, match=r"In the \w+ model: .*aliased.*junk") as said:
        model = fit(book, "gender + junk")
    assert len(said) == (1 if fit is fs.fit_tweedie else 2)
    expected = fit(book, "gender").predict(book.data)
    np.testing.assert_allclose(model.predict(book.data), expected, rtol=1e-6)


def test_one_distinct_positive_count_leaves_the_independent_models(motor, as_book):
    book = as_book(motor.assign(claim_count=motor["claim_count"].clip(upper=1)))
    with pytest.raises(fs.FreqSevError, match=r"same count in 'claim_count'.*dependent=False"):
        fs.fit_frequency_severity(book, "area")
    with pytest.warns(fs.FreqSevWarning, match="dependent models are left out") as said:
        result = fs.compare(book, "area")
    assert result._warnings == (str(said[0].message),)
    table = result.table
    assert [name.split()[0] for name in table.index] == ["independent"] * 2 + ["Tweedie"] * 2
    assert table["predicted_to_actual"].between(0.8, 1.25).all()


def test_beta_n_from_a_few_rows_warns(motor, as_book):
    with pytest.warns(fs.FreqSevWarning, match="beta_N rests on 3 rows"):
        fs.fit_frequency_severity(as_book(motor[:200]), "gender")


@both_models
def test_a_book_with_no_claims_is_refused(motor, idle, as_book, fit):
    with pytest.raises(fs.FreqSevError, match="nothing to price from"):
        fit(as_book(motor[idle]), "gender")


@pytest.mark.filterwarnings("ignore:The premium of 1 row")  # its count is absurd too
def test_a_value_far_outside_the_fitted_range_warns(dependent, tweedie, motor):
    rows = motor[:3].assign(driver_age=[30, 100, 160])
    for call in (dependent.predict, dependent.predict_interval, tweedie.predict):
        with pytest.warns(fs.FreqSevWarning, match=r"1 row \(index 2\), driver_age is far outside"):
            call(rows)


def test_a_fleet_under_negative_dependence_warns(dependent, motor):
    with pytest.warns(fs.FreqSevWarning, match=r"1 row \(index 1\) rests on counts.*max_count"):
        dependent.predict(motor[:2].assign(exposure=[1, 200]))


def test_a_fleet_under_positive_dependence_warns_unless_it_is_capped(as_book):
    book = as_book(fs.datasets.synthetic_motor(6000, beta_n=0.3))
    fleet = book.data[:1].assign(exposure=100)
    with pytest.warns(fs.FreqSevWarning, match="rests on counts"):
        fs.fit_frequency_severity(book, "1").predict(fleet)
    capped = fs.fit_frequency_severity(book, "1", max_count=3)
    assert capped.predict(fleet)["correction"][0] == pytest.approx(np.exp(3 * capped.beta_n))
