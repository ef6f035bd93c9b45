"""What every figure owes: no global changes, text as typed, and clear refusals."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import freqsev_gam as fs

# As mathtext, each with two dollar signs would be an error.
NUMBER, FACTOR, MODEL = r"$\age^$", r"<b>$\zone$", r"_$\mine$"
LEVELS = {"A": r"$\nope$", "B": "_low", "C": "=1+1", "D": r"a\$b", "E": "<i>"}


@pytest.fixture(scope="module")
def calls(large_book):
    """For each figure: its arguments, and the user's texts that it must show."""
    cars = large_book.data[:4000].assign(area=large_book.data.area.map(LEVELS))
    cars = cars.rename(columns={"driver_age": NUMBER, "area": FACTOR})
    odd = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    premium = fs.fit_tweedie(odd, f"`{FACTOR}` + s(`{NUMBER}`)", power=1.5)
    model, held_out = premium.model, fs.validate({MODEL: premium, "b": premium}, odd)
    by = fs.fit_gam(f"exposure ~ s(`{NUMBER}`, by=`{FACTOR}`, k=4)", cars)
    tensor = fs.fit_gam(f"exposure ~ te(`{NUMBER}`, veh_value, k=3, by=`{FACTOR}`)", cars)
    test = fs.BootstrapTest(1.0, np.arange(9.0), "F", "y ~ x", "y ~ s(x)", 0)
    levels = [FACTOR, *LEVELS.values()]
    return {
        "partial_residuals": ((by, NUMBER), {}, [NUMBER, *levels]),
        "side_by_side": (({MODEL: model, "b": model}, FACTOR), {}, [MODEL, *levels]),
        "surface": ((tensor, NUMBER), {"at": {FACTOR: LEVELS["A"]}}, [NUMBER, *levels[:2]]),
        "residuals": ((model,), {}, []),
        "qq": ((model,), {}, []),
        "diagnostics": ((model,), {}, []),
        "relativities": ((fs.tariff(premium), FACTOR), {}, levels),
        "lorenz": ((held_out,), {}, [MODEL]),
        "lift": ((held_out, MODEL), {}, [MODEL]),
        "double_lift": ((held_out, "b", MODEL), {}, [MODEL]),
        "price_change": ((held_out, "b", MODEL), {}, [MODEL]),
        "actual_vs_expected": ((held_out, FACTOR, MODEL), {}, [MODEL, *levels]),
        "bootstrap": ((test,), {}, []),
        "dependence": ((fs.check_dependence(odd),), {}, []),
    }


FIGURES = [name for name in fs.plot.__all__ if name.islower()]


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_new_changes_no_setting_and_shows_text_as_typed(calls, name):
    arguments, options, typed = calls[name]
    mine, settings = pyplot.subplots()[1], dict(matplotlib.rcParams)
    figure = np.ravel(getattr(fs.plot, name)(*arguments, **options))[0].figure
    figure.draw_without_rendering()
    pyplot.close("all")
    assert dict(matplotlib.rcParams) == settings
    assert not mine.has_data()
    texts = figure.findobj(Text)
    in_legends = [text for ax in figure.axes if ax.get_legend() for text in ax.get_legend().texts]
    for own in typed:
        showing = [text for text in texts if own in text.get_text()]
        assert showing, own
        assert not any(text.get_parse_math() for text in showing)
    if MODEL in typed and name != "side_by_side":
        assert any(MODEL in text.get_text() for text in in_legends)


@pytest.mark.parametrize("name", FIGURES)
def test_the_wrong_object_is_refused_before_a_figure_is_opened(calls, name, large_book):
    arguments, options, _ = calls[name]
    with pytest.raises(fs.FreqSevError, match="is drawn from .* not Portfolio"):
        getattr(fs.plot, name)(large_book, *arguments[1:], **options)
    assert not pyplot.get_fignums()


@pytest.mark.filterwarnings("error:Glyph")
def test_a_character_that_the_font_lacks_comes_from_another(waves, ax):
    name = "の"  # not in DejaVu Sans, but in the STIX fonts that come with matplotlib
    fs.plot.partial_residuals(
        fs.fit_gam(f"y ~ `{name}`", waves.rename(columns={"x": name})), name, ax
    )
    ax.figure.draw_without_rendering()
    assert len(ax.xaxis.label.get_fontfamily()) == 2


def test_mistakes_are_named_with_the_way_out(waves, comparison):
    plot, model = fs.plot, fs.fit_gam("y ~ w + s(age, k=4) + te(x, z, k=3, by=group)", waves)
    tariff = fs.tariff(comparison.models["Tweedie GAM"])
    mistakes = {
        "Did you mean": lambda: plot.partial_residuals(model, "s(ages)"),
        "plot.surface": lambda: plot.partial_residuals(model, "x"),
        "plot.partial_residuals": lambda: plot.surface(model, "age"),
        "Give at= a value for 'group'": lambda: plot.surface(model, "x"),
        "has no 'grup'": lambda: plot.surface(model, "x", at={"grup": "a"}),
        "did not see": lambda: plot.surface(model, "x", at={"group": "q"}),
        "too_far=0": lambda: plot.surface(model, "x", at={"group": "a"}, too_far=0),
        "show='all'": lambda: plot.partial_residuals(model, "age", show="all"),
        "bins=0": lambda: plot.partial_residuals(model, "age", bins=0),
        "level=95": lambda: plot.partial_residuals(model, "age", level=95),
        "truth= is a function": lambda: plot.partial_residuals(model, "age", truth=[1, 2]),
        "one finite number": lambda: plot.partial_residuals(model, "age", truth=lambda x: x[:2]),
        "w is not a smooth": lambda: plot.side_by_side(model, "w"),
        "no models": lambda: plot.side_by_side([], "w"),
        r"subplots\(2, 2\)": lambda: plot.diagnostics(model, Figure().subplots()),
        "1 matplotlib Axes": lambda: plot.qq(model, Figure()),
        "Did you mean 'area'": lambda: plot.relativities(tariff, "aera"),
        "parts='severity'": lambda: plot.relativities(tariff, "area", parts="severity"),
        "Say which model": lambda: plot.lift(comparison),
        "no hold-out": lambda: plot.lorenz(replace(comparison, validation=None)),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(fs.FreqSevError, match=message):
            mistake()
    assert not pyplot.get_fignums()
