"""One model is recommended, and the reasons agree with the tests."""

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam._validation.comparison import rivals_of


@pytest.mark.parametrize(
    ("beta_n", "terms", "name"),
    [
        (0.0, "s(policy_id)", "independent GLM"),
        (0.0, "s(driver_age) + s(veh_value)", "independent GAM"),
        (-0.4, "area + s(veh_age)", "dependent GLM"),
        (-0.4, "s(driver_age) + s(veh_value)", "dependent GAM"),
    ],
)
def test_it_is_the_simplest_that_the_truth_allows(beta_n, terms, name, as_book):
    book = as_book(fs.datasets.synthetic_motor(12_000, beta_n=beta_n))
    result = fs.compare(book, terms, power=1.5)
    assert result.recommended == name
    assert result.reasons[0].endswith(f"the {name}.")


def test_the_hold_out_overrules_the_tests(as_book):
    parts = {
        "frequency": "1",
        "severity": "1",
        "tweedie": "area + poly(driver_age, 3) + log(veh_value)",
    }
    result = fs.compare(as_book(fs.datasets.synthetic_motor(40_000)), **parts, power=1.5)
    assert result.recommended == "Tweedie GLM"
    assert "loses to the Tweedie GLM" in result.reasons[1]


def test_a_rows_influence_is_the_change_that_leaving_it_out_makes(motor, as_book):
    """The rows are there ten times, so that the change is of the first order."""
    train, test = as_book(pd.concat([motor[:2000]] * 10, ignore_index=True)), as_book(motor[2000:])

    def compared(book):
        return fs.compare(book, "area + driver_age", test=test, power=1.5)

    whole = compared(train)
    left_out = np.random.default_rng(0).permutation(20_000).reshape(-1, 20)[:8]
    changes = [
        whole.table["deviance"] - compared(as_book(train.data.drop(x))).table["deviance"]
        for x in left_out
    ]
    for name, influence in rivals_of(whole).influences.items():
        actual, ours = pd.DataFrame(changes)[name], influence[left_out].sum(axis=1)
        assert np.linalg.norm(actual - ours) < 0.2 * np.linalg.norm(actual), name


def test_mtpl_gets_neither_dependence_nor_a_model_at_twice_the_losses(real_file, tmp_path):
    rows = pd.read_csv(real_file("MTPL.csv"))
    book = fs.Portfolio(rows, count="nclaims", total="amount", exposure="exposure")
    with pytest.warns(fs.FreqSevWarning, match="few claims behind it in 'power'"):
        result = fs.compare(book, "C(zip) + s(age_policyholder) + s(power) + s(bm)")
    assert result.recommended == "Tweedie GAM"
    assert "within noise" in result.notes[-1]
    fs.write_report(result, tmp_path)
    verdicts = pd.read_csv(tmp_path / "tables" / "differences.csv", index_col=0)["verdict"]
    assert verdicts["independent GAM"] == "has premiums of 2.53 times the held-out losses"
