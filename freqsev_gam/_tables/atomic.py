"""Writing files so that a reader finds all that is new, or what was there before."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from .._errors import FreqSevError

Content = bytes | Callable[[BinaryIO], None]  # or what writes it, if it is too much to hold


def write_bytes(path: Path, content: Content) -> None:
    """Write one file, whole or not at all."""
    write_files({path: content})


def write_files(files: Mapping[Path, Content]) -> None:
    """Write files that belong together: all of them, or none.

    Each is first written beside its place. Then they are renamed, in order, and if one cannot be,
    those before it are put back. A link is followed, and old permissions are kept.
    """
    with contextlib.ExitStack() as spares, contextlib.ExitStack() as undo:
        drafts = {}
        for path, content in files.items():
            with _writing(path):
                if path.exists() and not path.is_file():
                    with path.open("wb") as file:  # a pipe or a device must not be replaced
                        _write(file, content)
                    continue
                target = Path(os.path.realpath(path))
                drafts[path] = target, _draft(target, content, spares)
        for number, (path, (target, draft)) in enumerate(drafts.items(), 1):
            with _writing(path):
                # Nothing can fail after the last file, so it needs no way back.
                old = _copy(target, spares) if number < len(drafts) and target.exists() else None
                draft.replace(target)
            undo.callback(_put_back, old, target)
        undo.pop_all()


def make_folder(folder: Path) -> None:
    """Make a folder, and those above it, if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FreqSevError(
            f"Cannot make the folder {folder}: {error.strerror or error}. Choose another."
        ) from error


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = ""
        if isinstance(error, PermissionError):  # as on Windows, while Excel shows the file
            advice = " If it is open in another program, close it; or else choose another place."
        elif isinstance(error, FileNotFoundError):
            advice = " Make its folder first."
        raise FreqSevError(f"Cannot write {path}: {error.strerror or error}.{advice}") from error


def _write(file: BinaryIO, content: Content) -> None:
    if isinstance(content, bytes):
        file.write(content)
    else:
        content(file)


def _draft(target: Path, content: Content, spares: contextlib.ExitStack) -> Path:
    draft = _spare_name(target, spares)
    with draft.open("xb") as file:
        _write(file, content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
    return draft


def _copy(target: Path, spares: contextlib.ExitStack) -> Path:
    copy = _spare_name(target, spares)
    shutil.copy2(target, copy)
    return copy


def _spare_name(target: Path, spares: contextlib.ExitStack) -> Path:
    """A name beside the target. Whatever has it is removed when ``spares`` closes."""
    spare = target.parent / f".{uuid.uuid4().hex}.tmp"
    spares.callback(_remove, spare)
    return spare


def _put_back(old: Path | None, target: Path) -> None:
    if old is None:
        _remove(target)
    else:
        with contextlib.suppress(OSError):
            old.replace(target)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
