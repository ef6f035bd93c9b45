"""A file keeps difference smooths, and the remainders of nearly aliased columns."""

import json

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import freqsev_gam as fs


@pytest.fixture(scope="module")
def rows(data):
    return data.assign(rank=pd.Categorical(data.f, ordered=True), year=2004 + data.tied)


@pytest.fixture(scope="module")
def model(rows):
    formula = "count ~ year + I(year**2) + I(year**3) + rank + s(x) + s(x, by=rank)"
    return fs.fit_gam(formula, rows, "poisson")


def test_the_round_trip(model, rows, tmp_path):
    fs.save(model, tmp_path / "model.json")
    loaded, as_text = fs.load(tmp_path / "model.json"), rows.assign(rank=rows.f)
    assert_frame_equal(loaded.predict_interval(as_text), model.predict_interval(rows))
    assert_frame_equal(loaded.coef_table(), model.coef_table())
    assert_frame_equal(loaded.smooth_table(), model.smooth_table())


@pytest.mark.parametrize("damage", [{"position": 1}, {"position": 999}, {"combination": [1.0]}])
def test_a_remainder_that_does_not_fit_is_refused(model, tmp_path, damage):
    path = tmp_path / "model.json"
    fs.save(model, path)
    stored = json.loads(path.read_text())
    stored["model"]["recipe"]["design"]["remainders"][0].update(damage)
    path.write_text(json.dumps(stored))
    with pytest.raises(fs.FreqSevError, match="a remainder must be"):
        fs.load(path)
