"""From files and options to frames, portfolios and families."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._columns import missing_values, refuse_missing_together
from .._errors import FreqSevError, Notes, choice
from .._families import Family, as_family
from .._formula.expression import expression
from .._formula.formula import parse_formula
from .._portfolio.portfolio import Portfolio
from .._tables.table import TableFile
from .options import BookOptions, ReadOptions


@dataclass
class Needs:
    """The columns that a command uses. Only these are interpreted, so no other can be at fault."""

    numbers: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)  # numbers if that keeps them apart, else text
    others: list[str] = field(default_factory=list)

    def add_formula(self, text: str) -> None:
        for term in parse_formula(text).terms:
            self.others += term.columns
            for factor in term.all_calls:
                # Within an expression, a column may be compared with a level.
                plain = [name for name in factor.columns if _is_argument(name, factor.arguments)]
                if factor.function in ("C", "re") or factor.bs == ("re",) or factor.coded:
                    self.codes += plain
                elif factor.function:
                    self.numbers += plain

    def read(self, file: TableFile, options: ReadOptions) -> pd.DataFrame:
        """The needed columns, under the names that the command uses for them."""
        names = list(dict.fromkeys(self.numbers + self.text + self.codes + self.others))
        text, numbers = self.text + (options.text or []), self.numbers + (options.numbers or [])
        frame = file.read(names, text=text, numbers=numbers, codes=self.codes)
        _refuse_two_spellings(names, file)
        return frame


def _refuse_two_spellings(names: list[str], file: TableFile) -> None:
    """As two columns, an amount could be used to rate itself without any check noticing."""
    first: dict[int, str] = {}
    for name in names:
        if (other := first.setdefault(file.position(name), name)) != name:
            raise FreqSevError(f"{other!r} and {name!r} are the same column. Spell it one way.")


def _is_argument(name: str, arguments: tuple[str, ...]) -> bool:
    return any(expression(argument).column == name for argument in arguments)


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
    formulas: Iterable[str],
    groups: Sequence[str] = (),
    like: Portfolio | None = None,
) -> Portfolio:
    """The portfolio in a file, or in a policy file and a claim file.

    A column that is text in ``like`` is text here too, even if these rows look like numbers.
    """
    _check_book_options(book)
    keys = list(dict.fromkeys(book.on or []))
    needs = Needs(given(book.count, book.total, book.average, book.exposure))
    needs.codes += [*keys, *groups]
    needs.text += [] if like is None else _text_columns(like.data)
    for formula in formulas:
        needs.add_formula(formula)
    with open_table(path, reading) as file:
        frame = needs.read(file, reading)
    rating = [*needs.others, *groups]
    try:
        portfolio = _portfolio(frame, book, reading, keys)
    except FreqSevError as error:
        # So that one run shows all that has to be put right.
        others = [name for name in rating if name not in (book.count, book.exposure)]
        more = "".join(f"\n- {fault}" for fault in missing_values(frame, others))
        raise FreqSevError(f"{error}\nAlso:{more}" if more else str(error)) from None
    refuse_missing_together(portfolio.data, rating)
    return portfolio


def _portfolio(
    frame: pd.DataFrame, book: BookOptions, reading: ReadOptions, keys: list[str]
) -> Portfolio:
    shared: dict[str, Any] = {
        name: getattr(book, name)
        for name in ("count", "exposure", "zero_exposure", "uncounted", "nil_claims", "cap", "rows")
    }
    if book.claims is None or book.amount is None:
        return Portfolio(frame, total=book.total, average=book.average, **shared)
    options = replace(reading, sheet=book.claims_sheet, header_row=None, text=None, numbers=None)
    needs = Needs([book.amount], text=_text_columns(frame[keys]), codes=keys)
    with open_table(book.claims, options) as file:
        claims = needs.read(file, options)
    shared["orphans"] = book.orphans
    return Portfolio.from_claims(frame, claims, on=keys, amount=book.amount, **shared)


def _text_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name, values in frame.items() if pd.api.types.is_string_dtype(values.dtype)]


def _check_book_options(book: BookOptions) -> None:
    if len(given(book.total, book.average)) + (book.claims is not None) != 1:
        raise FreqSevError(
            "Say where the amounts are, with one of --total (the column with the sum of a row's "
            "claims), --average (their mean) and --claims (a file with one row a claim)."
        )
    if book.claims is not None:
        if not book.on or book.amount is None:
            raise FreqSevError("--claims needs --on (the policy's key) and --amount (a column).")
    elif book.count is None:
        raise FreqSevError("Name the column with the number of claims, with --count.")
    else:
        refuse_unused(book, ["on", "amount", "claims_sheet", "orphans"], "without --claims")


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
