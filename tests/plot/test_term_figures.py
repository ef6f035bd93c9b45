"""What is drawn is read back from the axes, and checked against sums made here."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import freqsev_gam as fs


def labelled(ax, start):
    """The artist whose label starts so, or None."""
    found = zip(*ax.get_legend_handles_labels(), strict=True)
    return next((artist for artist, label in found if label.startswith(start)), None)


def points(container):
    """The x, y, lower and upper of an errorbar."""
    ends = np.array(container[2][0].get_segments())[:, :, 1]
    return *container[0].get_xydata().T, *ends.T


@pytest.fixture(scope="module")
def normal(waves):
    return fs.fit_gam("y ~ group + s(x)", waves)


def test_the_curve_band_rug_and_edf_are_the_models(normal, waves, ax):
    assert fs.plot.partial_residuals(normal, "x", ax, level=0.8) is ax
    x, y = labelled(ax, "Fit, 80% band").get_xydata().T
    expected = normal.smooth("x", x, level=0.8)
    np.testing.assert_allclose(y, expected["fit"])
    _, band, *_, rug = ax.collections
    np.testing.assert_allclose(
        np.unique(band.get_paths()[0].vertices[:, 1]), np.unique(expected[["lower", "upper"]])
    )
    assert np.isin(np.array(rug.get_segments())[:, 0, 0], waves.x).all()
    assert (x[0], x[-1]) == (waves.x.min(), waves.x.max())
    assert ax.get_ylabel() == f"s(x), edf {normal.smooth_table().edf['s(x)']:.2f}"


def test_few_rows_are_drawn_one_by_one(waves, ax):
    few = waves[:150]
    fs.plot.partial_residuals(fs.fit_gam("y ~ x", few), "x", ax)
    # With one linear term, a partial residual is the response less its mean.
    expected = np.column_stack([few.x, few.y - few.y.mean()])
    np.testing.assert_allclose(labelled(ax, "Partial").get_offsets(), expected, atol=1e-9)


def test_the_true_curve_is_centred_like_the_fit(normal, waves, ax):
    fs.plot.partial_residuals(normal, "x", ax, truth=lambda x: np.sin(x) + 100)
    x, y = labelled(ax, "Truth").get_xydata().T
    np.testing.assert_allclose(y, np.sin(x) - np.sin(waves.x).mean(), atol=1e-9)


def test_a_binned_mean_of_counts_is_actual_over_expected(waves, ax):
    model = fs.fit_gam("count ~ age", waves, family="poisson")
    fs.plot.partial_residuals(model, "age", ax, bins=400)  # so many that each age has its own
    x, y, lower, upper = points(labelled(ax, "Binned"))
    totals = waves.assign(expected=model.fitted).groupby("age")[["count", "expected"]].sum()
    line = model.coef["age"] * (totals.index - waves.age.mean())
    np.testing.assert_allclose(x, totals.index)
    np.testing.assert_allclose(y, line + totals["count"] / totals.expected - 1)
    assert ((upper - lower) / 2 >= 1.959 / np.sqrt(totals.expected)).all()
    assert labelled(ax, "Partial") is None  # rare claims would flatten the curve


@pytest.mark.parametrize("family", ["gamma", "binomial", "gaussian"])
def test_binned_intervals_cover_the_fit_of_a_true_model(waves, family, ax):
    noise = np.random.default_rng(2).normal(size=len(waves)) / np.sqrt(waves.w)
    y = {"gamma": waves["size"], "binomial": (waves.z < 0.3) * 1, "gaussian": waves.x + 5 * noise}
    weights = None if family == "binomial" else "w"
    model = fs.fit_gam("y ~ s(x)", waves.assign(y=y[family]), family=family, weights=weights)
    x, y, lower, upper = points(
        labelled(fs.plot.partial_residuals(model, "x", ax, bins=150), "Bin")
    )
    z = (y - model.smooth("x", x)["fit"]) / ((upper - lower) / 2 / 1.96)
    assert (
        0.78 < z.std() < 1.15
    )  # a little under 1, since an interval is widened but never narrowed


def test_one_huge_claim_widens_its_bin(waves, ax):
    claims = waves.assign(size=np.where(waves.index == 0, 3000, waves.w))
    model = fs.fit_gam("size ~ x", claims, family="gamma")
    x, y, lower, _ = points(labelled(fs.plot.partial_residuals(model, "x", ax), "Binned"))
    assert lower[y.argmax()] < model.smooth("x", x)["fit"][y.argmax()] < y.max() - 2


def test_a_factor_is_drawn_by_level(normal, ax):
    fs.plot.partial_residuals(normal, "group", ax)
    _, y, _, _ = points(labelled(ax, "Fit"))
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["a", "b", "c"]
    np.testing.assert_allclose(y[1:] - y[0], normal.coef[["group[T.b]", "group[T.c]"]])


def test_a_smooth_by_a_factor_has_a_curve_for_each_level(waves, ax):
    model = fs.fit_gam("y ~ group + s(x) + s(z, by=group)", waves)
    fs.plot.partial_residuals(model, "z", ax)
    rises = [np.diff(labelled(ax, f"group: {g}").get_ydata()[[0, -1]])[0] for g in "abc"]
    np.testing.assert_allclose(rises, [0, 1, 0], atol=0.15)


def test_a_long_thin_tail_is_left_off_and_counted(waves):
    model = fs.fit_gam("y ~ x", waves.assign(x=np.where(waves.index < 3, 90, waves.x)))
    short, whole = Figure().subplots(2)
    fs.plot.partial_residuals(model, "x", short)
    fs.plot.partial_residuals(model, "x", whole, tails=True)
    end = labelled(short, "Fit").get_xdata().max()
    assert 4.9 < end < 5
    assert short.get_xlabel() == f"x\n({3 + (waves.x[3:] > end).sum()} outlying rows not shown)"
    assert (whole.get_xlabel(), labelled(whole, "Fit").get_xdata().max()) == ("x", 90)


def test_side_by_side_refits_the_smooth_as_a_line_on_one_scale(normal, waves):
    left, right = fs.plot.side_by_side(normal, "x", Figure().subplots(1, 2))
    slope = np.polyfit(*labelled(left, "Fit").get_xydata().T, 1)[0]
    assert slope == pytest.approx(fs.fit_gam("y ~ group + x", waves).coef["x"])
    assert (left.get_title(), right.get_title()) == ("Linear", "Smooth")
    assert left.get_ylim() == right.get_ylim()
    for panel in (left, right):
        assert left.get_ylim()[0] < panel.dataLim.ymin < panel.dataLim.ymax < left.get_ylim()[1]


def test_side_by_side_pairs_a_smooths_label_with_its_own_line(waves):
    model = fs.fit_gam("y ~ s(x, k=4) + s(log(x), k=4)", waves)
    left, right = fs.plot.side_by_side(model, "s(log(x))", Figure().subplots(1, 2))
    assert left.get_ylabel() == "log(x), df 1"
    assert right.get_ylabel().startswith("s(log(x)), edf")


def test_a_surface_is_the_term_and_is_blank_far_from_the_rows(waves, ax):
    corner = waves[waves.z < waves.x / 5]
    model = fs.fit_gam("y ~ group + te(x, z, k=4, by=group)", corner)
    fs.plot.surface(model, "x", ax, at={"group": "b"})
    edges, drawn = ax.collections[0].get_coordinates(), ax.collections[0].get_array()
    x, z = ((edges[1:, 1:] + edges[:-1, :-1]) / 2).reshape(-1, 2).T
    shown = ~drawn.mask.ravel()
    expected = model.smooth("x", pd.DataFrame({"x": x, "z": z, "group": "b"}))["fit"]
    np.testing.assert_allclose(drawn.compressed(), expected[shown], atol=1e-9)
    assert shown[z < x / 5 - 0.05].all()
    assert not shown[z > x / 5 + 0.2].any()


def test_a_loaded_model_draws_its_curve_alone(normal, tmp_path, ax):
    fs.save(normal, tmp_path / "model.json")
    loaded = fs.load(tmp_path / "model.json")
    with pytest.raises(fs.FreqSevError, match="show='none'"):
        fs.plot.partial_residuals(loaded, "x", ax)
    fs.plot.partial_residuals(loaded, "x", ax, show="none")
    np.testing.assert_allclose(labelled(ax, "Fit").get_ydata(), normal.smooth("x")["fit"])
