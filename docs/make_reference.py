"""Writes reference.md from the package's signatures and docstrings: python docs/make_reference.py

A test keeps the page current, so any change to the public interface shows as a change to it.
"""

import dataclasses
import functools
import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = Path(__file__).with_name("reference.md")
MODULES = ["", ".plot", ".datasets", ".simulation", ".sklearn"]
PREFACE = """# Interface reference

These are all the public names. Anything else, and any name that starts with `_`, is private and may
change. `help(name)` gives the arguments in full. A class listed without arguments is a result: the
package builds it, and you read it. `python docs/make_reference.py` writes this page.
"""
BUILT_BY_USERS = ("Portfolio", "Scenario", "Study", "Regressor")


def summary(thing: Any) -> str:
    text = inspect.getdoc(thing) or ""
    return " ".join(text.split("\n\n")[0].split()).replace("``", "`").replace("|", r"\|")


def arguments(function: Any) -> str:
    parameters = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    return str(inspect.Signature(parameters))


def members(kind: type, listed: list[type]) -> Iterator[tuple[str, str]]:
    """What a class has beyond its public base classes."""
    bases = [base for base in kind.__mro__[1:] if base in listed]
    own = [c for c in kind.__mro__ if c.__module__.startswith("freqsev_gam")]
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in dict.fromkeys(fields + [name for c in own for name in vars(c)]):
        if name.startswith(("_", "set_")) or any(hasattr(base, name) for base in bases):
            continue
        value = inspect.getattr_static(kind, name, None)
        if isinstance(value, property | functools.cached_property):
            yield name, summary(value)
        elif name not in fields and callable(getattr(kind, name)):
            yield name + arguments(getattr(kind, name)), summary(getattr(kind, name))
        else:
            yield name, ""


def section(path: str) -> Iterator[str]:
    module = importlib.import_module(path)
    public = {name: getattr(module, name) for name in sorted(module.__all__)}
    classes = [thing for thing in public.values() if inspect.isclass(thing)]
    yield f"\n## `{path}`\n"
    for name, thing in public.items():
        if inspect.isfunction(thing):
            yield f"- `{name}{arguments(thing)}`  \n  {summary(thing)}"
        elif not inspect.isclass(thing) and not inspect.ismodule(thing):
            yield f"- `{name}`"
    for kind in classes:
        family = kind.__module__.startswith("freqsev_gam._families") and not inspect.isabstract(
            kind
        )
        built = family or kind.__name__.endswith(BUILT_BY_USERS)
        bases = ", ".join(f"`{base.__name__}`" for base in kind.__mro__[1:] if base in classes)
        yield f"\n### `{kind.__name__}{arguments(kind) if built else ''}`\n"
        yield summary(kind) + (f" Also a {bases}." if bases else "")
        found = list(members(kind, classes))
        if plain := [f"`{name}`" for name, text in found if not text]:
            yield "\n" + ", ".join(plain)
        if described := [f"- `{name}`: {text}" for name, text in found if text]:
            yield "\n" + "\n".join(described)


def page() -> str:
    lines = (line for module in MODULES for line in section("freqsev_gam" + module))
    return PREFACE + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
