"""Diagnostics, tariffs, validations and tests, read back from the axes."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import spatial, stats

import freqsev_gam as fs

BEST = "dependent GAM"


def lines(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


@pytest.fixture(scope="module")
def large():
    cars = fs.datasets.synthetic_motor(100_000)
    return fs.fit_gam("claim_count ~ s(driver_age)", cars, family="poisson", exposure="exposure")


def test_many_residuals_share_dots_and_none_is_lost(large, ax):
    dots = fs.plot.residuals(large, ax).collections[0].get_offsets()
    rows = np.column_stack([large.fitted, large.residuals()])
    on_axes = ax.transData + ax.transAxes.inverted()
    ax.autoscale_view()
    distance = spatial.KDTree(on_axes.transform(dots)).query(on_axes.transform(rows))[0]
    assert len(dots) < 2000
    assert distance.max() < 0.006


def test_a_thinned_qq_plot_lies_on_the_full_one_and_keeps_its_tails(large, ax):
    dots = fs.plot.qq(large, ax, seed=3).collections[1].get_offsets()
    ordered = np.sort(large.residuals("quantile", seed=3))
    ranks = np.rint(stats.norm.cdf(dots[:, 0]) * len(ordered) - 0.5).astype(int)
    np.testing.assert_array_equal(dots[:, 1], ordered[ranks])
    assert len(dots) <= 1500
    assert {*range(30), *range(len(ordered) - 30, len(ordered))} <= set(ranks)


def test_the_qq_band_is_that_of_normal_order_statistics(waves, ax):
    band = fs.plot.qq(fs.fit_gam("y ~ x", waves[:20]), ax).collections[0].get_paths()[0].vertices
    draws = np.sort(np.random.default_rng(0).normal(size=(40_000, 20)))
    for rank, x in enumerate(np.unique(band[:, 0])):
        ends = np.unique(band[band[:, 0] == x, 1])
        np.testing.assert_allclose(ends, np.quantile(draws[:, rank], [0.025, 0.975]), atol=0.03)


def test_the_panel_shows_a_wrong_mean_and_passes_a_right_one(waves):
    def bins_off_zero(formula):
        model = fs.fit_gam(formula, waves, family="gamma", weights="w")
        panel = fs.plot.diagnostics(model, Figure().subplots(2, 2))[2]
        return (np.array(panel.collections[0].get_segments())[:, :, 1].prod(axis=1) > 0).sum()

    assert bins_off_zero("size ~ s(x)") <= 3
    assert bins_off_zero("size ~ x") >= 12


def test_relativities_are_the_tariffs(comparison):
    tariff, (levels, curve) = fs.tariff(comparison.models[BEST]), Figure().subplots(2)
    fs.plot.relativities(tariff, "area", levels)
    table = tariff.relativities.query("factor == 'area'")
    for bars, part in zip(levels.containers, ["premium", "frequency", "severity"], strict=False):
        np.testing.assert_allclose(bars[0].get_xydata()[:, 1], table[part])
        ends = np.array(bars[2][0].get_segments())[:, :, 1]
        np.testing.assert_allclose(ends, table[[f"{part}_lower", f"{part}_upper"]])
    assert levels.get_ylabel() == "Relativity to C"
    fs.plot.relativities(tariff, "driver_age", curve, parts="severity")
    ages = tariff.relativities.query("factor == 'driver_age'")
    np.testing.assert_allclose(curve.lines[0].get_xydata(), ages[["value", "severity"]])


def test_the_area_of_the_drawn_lorenz_curve_gives_the_gini(large_book, comparison, ax):
    validation = fs.validate(
        fs.fit_tweedie(large_book, "veh_value + driver_age", power=1.5), large_book
    )
    x, y = fs.plot.lorenz(validation, ax=ax).lines[1].get_xydata().T
    gini = validation.table["gini"].iloc[0]
    assert len(x) < len(validation.lorenz()) / 2
    assert 1 - 2 * np.trapezoid(y, x) == pytest.approx(gini, abs=1e-4)
    assert ax.get_legend().get_texts()[0].get_text() == f"model, Gini {gini:.3f}"
    assert len(fs.plot.lorenz(comparison, ax=Figure().subplots()).get_legend().get_texts()) == 6


def test_lift_figures_draw_their_tables(large_book, comparison):
    validation, (one, two, three) = comparison.validation, Figure().subplots(3)
    drawn = lines(fs.plot.lift(comparison, BEST, one, bins=5))
    table = validation.lift(BEST, 5)
    np.testing.assert_allclose([drawn["Actual"], drawn[BEST]], table[["actual", "predicted"]].T)
    drawn = lines(fs.plot.double_lift(validation, BEST, "Tweedie GLM", two))
    table = validation.double_lift(BEST, "Tweedie GLM")
    np.testing.assert_allclose([drawn[BEST], drawn["Tweedie GLM"]], table[["first", "second"]].T)
    drawn = lines(fs.plot.actual_vs_expected(validation, "gender", BEST, three))
    held_out = large_book.data.loc[validation.predictions.index].groupby("gender")
    np.testing.assert_allclose(
        drawn["Actual"], held_out.claim_total.sum() / held_out.exposure.sum()
    )


def test_the_bootstrap_figure_counts_every_draw_and_owns_up_to_failures(ax):
    draws = np.append(np.arange(99.0), [np.nan, np.nan])
    fs.plot.bootstrap(fs.BootstrapTest(94.5, draws, "deviance", "y ~ x", "y ~ s(x)", 0), ax)
    assert ax.patches[0].get_data().values.sum() == 99
    assert list(ax.lines[0].get_xdata()) == [94.5, 94.5]
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["99 draws from the null, 2 failed", "Observed 94.5, p = 0.05"]


def test_dependence_is_the_mean_claim_by_count(large_book, ax):
    fs.plot.dependence(fs.check_dependence(large_book), ax)
    means = large_book.data.query("claim_count > 0").groupby("claim_count").claim_total.mean()
    np.testing.assert_allclose(ax.lines[0].get_xydata()[:, 1], means / means.index)
