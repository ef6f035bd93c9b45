"""A results folder: its manifest, its Parquet chunks, and the locks of those who write them."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from .._errors import FreqSevError, warn, whole_number
from .._tables.atomic import write_bytes
from .._version import __version__
from ._plan import Chunk, Shard, chunk_size
from ._study import Study
from ._study_file import FORMAT, check_format, from_settings, to_settings

MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Store:
    """A folder, and what its manifest says.

    ``first_draw`` holds sums over the study's first data set. They tell apart two runs whose
    settings are the same but whose generator, or whose numpy's random streams, are not.
    """

    folder: Path
    study: Study
    chunk_size: int
    first_draw: list[float]
    version: str
    identity: str

    @classmethod
    def open(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        if not path.is_file():
            raise FreqSevError(f"{folder} has no {MANIFEST}. Give a folder that a study ran into.")
        try:
            manifest = json.loads(path.read_bytes())
            check_format(manifest["format"])
            identity = json.dumps([manifest["study"], manifest["chunk_size"]], sort_keys=True)
            return cls(
                folder,
                from_settings(manifest["study"], None),
                whole_number("chunk_size", manifest["chunk_size"], 1, 10**9),
                [float(total) for total in manifest["first_draw"]],
                str(manifest["package_version"]),
                hashlib.sha256(identity.encode()).hexdigest()[:16],
            )
        except FreqSevError as error:
            raise FreqSevError(f"In {path}: {error}") from None
        except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
            raise FreqSevError(
                f"{path} is damaged ({error!r}). Restore it, or run the study into a new folder."
            ) from None

    def difference(self, study: Study, first_draw: list[float]) -> str | None:
        """The first way in which another study is not this one."""
        ours, theirs = (_flat(to_settings(each)) for each in (self.study, study))
        if ("book" in ours) != ("book" in theirs):
            return "its scenario is " + ("a book" if "book" in ours else "not a book")
        for key in sorted(ours, key="book".__eq__):  # other formulas take other columns of it
            if ours[key] != theirs[key]:
                if key == "book":
                    return "its book had other rows or values, so the data have changed"
                return f"its {key} is {_brief(ours[key])}, not {_brief(theirs[key])}"
        if not all(map(math.isclose, self.first_draw, first_draw)):
            return "its seed gave other data, so the generator or numpy has changed"
        return None

    def read(self, chunk: Chunk) -> pa.Table | None:
        """A chunk's rows, or None if its file is absent, damaged or another chunk's."""
        try:
            content = pa.BufferReader(self._path(chunk).read_bytes())
            file = pq.ParquetFile(content, page_checksum_verification=True)
            table = file.read(use_threads=False)
        except (OSError, ValueError, pa.ArrowException):
            return None
        whole = table.num_rows == 2 * len(self.study.models) * len(chunk.iterations)
        label = (table.schema.metadata or {}).get(b"chunk")
        return table if whole and label == self._label(chunk).encode() else None

    def write(self, chunk: Chunk, table: pa.Table) -> None:
        """Keep a chunk: all of it or none."""
        metadata = {"chunk": self._label(chunk), "package_version": __version__}
        sink = pa.BufferOutputStream()
        pq.write_table(table.replace_schema_metadata(metadata), sink, write_page_checksum=True)
        try:
            write_bytes(self._path(chunk), sink.getvalue().to_pybytes())
        except FreqSevError as error:
            raise FreqSevError(
                f"{error} The finished chunks are safe, and the same command resumes."
            ) from None

    def damaged(self, chunk: Chunk) -> bool:
        """For a chunk that cannot be read: whether there is a file all the same."""
        return self._path(chunk).exists()

    def _path(self, chunk: Chunk) -> Path:
        return self.folder / "chunks" / f"{chunk.number:06}.parquet"

    def _label(self, chunk: Chunk) -> str:
        return f"{self.identity}/{chunk.number}"


@contextmanager
def claim(folder: Path, study: Study, shard: Shard) -> Iterator[Store]:
    """The folder, made if need be, with the sole right to write the shard's chunks.

    The locks are the operating system's, so those of a killed run go with it.
    """
    first_draw = study._first_draw()
    with ExitStack() as held:
        try:
            (folder / "locks").mkdir(parents=True, exist_ok=True)
            # One newcomer at a time, or two could each miss the other.
            with FileLock(folder / "locks" / "entry.lock"):
                store = _open_or_create(folder, study, first_draw)
                _refuse_rivals(folder, shard)
                own = folder / "locks" / f"{shard.index}-of-{shard.count}.lock"
                held.enter_context(FileLock(own, timeout=0))
        except OSError as error:
            raise FreqSevError(
                f"Cannot write to {folder}: {error.strerror}. Choose another folder."
            ) from None
        yield store


def _open_or_create(folder: Path, study: Study, first_draw: list[float]) -> Store:
    if not (folder / MANIFEST).exists():
        if any(folder.glob("chunks/*.parquet")):
            raise FreqSevError(f"{folder} has chunks but no {MANIFEST}. Choose another folder.")
        manifest = {
            "format": FORMAT,
            "package_version": __version__,
            "chunk_size": chunk_size(study),
            "first_draw": first_draw,
            "study": to_settings(study),
        }
        write_bytes(folder / MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")
    store = Store.open(folder)
    if difference := store.difference(study, first_draw):
        raise FreqSevError(f"{folder} holds another study: {difference}. Choose another folder.")
    if store.version != __version__:
        warn(
            f"{folder} was begun by freqsev-gam {store.version}, and this is {__version__}. The "
            "new rows may differ slightly from what that release would give."
        )
    (folder / "chunks").mkdir(exist_ok=True)
    return store


def _refuse_rivals(folder: Path, shard: Shard) -> None:
    for path in (folder / "locks").glob("[1-9]*-of-[1-9]*.lock"):
        other = Shard.parse(path.stem.replace("-of-", "/"))
        if not shard.meets(other):
            continue
        try:
            with FileLock(path, timeout=0):
                pass
        except Timeout:
            raise FreqSevError(
                f"Another run (shard {other.index}/{other.count}) is writing the same chunks in "
                f"{folder}. Wait for it, or stop it and run this again."
            ) from None


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    scenario: dict[str, Any] = settings.pop("scenario")
    return settings | scenario


def _brief(value: object) -> str:
    if isinstance(value, list) and len(value) > 6:
        return f"{len(value)} values from {value[0]} to {value[-1]}"
    return repr(value)
