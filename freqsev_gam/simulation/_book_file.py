"""The book that a study file names under [scenario.book]."""

import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import FreqSevError, Notes
from .._portfolio.needs import Needs, text_columns
from .._portfolio.portfolio import Portfolio
from .._tables.paths import as_path
from .._tables.table import TableFile
from . import _checks

_OF_FILE = ("missing", "decimal", "delimiter", "encoding", "sheet", "header_row")
_NUMBERS, _DATES = ("count", "total", "average", "exposure"), ("start", "end")
_TEXTS = ("data", "claims", "amount", "decimal", "delimiter", "encoding", *_NUMBERS, *_DATES)
_LISTS = ("on", "text", "numbers", "missing")


class _Hints(NamedTuple):
    text: list[str] | None = None
    numbers: list[str] | None = None


def read_book(table: object, folder: Path, formulas: Iterable[str]) -> Portfolio:
    """``data`` and any ``claims`` are paths from the study file's folder."""
    joined = isinstance(table, dict) and "claims" in table
    signature = inspect.signature(Portfolio.from_claims if joined else Portfolio).parameters
    known = dict.fromkeys(["data", *signature, *_OF_FILE, *_Hints.__annotations__])
    known.pop("policies", None)
    options: dict[str, Any] = _checks.table("scenario.book", table, known)
    _check_types(options, ["data", "on", "amount"] if joined else ["data"])
    reading = {key: options.pop(key) for key in _OF_FILE if key in options}
    hints = _Hints(*(options.pop(key, None) for key in _Hints.__annotations__))

    needs = Needs(codes=list(options.get("on", [])))
    needs.numbers += [options[key] for key in _NUMBERS if key in options]
    needs.text += [options[key] for key in _DATES if key in options]
    if isinstance(gaps := options.get("missing_values"), dict):
        needs.others += gaps
    for formula in formulas:
        needs.add_formula(formula)
    with Notes() as notes:
        file = TableFile(folder / as_path(options.pop("data")), notes, **reading)
        policies = needs.read(file, hints, options.get("duplicates", "keep") != "keep")
        if not joined:
            return Portfolio(policies, **options)
        reading |= {"sheet": None, "header_row": None}
        file = TableFile(folder / as_path(options.pop("claims")), notes, **reading)
        needs = Needs([options["amount"]], text_columns(policies[options["on"]]), options["on"])
        claims = needs.read(file, _Hints(), options.get("duplicate_claims", "keep") != "keep")
    return Portfolio.from_claims(policies, claims, **options)


def _check_types(options: dict[str, Any], required: list[str]) -> None:
    """One name in place of a list is made a list of one."""
    for key in required:
        if key not in options:
            raise FreqSevError(f'[scenario.book] needs the key {key!r}, as in {key} = "...".')
    for key, value in options.items():
        if key in _LISTS and not isinstance(value, list):
            value = options[key] = [value]
        parts = value if key in _LISTS else [value] if key in _TEXTS else []
        if not all(isinstance(part, str) for part in parts):
            raise FreqSevError(f"In [scenario.book], {key}={value!r} must be text, in quotes.")
