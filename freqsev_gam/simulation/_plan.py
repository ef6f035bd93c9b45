"""How a study is cut into chunks, and the chunks shared among shards."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from .._errors import FreqSevError, counted
from ._study import Study

_ROWS_A_CHUNK = 3_000_000  # of fitted data, replicates included: a few seconds of work
_MOST_DATA_SETS = 10**8  # a thousand times the published study


@dataclass(frozen=True)
class Chunk:
    """Consecutive iterations at one value of beta_n: the unit of work and of storage."""

    number: int
    beta_n: float
    iterations: range


@dataclass(frozen=True)
class Shard:
    """Every ``count``-th chunk, from chunk ``index`` on; both count from 1."""

    index: int = 1
    count: int = 1

    @classmethod
    def parse(cls, text: str | None) -> "Shard":
        if text is None:
            return cls()
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(text))
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise FreqSevError(f"shard={text!r} must be I/N with I from 1 to N, such as 3/10.")
        return cls(int(found[1]), int(found[2]))

    def holds(self, chunk: Chunk) -> bool:
        return chunk.number % self.count == self.index - 1

    def meets(self, other: "Shard") -> bool:
        """Whether some chunk number belongs to both (the Chinese remainder theorem)."""
        return (self.index - other.index) % math.gcd(self.count, other.count) == 0


def check_size(study: Study) -> None:
    """Refuse to start what could not finish. Such a study can still be read, and replayed."""
    if (total := study.iterations * len(study.beta_n)) > _MOST_DATA_SETS:
        raise FreqSevError(
            f"iterations={study.iterations} at {counted(len(study.beta_n), 'value')} of beta_n "
            f"makes {total:,} data sets, and the limit is {_MOST_DATA_SETS:,}. Lower it: 10,000 "
            "iterations give a coverage to about 0.2 percentage points."
        )


def chunk_size(study: Study) -> int:
    """The iterations in a chunk. It depends on the study alone, so that all shards agree."""
    rows = study.scenario._size * (1 + study._share(study.iterations - 1))
    return min(max(_ROWS_A_CHUNK // rows, 1), 100)


def chunks_at(study: Study, size: int, position: int) -> Iterator[Chunk]:
    """The chunks at one position in the grid of beta_n."""
    starts = range(0, study.iterations, size)
    for number, start in enumerate(starts, position * len(starts)):
        iterations = range(start, min(start + size, study.iterations))
        yield Chunk(number, study.beta_n[position], iterations)


def chunks(study: Study, size: int) -> Iterator[Chunk]:
    """All chunks, in order."""
    for position in range(len(study.beta_n)):
        yield from chunks_at(study, size, position)
