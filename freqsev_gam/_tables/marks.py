"""The decimal mark of cells such as 1.234, from what the rest of their file shows."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .._errors import Note

_USUAL_MARK = {",": ".", ";": ","}  # by delimiter
_PERIOD = re.compile(r"(19|20)\d\d[.,]\d\d?|\d\d?[.,](19|20)\d\d")
_TWO_PARTS = re.compile(r"[1-9]\d*[.,](\d+)")
_MOST_CODE_ENDINGS = 60  # enough for months, weeks and minutes


class Witness(NamedTuple):
    """A column that shows a decimal mark. It is not ``sure`` if it could be codes such as 1.10."""

    column: str
    mark: str
    example: str
    sure: bool


def witness(column: str, mark: str, cells: list[str]) -> Witness | None:
    """What a column proves by its distinct cells that are numbers under ``mark`` alone."""
    if all(map(_PERIOD.fullmatch, cells)):
        return None
    endings = {parts and parts[1] for parts in map(_TWO_PARTS.fullmatch, cells)}
    return Witness(column, mark, cells[0], None in endings or len(endings) > _MOST_CODE_ENDINGS)


def settled_mark(
    witnesses: Iterable[Witness], delimiter: str | None, has_comma: bool
) -> tuple[str | None, Note | None]:
    """The mark, or None if it stays in doubt, and a note if it rests on little.

    ``has_comma`` says whether the cells in doubt hold a comma. A witness that is not sure counts
    only where there is no better, and never against the mark that is usual with the delimiter.
    """
    found = list(witnesses)
    best = [each for each in found if each.sure] or found
    marks = {each.mark for each in best}
    if delimiter == "," and not has_comma and marks != {","}:
        return ".", None
    if len(marks) != 1:
        return None, None
    first, usual = best[0], _USUAL_MARK.get(delimiter or "")
    if first.sure or first.mark == usual:
        return first.mark, None
    if usual is not None:
        return None, None
    return first.mark, Note(
        f"Numbers such as 1.234 and 1,234 are read with decimal={first.mark!r}, only because "
        f"column {first.column!r} has {first.example!r}. If that is a code, or to silence this, "
        "pass decimal=."
    )
