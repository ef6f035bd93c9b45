"""``help()`` is complete and true: each public name is described, and its example runs."""

import doctest
import importlib
import inspect
import re

import pytest
from matplotlib import pyplot

import freqsev_gam as fs

MODULES = ["", ".plot", ".datasets", ".simulation", ".sklearn"]


def public(is_wanted):
    modules = {path: importlib.import_module("freqsev_gam" + path) for path in MODULES}
    return {
        f"fs{path}.{name}": getattr(module, name)
        for path, module in modules.items()
        for name in module.__all__
        if is_wanted(getattr(module, name))
    }


def methods(classes):
    """The package's own public methods that take an argument, inherited ones included."""
    return {
        f"{label}.{name}": method
        for label, kind in classes.items()
        for name, method in inspect.getmembers(kind, inspect.isroutine)
        if not name.startswith(("_", "set_"))  # scikit-learn makes the set_ methods
        and method.__module__.startswith("freqsev_gam")
        and parameters(method)
    }


def parameters(thing):
    return set(inspect.signature(thing).parameters) - {"self"}


def section(thing, title):
    """The text under a numpy-style heading, or nothing."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "").strip()


def described(thing, title):
    """The names in a section that have an indented description below them."""
    entries = re.findall(r"^(\w[\w, ]*?)(?: :.*)?\n {4}\S", section(thing, title), re.M)
    return {name for entry in entries for name in entry.split(", ")}


def each(things):
    return pytest.mark.parametrize("thing", things.values(), ids=list(things))


FUNCTIONS = public(inspect.isfunction)
CLASSES = public(lambda thing: inspect.isclass(thing) and not issubclass(thing, Exception))
METHODS = methods(CLASSES)
WITH_EXAMPLES = {name: method for name, method in METHODS.items() if section(method, "Examples")}
BUILT_BY_USERS = {
    name: kind
    for name, kind in CLASSES.items()
    if issubclass(kind, fs.Family) or name.endswith(("Portfolio", "Scenario", "Study", "Regressor"))
}


@each(FUNCTIONS | METHODS | BUILT_BY_USERS)
def test_the_parameters_described_are_those_of_the_signature(thing):
    assert described(thing, "Parameters") == parameters(thing)


@each(FUNCTIONS | METHODS)
def test_what_is_returned_is_described(thing):
    returns_something = inspect.signature(thing).return_annotation is not None
    assert bool(section(thing, "Returns")) == returns_something


@each({name: kind for name, kind in CLASSES.items() if name not in BUILT_BY_USERS})
def test_a_result_describes_its_attributes(thing):
    assert described(thing, "Attributes")


@each(FUNCTIONS | CLASSES | WITH_EXAMPLES)
@pytest.mark.filterwarnings("error")
def test_there_is_an_example_and_it_runs(thing, tmp_path, monkeypatch):
    # Not inspect.getdoc, with which a class would pass on the example of its base.
    text = inspect.cleandoc(thing.__doc__ or "")
    example = doctest.DocTestParser().get_doctest(text, {"fs": fs}, thing.__name__, None, 0)
    assert example.examples, "The docstring has no example."
    monkeypatch.chdir(tmp_path)
    report = []
    try:
        result = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    finally:
        pyplot.close("all")
    assert not result.failed, "".join(report)
