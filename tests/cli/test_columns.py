"""Columns that are not what a command needs them to be."""

import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam._cli import main

BOOK = ["--count", "claim_count", "--total", "claim_total", "--exposure", "exposure"]
CLASSES = {"A": "1.1", "B": "1.2", "C": "1.9", "D": "1.10", "E": "1.20"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command on a table, and returns its messages."""
    monkeypatch.chdir(tmp_path)

    def run(table, *arguments, status):
        table.to_csv("t.csv", index=False)
        with pytest.raises(SystemExit) as stopped:
            main(arguments)
        messages = capsys.readouterr().err
        assert stopped.value.code == status, messages
        return messages

    return run


def test_classes_that_are_one_number_stay_two_levels(run, motor):
    table = motor.assign(cls=motor.area.map(CLASSES))
    formula = ["--formula", "claim_count ~ C(cls)", "--family", "poisson"]
    assert run(table, "fit", "t.csv", *formula, "--out", "m.json", status=0) == ""
    run(table[table.cls == "1.10"], "predict", "m.json", "t.csv", "--out", "p.csv", status=0)
    expected = table.claim_count[table.cls == "1.10"].mean()
    assert fs.read_table("p.csv").fit.tolist()[0] == pytest.approx(expected)


def test_a_whole_number_is_one_level_however_it_is_spelt(run, motor):
    table = motor.assign(cls=motor.area.map({"A": "1", "B": "1.0"}).fillna("2"))
    run(table, "fit", "t.csv", "--formula", "veh_age ~ C(cls)", "--out", "m.json", status=0)
    assert len(fs.load("m.json").coef) == 2


@pytest.mark.parametrize(
    ("arguments", "gaps"),
    [
        (["fit", "t.csv", *BOOK, "--formula", "area + veh_age"], ["area", "veh_age"]),
        (["compare", "t.csv", *BOOK, "--formula", "area + veh_age"], ["exposure", "area"]),
        (["fit", "t.csv", "--formula", "veh_value ~ area + veh_age"], ["veh_value", "area"]),
        (["predict", "m.json", "t.csv"], ["exposure", "area", "veh_age"]),
    ],
)
def test_all_columns_with_missing_values_are_in_one_error(run, motor, arguments, gaps):
    model = fs.fit_gam("claim_count ~ area + veh_age", motor, "poisson", exposure="exposure")
    fs.save(model, "m.json")
    table = motor[:200].copy()
    for row, name in enumerate([*gaps, "gender"]):
        table[name] = table[name].mask(table.index == row)
    message = run(table, *arguments, status=1)
    for line, name in enumerate(gaps, 2):
        assert f"{name!r} is missing in 1 row (line {line})" in message
    assert "gender" not in message


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/04/1950", "2/11/1961"], "holds dates"),
        (["1950-04-01 08:00", "1961-11-02"], "holds dates"),
        (["01.04.1950", "13.11.1961"], "holds dates"),
        (["1-Apr-50", "02NOV1961"], "holds dates"),
        (["Yes", "No"], "Write 1 for yes"),
        (["Y", "N"], "Write 1 for yes"),
        (["Yes", "Maybe"], "Correct those cells"),
    ],
)
def test_dates_and_yes_or_no_are_called_what_they_are(run, cells, message):
    table = pd.DataFrame({"y": range(20), "x": cells * 10})
    assert message in run(table, "fit", "t.csv", "--formula", "y ~ s(x)", status=1)
    with pytest.raises(fs.FreqSevError, match=message):
        fs.fit_gam("y ~ s(x)", table)
