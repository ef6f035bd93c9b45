"""The quantities and factors that terms are made of, as the fit saw them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._columns import (
    holds_numbers,
    levels,
    mistaken_for_numbers,
    numbers,
    refuse_rows,
    short_label,
)
from .._errors import FreqSevError, Note, listing, suggestion
from .._formula import limits
from .._formula.calls import Call
from .._formula.expression import expression
from .._formula.formula import Formula
from .cells import Cells, distinct

Pooled = Mapping[str, Mapping[str, str]]


class Values:
    """A data frame that evaluates each expression once. ``given`` overrides some of them."""

    def __init__(self, frame: pd.DataFrame, given: Mapping[str, pd.Series] | None = None) -> None:
        self.frame = frame
        self._series = dict(given or {})
        self._numbers: dict[str, Floats] = {}
        self._levels: dict[str, tuple[Ints, list[str]]] = {}
        self._distinct: dict[str, Cells] = {}

    def __len__(self) -> int:
        return len(self.frame)

    def series(self, text: str) -> pd.Series:
        if text not in self._series:
            values = expression(text).evaluate(self.frame)
            if expression(text).column is None:
                has_levels = isinstance(values.dtype, pd.CategoricalDtype)
                refuse_rows(
                    values.index,
                    values.isna().to_numpy() if has_levels else ~np.isfinite(values.to_numpy()),
                    f"{text} is undefined or infinite",
                    "Look for a log, root or division of zero or a negative number.",
                )
            self._series[text] = values
        return self._series[text]

    def numbers(self, text: str) -> Floats:
        if text not in self._numbers:
            self._numbers[text] = numbers(self.series(text))
        return self._numbers[text]

    def distinct(self, text: str) -> Cells:
        if text not in self._distinct:
            self._distinct[text] = distinct(self.numbers(text))
        return self._distinct[text]

    def levels(self, text: str) -> tuple[Ints, list[str]]:
        if text not in self._levels:
            self._levels[text] = levels(self.series(text))
        return self._levels[text]

    def merged_levels(self, factor: Call) -> tuple[Ints, list[str]]:
        """``levels`` after the call's merge=. A merged level takes the place of its first part."""
        codes, found = self.levels(factor.arguments[0])
        if not factor.merge:
            return codes, found
        merge = dict(factor.merge)
        places, labels = pd.factorize(np.array([merge.get(x, x) for x in found], object))
        return places[codes], list(labels)

    def forget(self) -> None:
        """Free the converted copies of the columns, which on a large book outweigh the matrix."""
        self._numbers.clear()
        self._levels.clear()
        self._distinct.clear()

    def read_ahead(self, factor: Call) -> None:
        """Code its columns, which threads can do side by side. A fault is left for its term."""
        with suppress(FreqSevError):
            for text in factor.arguments:
                if factor.function in ("s", "te", "ti") and factor.bs != ("re",):
                    self.distinct(text)
                elif self.is_factor(factor):
                    self.levels(text)

    def is_factor(self, factor: Call) -> bool:
        """Text, categories and booleans are factors, and so is anything inside C() or re()."""
        if factor.takes_levels or factor.function == "poly":
            return factor.takes_levels
        values = self.series(factor.arguments[0])
        return not holds_numbers(values) and values.dtype.kind not in "mMc"

    def is_ordered(self, text: str) -> bool:
        dtype = self.series(text).dtype
        return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered)


@dataclass(frozen=True, eq=False)
class Variable:
    expression: str

    @property
    def label(self) -> str:
        return expression(self.expression).label

    @property
    def columns(self) -> tuple[str, ...]:
        return expression(self.expression).columns


@dataclass(frozen=True, eq=False)
class Quantity(Variable):
    """A number with the range it had. For poly(), the recurrence of its orthogonal polynomials."""

    lower: float
    upper: float
    centres: tuple[float, ...] = ()
    norms: tuple[float, ...] = ()

    @classmethod
    def learn(cls, values: Values, text: str, degree: int = 0) -> "Quantity":
        x = values.numbers(text)
        if max(-x.min(), x.max()) > 1e100:
            raise FreqSevError(f"{text} has values beyond 1e100. Rescale it, or take its log.")
        if degree and degree >= len(np.unique(x)):
            raise FreqSevError(
                f"poly({text}, {degree}) needs over {degree} distinct values. Lower the degree."
            )
        centres: list[float] = []
        norms = [len(x) ** 0.5] if degree else []
        before, now = np.zeros(1), np.full(len(x) if degree else 0, len(x) ** -0.5)
        for _ in range(degree):
            centres.append(float((x * now) @ now))
            raw = (x - centres[-1]) * now - norms[-1] * before
            norms.append(float(np.linalg.norm(raw)))
            before, now = now, raw / norms[-1]
        return cls(text, float(x.min()), float(x.max()), tuple(centres), tuple(norms))

    def numbers(self, values: Values) -> Floats:
        """The values, or their polynomials of unit length as in R, as a (columns, n) array."""
        x = values.numbers(self.expression)
        if not self.centres:
            return x[None]
        columns = [np.zeros_like(x), np.full_like(x, 1 / self.norms[0])]
        for j, centre in enumerate(self.centres):
            raw = (x - centre) * columns[-1] - self.norms[j] * columns[-2]
            columns.append(raw / self.norms[j + 1])
        return np.array(columns[2:])


