"""A book's counts, amounts and exposures: what is wrong with them, and the repairs asked for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from .._arrays import Floats, Mask
from .._columns import column, describe_rows, numbers
from .._errors import FreqSevError, choice, counted
from .record import Repair

CORRECT = "Correct those values, or drop the rows first."

MissingValues = str | Mapping[str, str]

# Each repair's actions, in the words that an error offers them with.
ACTIONS = {
    "duplicates": {"keep": "keeps them", "drop": "keeps the first of each"},
    "duplicate_claims": {"keep": "keeps them", "drop": "keeps the first of each"},
    "negative_amounts": {"zero": "takes them as zero", "drop": "leaves those rows out"},
    "orphans": {"drop": "leaves those claims out"},
    "zero_exposure": {"drop": "leaves those rows out, with their claims"},
    "uncounted": {"recount": "counts those claims", "drop": "leaves those rows out"},
    "nil_claims": {
        "recount": "counts only the claims with an amount",
        "keep": "counts them as closed at nil",
        "drop": "leaves those rows out",
    },
}


@dataclass(frozen=True)
class Repairs:
    """What the user has asked to be done about each kind of fault."""

    zero_exposure: str
    uncounted: str
    nil_claims: str
    cap: float | None
    missing_values: MissingValues
    negative_amounts: str
    duplicates: str
    orphans: str = "error"
    duplicate_claims: str = "keep"

    def __post_init__(self) -> None:
        for name, actions in ACTIONS.items():
            object.__setattr__(self, name, choice(name, getattr(self, name), ["error", *actions]))
        if self.cap is not None and not (
            isinstance(self.cap, Real) and not isinstance(self.cap, bool) and self.cap > 0
        ):
            raise FreqSevError(f"cap={self.cap!r} must be a positive amount, such as 100000.")
        asked, known = self.missing_values, ("error", "level", "drop")
        checked: MissingValues
        if isinstance(asked, Mapping):
            checked = {str(name): choice("missing_values", x, known) for name, x in asked.items()}
        else:
            checked = choice("missing_values", asked, known)
        object.__setattr__(self, "missing_values", checked)
        object.__setattr__(self, "cap", None if self.cap in (None, np.inf) else float(self.cap))

    def for_gaps(self, frame: pd.DataFrame, roles: Collection[str]) -> dict[str, str]:
        """The action for each rating column that has one."""
        asked = self.missing_values
        if not isinstance(asked, Mapping):
            asked = dict.fromkeys((x for x in map(str, frame.columns) if x not in roles), asked)
        for name in asked.keys() & set(roles):
            raise FreqSevError(
                f"missing_values= is for rating columns, and {name!r} is not one. {CORRECT}"
            )
        return {name: action for name, action in asked.items() if action != "error"}


@dataclass
class Audit:
    """Collects the faults of a book, to report them at once, and a record of its repairs."""

    repairs: Repairs
    faults: list[str] = field(default_factory=list)
    entries: list[Repair] = field(default_factory=list)

    def note(self, index: pd.Index, rows: Mask, fault: str, way_out: str = CORRECT) -> None:
        """Note a fault, if the mask marks any row."""
        if rows.any():
            self.faults.append(f"{fault} in {describe_rows(index, rows)}. {way_out}")

    def read(self, values: pd.Series, role: str) -> Floats:
        """A column of numbers that cannot be negative. Faulty cells are noted and come back NaN."""
        found = self._numbers(values, role, False)
        self.note(values.index, found < 0, f"The {role} {values.name!r} is negative")
        return np.where(found < 0, np.nan, found)

    def read_amounts(
        self, values: pd.Series, role: str, may_be_empty: Mask | bool = False
    ) -> Floats:
        """As ``read``, but negative amounts stay if they are to be repaired."""
        found = self._numbers(values, role, may_be_empty)
        fault = f"The {role} {values.name!r} is negative"
        repaired = self.action("negative_amounts", values.index, found < 0, fault)
        return found if repaired else np.where(found < 0, np.nan, found)

    def _numbers(self, values: pd.Series, role: str, may_be_empty: Mask | bool) -> Floats:
        try:
            found = numbers(values, allow_missing=True)
        except FreqSevError as error:
            self.faults.append(str(error))
            return np.full(len(values), np.nan)
        found = np.where(np.isnan(found) & may_be_empty, 0.0, found)
        self.note(values.index, np.isnan(found), f"The {role} {values.name!r} is missing")
        return found

    def repeats(self, repair: str, table: pd.DataFrame, kind: str) -> Mask:
        """The rows to drop for being the same as an earlier one in every column."""
        if getattr(self.repairs, repair) == "keep":
            return np.zeros(len(table), bool)
        try:
            rows: Mask = table.duplicated().to_numpy()
        except TypeError:  # a column of lists
            rows = table.astype(str).duplicated().to_numpy()
        self.action(repair, table.index, rows, f"The {kind} table repeats an earlier row")
        return rows

    def read_counts(self, values: pd.Series) -> Floats:
        """A column of whole numbers, as ``read`` gives it."""
        counts = self.read(values, "count")
        fractional = counts > np.floor(counts)
        self.note(
            values.index,
            fractional,
            f"The count {values.name!r} is fractional",
            "Give whole numbers of claims, with exposure= for the time at risk.",
        )
        return np.where(fractional, np.nan, counts)

    def action(self, repair: str, index: pd.Index, rows: Mask, fault: str) -> str | None:
        """The action asked for on these rows. Where none was, the fault is noted instead."""
        asked: str = getattr(self.repairs, repair)
        if asked == "error":
            offers = [f"{repair}={name!r} {effect}" for name, effect in ACTIONS[repair].items()]
            self.note(index, rows, fault, f"Correct them, or repair: {'; '.join(offers)}.")
        return asked if asked != "error" and rows.any() else None

    def record(
        self,
        repair: str,
        action: str,
        rows: Mask,
        *,
        policies: int = 0,
        claims: float = 0,
        amount: float = 0.0,
        exposure: float = 0.0,
    ) -> None:
        """Record the rows that a repair touched, and the change that it made to each total."""
        if not self.faults:  # with a fault the sums may be NaN, and no record is ever seen
            # Adding zero turns -0.0 into 0.0.
            changes = policies, int(claims), float(amount) + 0.0, float(exposure) + 0.0
            self.entries.append(Repair(repair, action, int(rows.sum()), *changes))

    def close(self) -> pd.DataFrame:
        """The record of the repairs, or else an error with every fault."""
        if len(self.faults) == 1:
            raise FreqSevError(self.faults[0])
        if self.faults:
            listed = "".join(f"\n- {fault}" for fault in self.faults)
            raise FreqSevError(f"The portfolio has {counted(len(self.faults), 'fault')}:{listed}")
        return pd.DataFrame(self.entries, columns=list(Repair.__annotations__)).set_index("repair")


@dataclass
class Ledger:
    """One entry a policy. ``paid`` counts the claims that have an amount."""

    index: pd.Index
    counts: Floats
    paid: Floats
    totals: Floats
    excess: Floats  # the part of the total that lies above the cap
    exposures: Floats
    kept: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.index), dtype=bool)

    def tidy(
        self, audit: Audit, frame: pd.DataFrame, repeats: Mask, gaps: Mapping[str, str]
    ) -> None:
        """Repair the repeated rows, the gaps in rating columns, and negative totals."""
        self._drop(audit, "duplicates", "drop", repeats)
        for name, action in sorted(gaps.items(), key=lambda item: item[1] != "drop"):
            rows = column(frame, name).isna().to_numpy() & self.kept
            if action == "drop":
                self._drop(audit, "missing_values", f"drop, for {name}", rows)
            elif rows.any():
                audit.record("missing_values", f"level, for {name}", rows)
        negative = (self.totals < 0) & self.kept
        if audit.repairs.negative_amounts == "drop":
            self._drop(audit, "negative_amounts", "drop", negative)
        elif negative.any():
            audit.record("negative_amounts", "zero", negative, amount=-self.totals[negative].sum())
            self.totals = np.where(negative, 0.0, self.totals)

    def reconcile(
        self, audit: Audit, count: str | None, amount: str | None, exposure: str | None
    ) -> None:
        """Make the repairs asked for and note the other faults, under these column names."""
        self._repair(
            audit, "zero_exposure", self.exposures == 0, f"The exposure {exposure!r} is zero"
        )
        self._repair(
            audit,
            "uncounted",
            self.paid > self.counts,
            f"{amount!r} has an amount with no claim counted in {count!r}",
        )
        self._repair(
            audit,
            "nil_claims",
            self.paid < self.counts,
            f"{count!r} counts a claim with no amount in {amount!r}",
        )
        capped = self.kept & (self.excess > 0)
        if capped.any():
            audit.record(
                "cap", f"{audit.repairs.cap:,.10g}", capped, amount=-self.excess[capped].sum()
            )

    def _drop(self, audit: Audit, repair: str, action: str, rows: Mask) -> None:
        if rows.any():
            self.kept &= ~rows
            audit.record(
                repair,
                action,
                rows,
                policies=-int(rows.sum()),
                claims=-self.counts[rows].sum(),
                amount=-self.totals[rows].sum(),
                exposure=-self.exposures[rows].sum(),
            )

    def _repair(self, audit: Audit, repair: str, rows: Mask, fault: str) -> None:
        rows = rows & self.kept
        action = audit.action(repair, self.index, rows, fault)
        if action == "drop":
            self._drop(audit, repair, action, rows)
        elif action == "recount":
            audit.record(repair, action, rows, claims=(self.paid - self.counts)[rows].sum())
            self.counts = np.where(rows, self.paid, self.counts)
        elif action == "keep":
            audit.record(repair, action, rows)
