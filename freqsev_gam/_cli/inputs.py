"""From files and options to frames, portfolios and families."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._columns import missing_values, refuse_missing_together
from .._errors import FreqSevError, Notes, choice
from .._families import Family, as_family
from .._formula.expression import expression
from .._portfolio.needs import Needs, text_columns
from .._portfolio.portfolio import Portfolio
from .._tables.table import TableFile
from .._validation.outside import is_arithmetic
from .options import OF_CLAIMS, BookOptions, ModelOptions, ReadOptions


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[TableFile]:
    """The file. What was assumed in reading it is said when the block ends."""
    with Notes() as notes:
        yield TableFile(
            path,
            notes,
            missing=options.missing or (),
            decimal=options.decimal,
            delimiter=options.delimiter,
            encoding=options.encoding,
            sheet=options.sheet,
            header_row=options.header_row,
        )


def given(*names: str | None) -> list[str]:
    return [name for name in names if name is not None]


def read_portfolio(
    path: Path,
    book: BookOptions,
    reading: ReadOptions,
    rating: Callable[[TableFile], Needs],
) -> Portfolio:
    """The portfolio in a file, or in a policy file and a claim file."""
    _check_book_options(book)
    keys, gaps = list(dict.fromkeys(book.on or [])), _gap_repairs(book.missing_values or [])
    with open_table(path, reading) as file:
        needs = rating(file)
        needs.numbers[:0] = given(book.count, book.total, book.average, book.exposure)
        needs.text += given(book.start, book.end)
        needs.codes[:0] = keys
        needs.others += list(gaps) if isinstance(gaps, dict) else []
        frame = needs.read(file, reading, book.duplicates != "keep")
    repaired = gaps if isinstance(gaps, dict) else dict.fromkeys(needs.complete, gaps)
    complete = [name for name in needs.complete if repaired.get(name, "error") == "error"]
    try:
        portfolio = _portfolio(frame, book, reading, keys, gaps)
    except FreqSevError as error:
        # So that one run shows all that has to be put right.
        others = [name for name in complete if name not in (book.count, book.exposure)]
        more = "".join(f"\n- {fault}" for fault in missing_values(frame, others))
        raise FreqSevError(f"{error}\nAlso:{more}" if more else str(error)) from None
    refuse_missing_together(portfolio.data, complete)
    return portfolio


def needs_of(
    formulas: Iterable[str],
    groups: Sequence[str] = (),
    others: Sequence[str] = (),
    premiums: Sequence[str] = (),
    like: Portfolio | None = None,
) -> Callable[[TableFile], Needs]:
    """A column that is text in ``like`` is text here too, even if these rows look like numbers."""

    def needs(file: TableFile) -> Needs:
        found = Needs(codes=list(groups), others=list(others), complete=list(groups))
        found.text += [] if like is None else filter(file.has, text_columns(like.data))
        for text in premiums:
            is_column = file.has(text) or not is_arithmetic(text)
            found.numbers += [text] if is_column else expression(text).columns
        for formula in formulas:
            found.add_formula(formula)
        return found

    return needs


def by_column(option: str, entries: Sequence[str], example: str) -> dict[str, str]:
    """From entries such as ``age=level``."""
    found = {}
    for entry in entries:
        name, _, value = entry.rpartition("=")
        if not name or (name := name.strip().strip("`")) in found:
            fault = "names a column again" if name else "names no column"
            raise FreqSevError(f"{option} {entry!r} {fault}. Write it once, as {example}.")
        found[name] = value.strip()
    return found


def _gap_repairs(entries: Sequence[str]) -> str | dict[str, str]:
    if len(entries) == 1 and "=" not in entries[0]:
        return entries[0]
    return by_column("--missing-values", entries, "age=level") or "error"


def _portfolio(
    frame: pd.DataFrame, book: BookOptions, reading: ReadOptions, keys: list[str], gaps: object
) -> Portfolio:
    own = {"total", "average", "claims", *OF_CLAIMS}
    shared: dict[str, Any] = {name: x for name, x in vars(book).items() if name not in own}
    shared["missing_values"] = gaps
    if book.claims is None or book.amount is None:
        return Portfolio(frame, total=book.total, average=book.average, **shared)
    options = replace(reading, sheet=book.claims_sheet, header_row=None, text=None, numbers=None)
    needs = Needs([book.amount], text=text_columns(frame[keys]), codes=keys)
    with open_table(book.claims, options) as file:
        claims = needs.read(file, options, book.duplicate_claims != "keep")
    shared |= {"orphans": book.orphans, "duplicate_claims": book.duplicate_claims}
    return Portfolio.from_claims(frame, claims, on=keys, amount=book.amount, **shared)


def has_amounts(book: BookOptions) -> bool:
    return bool(given(book.total, book.average) or book.claims)


def has_counts(book: BookOptions) -> bool:
    return book.count is not None or book.claims is not None


def rating_terms(models: ModelOptions, book: BookOptions) -> tuple[str, str]:
    """Those of the frequency and of the severity."""
    frequency, severity = models.frequency or models.formula, models.severity or models.formula
    severity = severity if has_amounts(book) else severity or frequency
    if frequency is None or severity is None:
        raise FreqSevError("Give the rating terms with --formula, or --frequency and --severity.")
    return frequency, severity


def _check_book_options(book: BookOptions) -> None:
    places = len(given(book.total, book.average)) + (book.claims is not None)
    if places > 1 or not (places or has_counts(book)):
        raise FreqSevError(
            "Say where the amounts are, with one of --total (the column with the sum of a row's "
            "claims), --average (their mean) and --claims (a file with one row a claim). For a "
            "frequency alone, --count is enough."
        )
    if book.claims is not None:
        if not book.on or book.amount is None:
            raise FreqSevError("--claims needs --on (the policy's key) and --amount (a column).")
    elif book.count is None and book.average is not None:
        raise FreqSevError("Name the column with the number of claims, with --count.")
    else:
        refuse_unused(book, OF_CLAIMS, "without --claims")


def refuse_unused(options: Any, names: Iterable[str], when: str) -> None:
    """An option that would have no effect is a mistake to point out."""
    defaults = {own.name: own.default for own in fields(options)}
    for name in names:
        if getattr(options, name) != defaults[name]:
            raise FreqSevError(f"--{name.replace('_', '-')} has no effect {when}. Leave it out.")


def read_family(text: str, option: str) -> Family:
    """A family from ``negbin``, or with its parameter fixed, from ``negbin(theta=2)``."""
    parts = re.fullmatch(r"\s*(\w+)\s*\(\s*(\w+)\s*=\s*(\d+\.?\d*|\.\d+)\s*\)\s*", text)
    if parts is None:
        return as_family(text, option)
    family = as_family(parts[1], option)
    known = [own.name for own in fields(family)]
    if not known:
        raise FreqSevError(f"The family {family} has no parameter. Give its name alone.")
    value: Any = int(parts[3]) if parts[3].isdigit() else float(parts[3])
    return replace(family, **{choice("parameter", parts[2], known): value})
