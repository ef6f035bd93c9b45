"""What the package raises and warns, and the phrases that its messages share."""

import contextlib
import difflib
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from types import FrameType
from typing import NamedTuple, Self

_INSIDE = str(Path(__file__).parent), contextlib.__file__


class FreqSevError(ValueError):
    """Something that the user can put right. The message names the cause and the way out."""


class FreqSevWarning(UserWarning):
    """Something that the user should know about a result."""


class ConvergenceWarning(FreqSevWarning):
    """A fit stopped before it reached its optimum."""


class Note(NamedTuple):
    """A warning that has not been given yet. The inner layers return these."""

    message: str
    category: type[FreqSevWarning] = FreqSevWarning


class Notes:
    """The notes of one call, one to a topic. As a context, it warns of each when the call ends.

    Only a public entry point warns. So nothing needs ``warnings.catch_warnings`` to reword or
    drop a message, which would change the whole process and is not safe in threads.
    """

    def __init__(self) -> None:
        self._by_topic: dict[Hashable, Note] = {}

    def add(self, message: str, topic: Hashable = None) -> None:
        self._by_topic.setdefault(topic or message, Note(message))

    def extend(self, notes: Iterable[Note], prefix: str = "") -> None:
        for message, category in notes:
            self._by_topic.setdefault(prefix + message, Note(prefix + message, category))

    def by_topic(self) -> dict[Hashable, Note]:
        return dict(self._by_topic)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._by_topic.values())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        warn_of(self)


def warn_of(notes: Iterable[Note]) -> None:
    """Give each note once."""
    for note in dict.fromkeys(notes):
        warn(*note)


def warn(message: str, category: type[FreqSevWarning] = FreqSevWarning) -> None:
    """Warn from the first line outside the package, however deep the call is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def prefixed(context: str, advice: str = "") -> Iterator[None]:
    """Say which of several fits an error came from."""
    try:
        yield
    except FreqSevError as error:
        raise type(error)(f"{context}: {error} {advice}".rstrip()) from None


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items as text: ``'a', 'b', ...``."""
    head = list(islice(items, most + 1))
    shown = [repr(str(item)) if isinstance(item, str) else str(item) for item in head[:most]]
    return ", ".join(shown + ["..."] * (len(head) > most))


def joined(items: Iterable[str]) -> str:
    """``a, b and c``."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: object, options: Iterable[object]) -> str:
    """A sentence that offers the nearest option, or else lists them."""
    folded = {str(option).strip().casefold(): option for option in options}
    nearest = difflib.get_close_matches(str(name).strip().casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from {listing(folded.values(), 15)}."


def choice(argument: str, value: object, options: Iterable[str]) -> str:
    """The option that ``value`` names, in any letter case."""
    folded = {option.casefold(): option for option in options}
    if isinstance(value, str) and value.casefold() in folded:
        return folded[value.casefold()]
    raise FreqSevError(
        f"{argument}={value!r} is not known. Choose from {listing(folded.values(), 15)}."
    )


def flag(argument: str, value: object) -> bool:
    if value not in (True, False):
        raise FreqSevError(f"{argument}={value!r} must be True or False.")
    return bool(value)


def check_level(level: float) -> None:
    """Refuse a confidence level that is not a probability."""
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise FreqSevError(f"level={level!r} must lie between 0 and 1, such as 0.95.")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """The one check of a whole number within limits. ``1e3`` counts as one."""
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    whole = int(number) if isinstance(number, Integral) and not isinstance(number, bool) else None
    if whole is not None and least <= whole and (most is None or whole <= most):
        return whole
    if isinstance(value, str):
        wanted = "a whole number, without quotes"
    elif most is None:
        wanted = f"a whole number, {least} or more"
    else:
        wanted = "a whole number " * (whole is None) + f"from {least:,} to {most:,}"
    raise FreqSevError(f"{name}={value!r} must be {wanted}.")
