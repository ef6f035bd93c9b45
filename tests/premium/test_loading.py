"""A cap is remembered everywhere, and a loading puts its losses back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs


@pytest.fixture(scope="module")
def capped(motor, as_book):
    return as_book(motor, cap=3000)


@pytest.mark.parametrize("fit", [fs.fit_frequency_severity, fs.fit_tweedie])
def test_a_loading_multiplies_every_loss(fit, capped, motor, tmp_path):
    plain = fit(capped, "area")
    fs.save(plain.rebalanced(capped).rebalanced(capped), tmp_path / "model.json")
    loaded, rows = fs.load(tmp_path / "model.json"), motor[:5]
    assert loaded.predict(motor)["expected_loss"].sum() == pytest.approx(motor.claim_total.sum())
    assert (plain.loading, loaded.level, loaded.book) == (1, pytest.approx(1), capped.record)
    k = loaded.loading
    assert_allclose(loaded.predict(rows)["variance"], k**2 * plain.predict(rows)["variance"])
    assert_allclose(loaded.predict_interval(rows), k * plain.predict_interval(rows), rtol=1e-6)
    assert_allclose(loaded.distribution(rows).cdf(k * 2000), plain.distribution(rows).cdf(2000))
    rates = fs.tariff(loaded, capped)
    assert rates.base["loading"] == k
    assert_allclose(rates.predict(motor), loaded.predict(motor)["expected_loss"], rtol=1e-6)
    area = rates.experience
    for column in ("observed_premium", "fitted_premium"):
        assert area[column] @ area["exposure"] == pytest.approx(motor.claim_total.sum())


def test_everything_that_is_handed_over_states_the_cap(capped, motor, tmp_path):
    result = fs.compare(capped, "area", power=1.5)
    model = result.models["dependent GAM"]
    fs.save(model, tmp_path / "model.json")
    page = fs.write_report(result, tmp_path).read_text(encoding="utf-8").partition("<header")[0]
    needed = motor.claim_total.sum() / np.minimum(motor.claim_total, 3000 * motor.claim_count).sum()
    summary = str(fs.load(tmp_path / "model.json").summary())
    for text in (page, summary, " ".join(fs.tariff(model).notes)):
        assert "cap of 3,000" in text
        assert f"loading of {needed:.2f}" in " ".join(text.split())


def test_cross_validation_loads_each_refit(capped, book):
    loaded = fs.fit_frequency_severity(capped, "area").rebalanced()
    with pytest.warns(fs.FreqSevWarning, match="judged on capped losses"):
        premiums = fs.cross_validate(loaded, capped, folds=3).predictions
    assert premiums.sum().item() == pytest.approx(book.totals.sum(), rel=0.01)
