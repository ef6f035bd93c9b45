"""Pickles pass a model between the processes of one version, and another version's is refused.

Every version's pickles name ``check_version`` in this module, so neither may be renamed.
"""

from typing import Any, Self

from ._errors import FreqSevError
from ._version import __version__


def check_version(version: str) -> None:
    if version != __version__:
        raise FreqSevError(
            f"This pickle was made by freqsev_gam {version}, and this is {__version__}. A pickle "
            f"opens only in its own version. In {version}, unpickle it and keep the model with "
            "fs.save(model, path), or fs.save(estimator.model_, path). fs.load reads that file in "
            "every later version."
        )


UNSTAMPED = "0.1.0"  # the one version whose pickles do not say what made them


class _Stamp:
    def __reduce__(self) -> tuple[Any, ...]:
        return check_version, (__version__,)


class Stamped:
    """The stamp is unpickled first, so it is checked before any class that may since have moved."""

    def __new__(cls, *arguments: object, **options: object) -> Self:
        if not arguments and not options:  # only a pickle with no stamp builds one from nothing
            check_version(UNSTAMPED)
        return super().__new__(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank, (_Stamp(), type(self)), vars(self)


def _blank(stamp: None, kind: type) -> object:
    return object.__new__(kind)
