"""A study as plain settings: read from TOML, and kept in a results folder's manifest."""

import json
import os
import pkgutil
import runpy
import tomllib
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NoReturn

from .._errors import FreqSevError, choice, whole_number
from .._families import FAMILIES, Family
from .._tables.decoding import read_bytes
from .._tables.paths import as_path
from . import _checks
from ._scenario import Generator, Scenario
from ._study import MOST_VALUES, Study, even_grid

FORMAT = 1
_LARGEST = 5_000_000  # bytes


def read_study(path: str | os.PathLike[str]) -> Study:
    """The study in a TOML file, whose keys are the attributes of ``Study`` and ``Scenario``.

    A file that names a ``generator`` runs that generator's code. No other key can run any.

    Parameters
    ----------
    path
        The file. The keys of ``Scenario`` go under ``[scenario]``.

    Returns
    -------
    Study
        With the default for each key that is left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("my_study.toml").write_text("beta_n = { from = -0.1, to = 0.1, count = 3 }")
    >>> fs.simulation.read_study("my_study.toml").beta_n
    (-0.1, 0.0, 0.1)
    """
    path = as_path(path)
    content = read_bytes(path, _LARGEST + 1)
    if len(content) > _LARGEST:
        raise FreqSevError(f"{path} is too large to be a study file. Give a TOML file.")
    try:
        settings = _parse(content)
        check_format(settings.pop("format", FORMAT))
        return from_settings(settings, lambda name: _import(name, path.parent))
    except FreqSevError as error:
        raise FreqSevError(f"In {path}: {error}") from None


def check_format(version: object) -> None:
    """Refuse a file from a later release."""
    if whole_number("format", version, 1, 10**9) > FORMAT:
        raise FreqSevError(
            f"format={version} is newer than this release reads ({FORMAT}). Upgrade freqsev-gam."
        )


def to_settings(study: Study) -> dict[str, Any]:
    """Every setting as JSON values. A generator is known by its name alone."""
    scenario = {field.name: getattr(study.scenario, field.name) for field in fields(Scenario)}
    law, generator = study.scenario._law, study.scenario.generator
    parameters = {key: x if x is None else float(x) for key, x in asdict(law).items()}
    scenario["count_family"] = {"name": law.name} | parameters
    if generator is not None:
        scenario["generator"] = getattr(generator, "__name__", type(generator).__name__)
    settings = {field.name: getattr(study, field.name) for field in fields(Study)}
    lists = {"beta_n": list(study.beta_n), "models": list(study.models)}
    return settings | lists | {"scenario": scenario}


def from_settings(settings: object, find_generator: Callable[[str], Generator]) -> Study:
    """The inverse of ``to_settings``, which also takes a study file's shorthands."""
    inner = [field.name for field in fields(Scenario)]
    outer = [field.name for field in fields(Study)]
    _refuse_misplaced(settings, inner, "under [scenario]")
    study: dict[str, Any] = _checks.table("a study", settings, outer)
    _refuse_misplaced(study.get("scenario"), [*outer, "format"], "above [scenario]")
    scenario: dict[str, Any] = _checks.table("scenario", study.pop("scenario", {}), inner)
    if isinstance(study.get("beta_n"), dict):
        study["beta_n"] = _even_values(study["beta_n"])
    if isinstance(scenario.get("count_family"), dict):
        scenario["count_family"] = _family(scenario["count_family"])
    if isinstance(scenario.get("generator"), str):
        scenario["generator"] = find_generator(scenario["generator"])
    return Study(scenario=Scenario(**scenario), **study)


@dataclass(frozen=True)
class NamedGenerator:
    """Stands for a stored study's generator, since opening results must run no code."""

    __name__: str

    def __call__(self, *arguments: object) -> NoReturn:
        raise FreqSevError(f"Results do not hold the generator {self.__name__}. Give the study.")


def _parse(content: bytes) -> dict[str, Any]:
    # JSON's rule finds UTF-16 and byte-order marks. A comment's code page does not matter.
    text = content.decode(json.detect_encoding(content), errors="replace")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    try:
        settings = tomllib.loads(lines)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FreqSevError(
            f"This is not TOML: {error}. Write key = value, with text in straight quotes and "
            "numbers with a decimal point."
        ) from None
    if not settings:
        raise FreqSevError("There are no settings. Give at least one, such as iterations = 100.")
    return settings


def _refuse_misplaced(settings: object, keys: list[str], place: str) -> None:
    for key in keys:
        if isinstance(settings, dict) and key in settings:
            raise FreqSevError(f"The key {key!r} belongs {place}. Move it there.")


def _even_values(value: object) -> tuple[float, ...]:
    grid = _checks.table("beta_n", value, ("from", "to", "count"))
    if len(grid) < 3:
        raise FreqSevError("beta_n needs three keys: { from = -0.2, to = 0.2, count = 100 }.")
    return even_grid(
        _checks.real("beta_n.from", grid["from"]),
        _checks.real("beta_n.to", grid["to"]),
        whole_number("beta_n.count", grid["count"], 2, MOST_VALUES),
    )


def _family(value: dict[str, Any]) -> Family:
    kind = FAMILIES[choice("count_family.name", value.get("name"), FAMILIES)]
    given = _checks.table("count_family", value, ["name", *(f.name for f in fields(kind))])
    del given["name"]
    return kind(**given)


def _import(name: str, folder: Path) -> Generator:
    """``file.py:function``, beside the study file, or ``package.module:function``."""
    source, _, function = name.rpartition(":")
    way_out = 'Write "file.py:function" or "package.module:function".'
    if not source:
        raise FreqSevError(f"generator={name!r} names no function. {way_out}")
    try:
        if source.endswith(".py"):
            # A function from run_path pickles by value, so a worker needs no copy of the file.
            found: Generator = runpy.run_path(str(folder / source))[function]
        else:
            found = pkgutil.resolve_name(name)
    except Exception as error:
        raise FreqSevError(f"generator={name!r} cannot be loaded: {error!r}. {way_out}") from None
    return found
