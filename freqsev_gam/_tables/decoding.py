"""From a file's bytes to its text."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from .._errors import FreqSevError, Notes, listing

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 936, 949, 950)]
_HAS_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_RUN_OF_HIGH_BYTES = re.compile(rb"[\x80-\xff]{4}")
_FIELD = re.compile(rb'[^\r\n\t,;"]+')


def read_bytes(path: Path, most: int = -1) -> bytes:
    """A file's content, or its first ``most`` bytes."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise FreqSevError(f"Cannot read {path}: {error.strerror or error}.") from None


def unzipped(content: bytes) -> bytes:
    """What a gzip file holds. Any other content is returned as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise FreqSevError(f"The gzip file is damaged ({error}). Copy it again.") from None


def decode(content: bytes, encoding: str) -> str:
    """The text, by its byte-order mark, or else as ``encoding``."""
    text = _decode_as(content, _marked_encoding(content) or encoding)
    _refuse_binary(text)
    return text.lstrip("\ufeff")


def likeliest_encoding(content: bytes, notes: Notes) -> str:
    """A form of Unicode, or else a Windows code page."""
    if found := _marked_encoding(content) or _unmarked_utf16(content):
        return found
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        _refuse_binary(content.decode("latin-1"))
        _refuse_mixed_encodings(content, error.start)
        return _code_page(content, notes)
    return "utf-8"


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise FreqSevError(
            f"encoding={encoding!r} is not known. Give a name such as 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FreqSevError(
            f"Line {line} is not {encoding} text. Name the right encoding, such as "
            "encoding='cp1250', or save the file as CSV UTF-8."
        ) from None


def _refuse_binary(text: str) -> None:
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise FreqSevError(
            f"This is not a text file, or it is damaged: line {line} has a null character. "
            "Save it as CSV, xlsx or Parquet."
        )


def _refuse_mixed_encodings(content: bytes, first_fault: int) -> None:
    """Read as a code page, a UTF-8 file with a few foreign lines would be misspelt throughout."""
    lines = set(filter(_HAS_HIGH_BYTE.search, content.splitlines()))
    faulty = sum("\ufffd" in line.decode(errors="replace") for line in lines)
    if 2 * faulty < len(lines):
        line = len(content[: first_fault + 1].splitlines())
        raise FreqSevError(
            f"The file is UTF-8, but line {line} is in another encoding, as happens when files are "
            "joined. Type that line's accented letters again, or name one encoding for the whole "
            "file with encoding=."
        )


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and delimiters in UTF-16 have a zero for every other byte."""
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) <= 10 * min(even, odd) + len(content[:4096]) // 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(content: bytes, notes: Notes) -> str:
    """The likeliest Windows code page. No file names its own, so say which was taken."""
    # A detector judges prose, and would be lost among the numbers.
    lines = dict.fromkeys(filter(_HAS_HIGH_BYTE.search, content.splitlines()))
    fields = (field for line in list(lines)[:5000] for field in _FIELD.findall(line))
    sample = b" ".join(dict.fromkeys(filter(_HAS_HIGH_BYTE.search, fields)))
    page = "cp1252"
    # A few accents fit every Latin page, so the commonest is taken. Other scripts come in runs.
    if _RUN_OF_HIGH_BYTES.search(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False).best()
        page = page if best is None else best.encoding
    _decode_as(content, page)  # a page that does not fit is an error, and needs no note
    found = dict.fromkeys(re.findall(r"\w+", sample.decode(page, "replace")))
    words = [word for word in found if not word.isascii()]
    if words:
        notes.add(
            f"The file is not UTF-8, and was read as {page}, which gives {listing(words, 3)}. "
            "If that is misspelt, name the code page, such as encoding='cp1250'."
        )
    return page
