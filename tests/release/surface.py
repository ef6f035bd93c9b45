"""The public names, signatures and command flags of the installed package, as plain data."""

import dataclasses
import importlib
import inspect

import typer

from freqsev_gam._cli import app

MODULES = ["", ".plot", ".datasets", ".simulation", ".sklearn"]
BUILT_BY_USERS = ("Portfolio", "Scenario", "Study", "Regressor")
SPECIAL = ("__len__", "_repr_html_")


def parameters(function):
    """Each one's name, kind, and default as text or None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]


def members(kind):
    """The parameters of each method, and None for each attribute."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("freqsev_gam")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    fields = {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else ()
    for name in sorted(names):
        if name in SPECIAL or not name.startswith(("_", "set_")):
            value = getattr(kind, name, None)
            yield name, parameters(value) if name not in fields and callable(value) else None


def names():
    """Each public name, with its parameters if users call it."""
    found = {}
    for path in ("freqsev_gam" + suffix for suffix in MODULES):
        module = importlib.import_module(path)
        for name in sorted(module.__all__):
            thing, key = getattr(module, name), f"{path}.{name}"
            found[key] = parameters(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                family = hasattr(thing, "unit_deviance") and not inspect.isabstract(thing)
                if family or name.endswith(BUILT_BY_USERS):
                    found[key] = parameters(thing)
                found |= {f"{key}.{member}": value for member, value in members(thing)}
    return found


def commands():
    """Each command's arguments in order, and its flags with their defaults and values taken."""
    group = typer.main.get_command(app)
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": {
                flag: [repr(p.default), 0 if p.is_flag else p.nargs, p.multiple]
                for p in command.params
                if p.param_type_name == "option"
                for flag in (*p.opts, *p.secondary_opts)
            },
        }
        for name, command in {"": group, **group.commands}.items()
    }
