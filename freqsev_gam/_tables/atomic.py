"""Writing a file so that a reader finds all of it, or what was there before."""

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from .._errors import FreqSevError


def write_bytes(path: Path, content: bytes) -> None:
    """Write beside ``path``, then rename. A link is followed, and old permissions are kept."""
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a pipe or a device must not be replaced by a file
            return
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise FreqSevError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
