"""How row loops are compiled, and how their machine code is kept."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, serialize

P = ParamSpec("P")
R = TypeVar("R")

_FAST_MATH = ("reassoc", "contract")
_OPTIONS = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, and keep the machine code on disk.

    The cache lies beside the source, or else in the user's cache folder. It only saves time: where
    it is out of date, damaged or cannot be written, the process compiles for itself. Sums may be
    reordered, which lets them vectorise; infinities and NaN keep their meaning.
    """
    loop = numba.njit(fastmath=set(_FAST_MATH), **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder can be written
        loop._cache = _Cache(function)  # what cache=True does with numba's own class
    return cast(Callable[P, R], loop)


class _SealedEntries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code with a checksum of itself and of all that it was compiled from.

    numba looks only at the date of a function's own file. It would keep a loop that has an old
    copy of another file's function inside it, and would run code that has been damaged.
    """

    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        self._function = function

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return super().get_filename_base(f"{fullname}.sealed", abiflags)

    def reduce(self, result: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(result))
        return self._seal(content), content

    def rebuild(self, context: Any, entry: tuple[bytes, bytes]) -> Any:
        seal, content = entry
        if seal != self._seal(content):
            return None
        return super().rebuild(context, pickle.loads(content))

    def _seal(self, content: bytes) -> bytes:
        source = [_FAST_MATH, _OPTIONS, *_ingredients(self._function, set())]
        return hashlib.sha256(repr(source).encode() + content).digest()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache whose failure is a miss. Unpickling a damaged file can raise any exception."""

    _impl_class = _SealedEntries

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()  # an empty index, so that the new code can be kept
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


def _ingredients(value: Any, seen: set[FunctionType]) -> Iterator[object]:
    """A function's code, and that of the functions and constants that it names, at any depth."""
    value = getattr(value, "py_func", getattr(value, "_defn", value))  # compiled, or an intrinsic
    if isinstance(value, FunctionType):
        if value not in seen:
            seen.add(value)
            yield value.__defaults__
            yield from _code_ingredients(value.__code__, value.__globals__, seen)
    elif isinstance(value, np.ndarray):
        yield value.tolist()
    else:
        yield value.__name__ if isinstance(value, ModuleType) else value


def _code_ingredients(
    code: CodeType, names: dict[str, Any], seen: set[FunctionType]
) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_ingredients(constant, names, seen)
        else:
            yield constant
    for name in code.co_names:
        yield from _ingredients(names.get(name), seen)
