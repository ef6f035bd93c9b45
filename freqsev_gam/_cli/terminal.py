"""What differs between shells, and a standard output that loses nothing."""

import errno
import io
import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from .._errors import FreqSevError


def quoted(value: str, windows: bool = os.name == "nt") -> str:
    """A value as it is typed. cmd.exe passes single quotes on, and every shell takes double."""
    # A full stop alone would read as punctuation, and cmd.exe and PowerShell split at a comma.
    if value != "." and re.fullmatch(r"[\w./:\\+-]+" if windows else r"[\w./:+-]+", value):
        return value
    if windows:
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", value).replace('"', '""') + '"'
    return shlex.quote(value) if re.search(r'["$`!\\]', value) else f'"{value}"'


@contextmanager
def whole_output() -> Iterator[None]:
    """Within it, what is printed to a file or a pipe arrives in full, or is an error."""
    own = sys.stdout
    if not isinstance(own, io.TextIOWrapper):
        yield
        return
    own.reconfigure(errors="backslashreplace")
    if own.isatty():
        yield
        return
    sink = _WholeWrites(getattr(own.buffer, "raw", own.buffer))
    with redirect_stdout(io.TextIOWrapper(sink, own.encoding, own.errors, write_through=True)):
        yield


def print_bytes(content: bytes) -> None:
    """Send UTF-8 to standard output, whatever encoding that has."""
    if sys.stdout is None:
        raise FreqSevError("There is no standard output. Name a file with --out.")
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(content)
    else:
        sys.stdout.write(content.decode())
    sys.stdout.flush()


class _WholeWrites(io.BytesIO):
    """Passes each write straight on. Python's unbuffered output drops what a full disk refuses."""

    def __init__(self, raw: Any) -> None:
        super().__init__()
        self._raw = raw

    def write(self, content: Any, /) -> int:
        rest = memoryview(content)
        try:
            while rest:
                if not (written := self._raw.write(rest)):
                    raise OSError(errno.EAGAIN, os.strerror(errno.EAGAIN))
                rest = rest[written:]
        except BrokenPipeError:
            raise  # the reader has had enough, as `head` has: that needs no message
        except OSError as error:
            raise FreqSevError(
                f"Standard output is incomplete: {error.strerror or error}. Make room for it, or "
                "send it elsewhere."
            ) from None
        return len(content)
