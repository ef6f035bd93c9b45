"""The parts that a JSON schema is made of. Each writes one kind of value, and reads it back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import FreqSevError, listing

_LARGE = 1e150  # the product of two stored numbers must not overflow


class Mismatch(FreqSevError):
    """A value is not what the schema expects. ``path`` grows as the error travels outwards."""

    def __init__(self, fault: str) -> None:
        super().__init__(fault)
        self.path: list[str] = []

    def __str__(self) -> str:
        return f"{'.'.join(reversed(self.path))}: {self.args[0]}"


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Mismatch(fault)


class Node(ABC):
    @abstractmethod
    def write(self, value: Any) -> Any:
        """The value in JSON's types."""

    @abstractmethod
    def read(self, stored: Any) -> Any:
        """The value again, or a ``Mismatch``."""

    def read_at(self, key: object, stored: Any) -> Any:
        try:
            return self.read(stored)
        except Mismatch as error:
            error.path.append(str(key))
            raise
        except FreqSevError as error:  # from the class that is being built
            mismatch = Mismatch(str(error).rstrip("."))
            mismatch.path.append(str(key))
            raise mismatch from None


@dataclass(frozen=True)
class Plain(Node):
    """Text, a truth value or a whole number that is not negative; perhaps one of ``options``."""

    kind: type
    options: tuple[object, ...] = ()

    def write(self, value: Any) -> Any:
        return self.kind(value)

    def read(self, stored: Any) -> Any:
        require(type(stored) is self.kind, f"expected a value of type {self.kind.__name__}")
        require(self.kind is not int or 0 <= stored < 2**53, "out of range")
        require(not self.options or stored in self.options, f"expected {listing(self.options)}")
        return stored


@dataclass(frozen=True)
class Number(Node):
    """A float from ``least`` up. JSON has no NaN or infinity, so those are written as text."""

    least: float = -math.inf
    finite: bool = True

    def write(self, value: Any) -> Any:
        return float(value) if math.isfinite(value) else str(float(value))

    def read(self, stored: Any) -> Any:
        if not self.finite and stored in ("nan", "inf", "-inf"):
            return float(stored)
        return float(Array(0, self.least, _LARGE if self.finite else math.inf).read(stored))


@dataclass(frozen=True)
class Array(Node):
    """Floats from ``least`` up and smaller in size than ``bound``, as nested lists."""

    ndim: int
    least: float = -math.inf
    bound: float = _LARGE

    def write(self, value: Any) -> Any:
        return np.asarray(value, dtype=float).tolist()

    def read(self, stored: Any) -> Any:
        rows = [[stored]] if self.ndim == 0 else [stored] if self.ndim == 1 else stored
        require(
            isinstance(rows, list)
            and all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows)
            and all(set(map(type, row)) <= {float, int} for row in rows),
            ("expected a number", "expected a list of numbers", "expected a matrix")[self.ndim],
        )
        try:
            values = np.array(stored, dtype=float)
        except OverflowError:
            raise Mismatch("out of range") from None
        require(((np.abs(values) < self.bound) & (values >= self.least)).all(), "out of range")
        return values.reshape(0, 0) if values.ndim < self.ndim else values


class Flags(Node):
    """A mask."""

    def write(self, value: Any) -> Any:
        return value.tolist()

    def read(self, stored: Any) -> Any:
        return np.array(Many(Plain(bool)).read(stored), dtype=bool)


@dataclass(frozen=True)
class Many(Node):
    """A tuple, stored as a list."""

    item: Node

    def write(self, value: Any) -> Any:
        return [self.item.write(item) for item in value]

    def read(self, stored: Any) -> Any:
        require(isinstance(stored, list), "expected a list")
        return tuple(self.item.read_at(i, item) for i, item in enumerate(stored))


@dataclass(frozen=True)
class Maybe(Node):
    """A value, or null."""

    item: Node

    def write(self, value: Any) -> Any:
        return None if value is None else self.item.write(value)

    def read(self, stored: Any) -> Any:
        return None if stored is None else self.item.read(stored)


class Settings(Node):
    """Arguments by name: each is text, a truth value, a number, or a list or an object of texts."""

    def write(self, value: Any) -> Any:
        return dict(value)

    def read(self, stored: Any) -> Any:
        require(isinstance(stored, dict), "expected an object")
        for value in stored.values():
            inner = value.values() if isinstance(value, dict) else value
            is_plain = isinstance(value, str | int | float)
            is_texts = isinstance(value, list | dict) and all(type(x) is str for x in inner)
            require(is_plain or is_texts, "expected plain values")
        return stored


@dataclass(frozen=True)
class Record(Node):
    """An instance of ``cls``. Each key of the file maps to an attribute's name and its node.

    ``check`` raises a ``Mismatch`` if the parts, each valid, do not fit together.
    """

    cls: type
    fields: Mapping[str, tuple[str, Node]]
    check: Callable[[Any], object] = lambda value: None

    def write(self, value: Any) -> Any:
        return {key: node.write(getattr(value, name)) for key, (name, node) in self.fields.items()}

    def read(self, stored: Any) -> Any:
        _require_keys(stored, self.fields)
        parts = {name: node.read_at(key, stored[key]) for key, (name, node) in self.fields.items()}
        value = self.cls(**parts)
        self.check(value)
        return value


@dataclass(frozen=True)
class Wrapped(Node):
    """An instance of ``cls``, stored as the simpler value that ``unwrap`` gives."""

    cls: type
    inner: Node
    unwrap: Callable[[Any], Any]
    wrap: Callable[[Any], Any]

    def write(self, value: Any) -> Any:
        return self.inner.write(self.unwrap(value))

    def read(self, stored: Any) -> Any:
        return self.wrap(self.inner.read(stored))


class Keys(Node):
    """An object of a past format. It is checked and stays plain data, for its upgrade to read."""

    cls = dict

    def __init__(self, **nodes: Node) -> None:
        self._nodes = nodes

    def write(self, value: Any) -> Any:
        raise TypeError("A past format is never written.")

    def read(self, stored: Any) -> Any:
        _require_keys(stored, self._nodes)
        for key, node in self._nodes.items():
            node.read_at(key, stored[key])
        return stored


def _require_keys(stored: Any, keys: Mapping[str, object]) -> None:
    require(isinstance(stored, dict), "expected an object")
    odd = sorted(stored.keys() ^ keys.keys())
    require(not odd, f"missing or unknown {listing(odd)}")


@dataclass(frozen=True)
class OneOf(Node):
    """One of several records, told apart by the key ``kind``."""

    kinds: Mapping[str, Record | Wrapped | Keys]

    def write(self, value: Any) -> Any:
        for kind, record in self.kinds.items():
            if type(value) is record.cls:
                return {"kind": kind} | record.write(value)
        raise FreqSevError(f"A model file cannot hold a {type(value).__name__}.")

    def read(self, stored: Any) -> Any:
        require(isinstance(stored, dict), "expected an object")
        kind = Plain(str, tuple(self.kinds)).read_at("kind", stored.get("kind"))
        return self.kinds[kind].read({key: stored[key] for key in stored if key != "kind"})
