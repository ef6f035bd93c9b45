"""Each fault gets a message that names it, and no formula can do anything but build columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("x", np.nan, "'x' is missing"),
        ("x", np.inf, "'x' is infinite"),
        ("f", None, "'f' is missing"),
        ("count", -1, "'count' is negative"),
        ("count", 0.5, "'count' is fractional"),
        ("e", 0, "'e' is zero or negative"),
        ("w", -2, "'w' is zero or negative"),
        ("skewed", 0, r"log\(skewed\) is undefined or infinite"),
    ],
)
def test_a_bad_cell_is_placed(data, column, value, message):
    rows = data.assign(**{column: data[column].mask(data.index.isin([7, 90]), value)})
    with pytest.raises(fs.FreqSevError, match=message + r" in 2 rows \(index 7, 90\)\. \w"):
        fs.fit_gam("count ~ f + s(x) + log(skewed)", rows, "poisson", exposure="e", weights="w")


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("count ~ s(skewd)", {}, "Did you mean 'skewed'"),
        ("count ~ s(five, k=6)", {}, "only 5 distinct values"),
        ("count ~ s(f)", {}, "'f' must hold numbers"),
        ("count ~ count + x", {}, "also among the terms"),
        ("x + z", {}, "no response"),
        ("count ~ x", {"family": "poison"}, "poisson"),
        ("count ~ x", {"family": "gamma"}, "zero or negative"),
        ("count ~ x", {"method": "AIC"}, "REML"),
        ("count ~ x", {"weights": [1, 2]}, "600 rows"),
        ("count ~ s(x)", {"sp": [1, 2]}, "one value for each penalty"),
        ("count ~ s(x)", {"sp": -1}, "must be a number"),
        ("count ~ __import__('os').getcwd()", {}, "__import__|getcwd"),
        ("count ~ I(x.real)", {}, "x.real"),
    ],
)
def test_a_bad_request(data, formula, options, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.fit_gam(formula, data, **{"family": "poisson"} | options)


def test_bad_rows_to_predict(data):
    model = fs.fit_gam("count ~ f + s(x)", data, "poisson", exposure="e")
    with pytest.raises(fs.FreqSevError, match=r"'f' has 'd', which the fit did not see, in 2 rows"):
        model.predict(data[:2].assign(f="d"))
    with pytest.raises(fs.FreqSevError, match="exposure was the column 'e'"):
        model.predict(data.drop(columns="e"))


@pytest.mark.parametrize(("term", "name"), [("twin", "twin"), ("flat", "flat"), ("lone", "lone")])
def test_an_aliased_column_is_named_and_the_fit_goes_on(data, term, name):
    rows = data.assign(twin=2 * data.x + 1, flat=0.1, lone="a")
    with pytest.warns(fs.FreqSevWarning, match=f"aliased.*{name}"):
        model = fs.fit_gam(f"count ~ x + {term} + s(z)", rows, "poisson")
    assert_allclose(model.fitted, fs.fit_gam("count ~ x + s(z)", rows, "poisson").fitted, rtol=1e-6)


@pytest.mark.parametrize("family", ["poisson", "quasipoisson", "negbin", "tweedie"])
@pytest.mark.parametrize("term", ["f", "flag"])
def test_a_level_with_no_claims(data, family, term):
    response = data.loss if family == "tweedie" else data.over
    rows = data.assign(y=response * (data.f != "c"), flag=(data.f == "c") * 1.0)
    with pytest.warns(fs.FreqSevWarning, match=r"no finite estimate for 'f(\[T.c\]|lag)'\."):
        model = fs.fit_gam(f"y ~ {term} + s(x)", rows, family)
    assert np.isfinite([model.scale, model.edf, *model.fitted]).all()
    assert model.fitted[data.f == "c"].max() < 1e-4
