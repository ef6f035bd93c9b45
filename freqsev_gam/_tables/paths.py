"""The one reading of a path that a user gives."""

import os
from pathlib import Path

from .._errors import FreqSevError


def as_path(path: object) -> Path:
    """The path, with ``~`` as the home folder. Not every shell expands it, and Python does not."""
    if not isinstance(path, str | os.PathLike):
        raise FreqSevError(f"Give the path of a file or folder, not a {type(path).__name__}.")
    # Path.expanduser raises an error for a name such as ~draft.csv.
    return Path(os.path.expanduser(Path(path)))  # noqa: PTH111
