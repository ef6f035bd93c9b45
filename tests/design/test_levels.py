"""A level is the same level in every type that a frame can hold it in."""

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs

TABLE = pd.DataFrame({"share": [0.1, 0.3, 1e-5, 2.0] * 2, "y": [1.0, 2, 3, 4, 3, 4, 5, 6]})
FORMS = {
    "float64": lambda x: x,
    "text": lambda x: x.map("{:g}".format),
    "float32": lambda x: x.astype("float32"),
    "nullable": lambda x: x.astype("Float32"),
    "arrow": lambda x: x.astype("float32[pyarrow]"),
    "category": lambda x: x.astype("float32").astype("category"),
    # These are also the labels in the model files that 0.1.0 made from float32.
    "widened": lambda x: x.astype("float32").astype("float64"),
}


@pytest.mark.parametrize("fitted", FORMS.values(), ids=FORMS)
def test_float32_levels_match_at_prediction(fitted):
    model = fs.fit_gam("y ~ C(share)", TABLE.assign(share=fitted(TABLE.share)))
    for form in FORMS.values():
        found = model.predict(TABLE.assign(share=form(TABLE.share)))
        np.testing.assert_allclose(found, [2, 3, 4, 5] * 2)
    with pytest.raises(fs.FreqSevError, match="did not see"):
        model.predict(pd.DataFrame({"share": [0.100000001]}))


def test_a_float32_level_is_named_as_it_was_typed():
    model = fs.fit_gam("y ~ C(share, base=0.3)", TABLE.astype("float32"))
    assert [name.rpartition("[T.")[2] for name in model.coef.index[1:]] == ["1e-05]", "0.1]", "2]"]


def test_thousands_of_dates_are_not_taken_for_a_factor():
    days = pd.date_range("1950-01-01", periods=2500).strftime("%d/%m/%Y")
    with pytest.raises(fs.FreqSevError, match="'born' holds dates"):
        fs.fit_gam("y ~ born", pd.DataFrame({"born": days, "y": range(2500)}))
