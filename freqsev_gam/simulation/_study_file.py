"""A study as plain settings: read from TOML, and kept in a results folder's manifest."""

import json
import os
import pkgutil
import runpy
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NoReturn

from .._errors import FreqSevError, choice, whole_number
from .._families import FAMILIES, Family
from .._tables.decoding import read_bytes
from .._tables.paths import as_path
from . import _checks
from ._book import BookScenario, RecordedBook
from ._book_file import read_book
from ._paper import Generator, Scenario
from ._scenario import AnyScenario
from ._study import MOST_VALUES, Study, even_grid

FORMAT = 2
_LARGEST = 5_000_000  # bytes


def read_study(path: str | os.PathLike[str]) -> Study:
    """The study in a TOML file, whose keys are the attributes of ``Study`` and ``Scenario``.

    A file that names a ``generator`` runs that generator's code. No other key can run any.

    Parameters
    ----------
    path
        The file. The keys of ``Scenario`` go under ``[scenario]``. With a ``[scenario.book]``,
        which has ``data`` and the keys of ``Portfolio``, they are those of ``BookScenario``.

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
        return from_settings(settings, path.parent)
    except FreqSevError as error:
        raise FreqSevError(f"In {path}: {error}") from None


def check_format(version: object) -> None:
    """Refuse a file from a later release."""
    if whole_number("format", version, 1, 10**9) > FORMAT:
        raise FreqSevError(
            f"format={version} is newer than this release reads ({FORMAT}). Upgrade freqsev-gam."
        )


def to_settings(study: Study) -> dict[str, Any]:
    """Every setting as JSON values."""
    settings = {field.name: getattr(study, field.name) for field in fields(Study)}
    lists = {"beta_n": list(study.beta_n), "models": list(study.models)}
    return settings | lists | {"scenario": study.scenario._settings()}


def from_settings(settings: object, folder: Path | None) -> Study:
    """The inverse of ``to_settings``, which also takes a study file's shorthands.

    ``folder`` is the study file's. Without one, no generator is loaded and no book is read.
    """
    outer = _keys(Study)
    _refuse_misplaced(settings, [*_keys(Scenario), *_keys(BookScenario)], "under [scenario]")
    study: dict[str, Any] = _checks.table("a study", settings, outer)
    _refuse_misplaced(study.get("scenario"), [*outer, "format"], "above [scenario]")
    if isinstance(study.get("beta_n"), dict):
        study["beta_n"] = _even_values(study["beta_n"])
    return Study(scenario=_scenario(study.pop("scenario", {}), folder), **study)


def _keys(kind: type) -> list[str]:
    return [field.name for field in fields(kind) if field.init]


def _scenario(settings: object, folder: Path | None) -> AnyScenario:
    of_book = isinstance(settings, dict) and "book" in settings
    if not of_book:
        _refuse_misplaced(settings, ["data", "count", "total", "exposure"], "under [scenario.book]")
    name, kind = ("a book's scenario", BookScenario) if of_book else ("scenario", Scenario)
    given: dict[str, Any] = _checks.table(name, settings, _keys(kind))
    if of_book and folder is None:
        return RecordedBook(given)
    if isinstance(given.get("count_family"), dict):
        given["count_family"] = _family(given["count_family"])
    if isinstance(source := given.get("generator"), str):
        given["generator"] = NamedGenerator(source) if folder is None else _import(source, folder)
    if not of_book or folder is None:
        return Scenario(**given)
    if "frequency" not in given:
        raise FreqSevError('A book needs its terms under [scenario], as in frequency = "s(age)".')
    formulas = [
        given[key] for key in ("frequency", "severity", "dispersion_formula") if key in given
    ]
    return BookScenario(read_book(given.pop("book"), folder, formulas), **given)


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
