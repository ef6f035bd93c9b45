"""Faults that are reported together, or before any work."""

import pytest

import freqsev_gam as fs


def test_all_columns_with_missing_values_are_in_one_error(motor, as_book, dependent):
    gappy = motor.assign(
        area=motor.area.mask(motor.index == 3), veh_value=motor.veh_value.mask(motor.index == 5)
    )
    formula = "claim_count ~ area + veh_value"
    regression = fs.fit_gam(formula, motor, "poisson")
    for call in (
        lambda: fs.fit_gam(formula, gappy, "poisson"),
        lambda: regression.predict(gappy),
        lambda: fs.fit_frequency_severity(as_book(gappy), "area", "veh_value"),
        lambda: fs.fit_tweedie(as_book(gappy), "area + veh_value"),
        lambda: dependent.predict(gappy),
    ):
        with pytest.raises(fs.FreqSevError, match=r"(?s)'area'.*index 3.*'veh_value'.*index 5"):
            call()


def test_an_absurd_n_boot_is_refused(dependent):
    with pytest.raises(fs.FreqSevError, match="n_boot=.*1,000,000"):
        fs.bootstrap_test(dependent.frequency, dependent.frequency, n_boot=10**12)


def test_a_study_file_may_be_in_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "study.toml").write_text("iterations = 7")
    assert fs.simulation.read_study("~/study.toml").iterations == 7