@dataclass(frozen=True, eq=False)
class Factor(Variable):
    """Levels, the base first. ``pooled`` pairs a further level with the one it is treated as."""

    levels: tuple[str, ...]
    pooled: tuple[tuple[str, str], ...] = ()

    @classmethod
    def learn(cls, values: Values, factor: Call, pooled: Pooled) -> "Factor":
        text = factor.arguments[0]
        label, found = expression(text).label, values.merged_levels(factor)[1]
        if factor.function in ("", "s"):
            _refuse_mistyped_numbers(values.series(text), found)
        moved = {} if factor.function == "re" else dict(pooled.get(pooling_name(factor), {}))
        every = [*sorted(found, key=moved.__contains__), *moved]
        kept = list(dict.fromkeys(moved.get(x, x) for x in every))
        moved |= {part: moved.get(whole, whole) for part, whole in factor.merge}
        if factor.base is not None:
            base = moved.get(factor.base, factor.base)
            if base not in kept:
                raise FreqSevError(f"{label!r} has no level {base!r}. {suggestion(base, kept)}")
            kept.insert(0, kept.pop(kept.index(base)))
        return cls(text, tuple(kept), tuple((x, to) for x, to in moved.items() if x != to))

    def twins(self) -> Iterator[Note]:
        """A note of the first two levels that differ only in case or padding."""
        first: dict[str, str] = {}
        pooled = dict(self.pooled)
        for level in [*self.levels, *pooled][:5000]:
            twin = first.setdefault(level.strip().casefold(), level)
            if twin != level and pooled.get(twin, twin) != pooled.get(level, level):
                yield Note(
                    f"Column {self.label!r} has the levels {twin!r} and {level!r}, which differ "
                    "only in case or padding. They are fitted apart; if they mean the same, merge "
                    f"them with merge=[[{twin!r}, {level!r}]] in C()."
                )
                return

    def positions(self, values: Values) -> Ints:
        """Each row's position among the levels, or -1 for a level that the fit did not see."""
        codes, found = values.levels(self.expression)
        position = {level: j for j, level in enumerate(self.levels)}
        position |= {level: position.get(target, -1) for level, target in self.pooled}
        known = [position.get(level, -1) for level in found]
        if -1 in known:  # the fit, or these rows, may have held the levels as float32
            short = {short_label(level): j for level, j in position.items()}
            known = [
                short.get(short_label(level), -1) if j < 0 else j
                for level, j in zip(found, known, strict=True)
            ]
        return np.array(known, dtype=np.int32).take(codes)

    def codes(self, values: Values) -> Ints:
        """Each row's position among the levels, all of which must be known."""
        positions = self.positions(values)
        if positions.min(initial=0) < 0:
            codes, found = values.levels(self.expression)
            unseen = [found[code] for code in np.unique(codes[positions < 0])]
            refuse_rows(
                values.frame.index,
                positions < 0,
                f"Column {self.label!r} has {listing(unseen)}, which the fit did not see,",
                "Map each to a known level, or refit with it. "
                + suggestion(unseen[0], self.levels),
            )
        return positions


def pooling_name(factor: Call) -> str:
    """The name by which ``Pooled`` knows a factor. Merged, it has other levels."""
    label, groups = (
        expression(factor.arguments[0]).label,
        dict.fromkeys(dict(factor.merge).values()),
    )
    return f"{label} with {', '.join(groups)}" if groups else label


def unknown_merged(formula: Formula, values: Values) -> Iterator[Note]:
    """A note if merge= names a level that no row has, which may be a slip of spelling."""
    for factor in formula.calls:
        for level, whole in factor.merge:
            found = values.levels(factor.arguments[0])[1]
            if whole in found:
                raise FreqSevError(f"{factor.label} already has a level {whole!r}. Rename it.")
            if level not in found:
                way_out = suggestion(level, found)
                yield Note(
                    f"In {factor.label}, merge= names {level!r}, which no row has. {way_out}"
                )


def _refuse_mistyped_numbers(values: pd.Series, found: list[str]) -> None:
    """One stray word makes a column of numbers text, which would become a huge factor."""
    if len(found) <= 30 or isinstance(values.dtype, pd.CategoricalDtype):
        return
    if len(found) > limits.COEFFICIENTS and (mistake := mistaken_for_numbers(values.name, found)):
        raise FreqSevError(mistake)
    sample = pd.Series(found[:: len(found) // 1000 + 1], dtype=object)
    numeric = pd.to_numeric(sample, errors="coerce").notna()
    if numeric.mean() > 0.9 and not sample.str.match(r"0\d").any():
        try:
            numbers(values)
        except FreqSevError as error:
            way_out = "If its values are codes, wrap it in C(), or in re() if there are many."
            raise FreqSevError(f"{error} {way_out}") from None
