"""A variance that the rows cannot determine is held at zero, and loads no premium."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freqsev_gam as fs


@pytest.fixture(scope="module")
def rows(data):
    return data.assign(
        one="only",
        row=np.arange(len(data)),
        twin="t" + data.id,
        region=data.f == "a",
        size_of_f=data.f.map({"a": 1.0, "b": 2.0, "c": 5.0}),
        claimed=(data["count"] > 0) * 1,
    )


@pytest.mark.parametrize("method", ["REML", "GCV", "ML"])
@pytest.mark.parametrize(
    ("rest", "group", "family", "cause"),
    [
        ("count ~ s(x)", "one", "poisson", "only one group"),
        ("count ~ f + s(x)", "f", "poisson", "a level of its own"),
        ("size ~ f", "region", "gamma", "a level of its own"),
        ("loss ~ poly(size_of_f, 2)", "f", "tweedie", "a level of its own"),
        ("panel_count ~ f + re(id)", "f", "poisson", "a level of its own"),
        ("panel_count ~ x + re(id)", "twin", "poisson", r"re\(id\) has the same groups"),
        ("count ~ s(f, bs='re')", "f", "poisson", r"s\(f\) has the same groups"),
        ("normal ~ x", "row", "gaussian", "each group has one row"),
        ("claimed ~ x", "row", "binomial", "each group has one row"),
    ],
)
def test_the_fit_is_the_one_without_the_term(rows, rest, group, family, cause, method):
    message = rf"cannot determine the variance of re\({group}\), since .*{cause}"
    with pytest.warns(fs.FreqSevWarning, match=message):
        model = fs.fit_gam(f"{rest} + re({group})", rows, family, method=method)
    without = fs.fit_gam(rest, rows, family, method=method)
    assert model.variance_components[group] < 1e-7
    assert_allclose(*(m.predict(experience=False) for m in (model, without)), rtol=1e-3)


def test_a_refit_and_the_summary_repeat_the_warning(rows):
    with pytest.warns(fs.FreqSevWarning, match="cannot determine"):
        model = fs.fit_gam("count ~ f + re(f)", rows, "poisson")
    assert "cannot determine" in str(model.summary())
    with pytest.warns(fs.FreqSevWarning, match="cannot determine"):
        assert model.refit(rows.over).variance_components["f"] < 1e-7


def test_the_variance_is_free_again_once_the_factor_is_dropped(rows):
    with pytest.warns(fs.FreqSevWarning, match="cannot determine"):
        model = fs.fit_gam("panel_count ~ f + re(id) + re(f)", rows, "poisson")
    without = fs.fit_gam("panel_count ~ re(id) + re(f)", rows, "poisson")
    assert fs.drop1(model).deviance["drop f"] == pytest.approx(without.deviance)


def test_one_row_a_group_is_overdispersion_where_the_family_has_none(rows):
    rng = np.random.default_rng(0)
    counts = rows.assign(y=rng.poisson(np.exp(rng.normal(1.5, 0.7, len(rows)))))
    model = fs.fit_gam("y ~ re(row)", counts, "poisson")
    assert model.variance_components["row"] == pytest.approx(0.49, abs=0.1)


def test_one_row_a_group_beside_a_dispersion_is_warned_of(rows):
    rng = np.random.default_rng(0)
    sizes = rows.assign(y=rng.gamma(2, np.exp(rng.normal(0, 0.7, len(rows)))))
    with pytest.warns(fs.FreqSevWarning, match="only the shape of the tail"):
        fs.fit_gam("y ~ re(row)", sizes, "gamma")


def test_a_premium_is_not_loaded_by_it(book):
    with pytest.warns(fs.FreqSevWarning, match="cannot determine"):
        model = fs.fit_frequency_severity(book, "area + gender + re(area)")
    without = fs.fit_frequency_severity(book, "area + gender")
    assert_allclose(
        model.predict(book.data, experience=False), without.predict(book.data), rtol=1e-6
    )
