"""A table of policies that says once, and checks, what its columns mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeVar

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, Mask
from .._columns import as_frame, column, has_column, snapshot
from .._errors import FreqSevError, choice, counted, warn_of
from .arguments import check_outcomes, check_roles, not_at_default, read_outcomes
from .claims import matched_claims
from .cover import Cover
from .ledger import Audit, Ledger, MissingValues, Repairs
from .record import BookRecord
from .slips import misread_amounts
from .splits import at_random, from_then_on

Drop = Literal["error", "drop"]
Uncounted = Literal["error", "recount", "drop"]
Rows = Literal["policies", "cells"]
NilClaims = Literal["error", "recount", "keep", "drop"]
NegativeAmounts = Literal["error", "zero", "drop"]
Duplicates = Literal["keep", "drop", "error"]
Book = TypeVar("Book", bound="Portfolio")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Portfolio:
    """Policies with their claim count, claim amount and exposure.

    A fault with no repair asked for is an error, which lists all of them.

    Parameters
    ----------
    data
        One row a policy, or a policy and period.
    count
        The column with the number of claims. Without it, the book takes Tweedie models only.
    total, average
        The column with the sum of a row's claims, or with their mean. An average may be empty
        where there is no claim. With neither, the book takes frequency models only.
    exposure, exposure_unit
        The column with the time at risk. Without it, every row counts as one unit. If it is in
        ``"days"``, ``"weeks"`` or ``"months"``, say so, and the rates will be yearly.
    start, end, end_inclusive, dayfirst
        In place of ``exposure``, the columns with the dates of the cover; whether the last day is
        covered too; and, for every date in the book, the order of day and month if none shows it.
    zero_exposure
        ``"drop"`` leaves out the rows with no exposure, and their claims.
    uncounted
        For an amount with no claim: ``"recount"`` counts it as one claim, ``"drop"`` leaves the
        row out.
    nil_claims
        For a claim with no amount: ``"recount"`` takes it off the count, ``"drop"`` leaves the row
        out, and ``"keep"`` counts it as closed at nil, so that it adds to the frequency and not to
        the premium.
    cap
        The most that one claim can cost. Only totals are known here, so it limits each row's
        average claim; ``from_claims`` caps claim by claim.
    rows
        ``"cells"`` says that each row sums the policies of one rating cell. Its count then shows
        the cell's size, so claim size is modelled as independent of it.
    missing_values
        For gaps in rating columns: ``"level"`` gives those rows a rate of their own, in numbers
        too, and ``"drop"`` leaves them out. Either holds for every other column of the table; a
        dict such as ``{"age": "level"}`` holds for some.
    negative_amounts
        ``"zero"`` takes them as zero, and ``"drop"`` leaves those rows out.
    duplicates
        For rows that are the same in every column: ``"drop"`` keeps the first, and ``"error"``
        refuses them.

    Attributes
    ----------
    data
        The table, changed only by the repairs. The one passed in is never changed.
    counts, paid_counts, totals, exposures
        Arrays in the order of ``data``. ``paid_counts`` leaves out the claims closed at nil. With
        no count column, a row with a loss has one claim. With no amounts, a claim costs 1.
    uncapped_totals
        The totals before any cap.
    record
        What a model remembers of the book, a ``BookRecord``.
    repairs
        One row for each repair made: its action, the rows that it touched, and the change in the
        number of policies, the number of claims, the amount and the exposure.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> [len(part) for part in book.split()]
    [2000, 1000]
    """

    data: pd.DataFrame
    count: str | None
    total: str | None
    average: str | None
    exposure: str | None
    counts: Floats
    paid_counts: Floats
    totals: Floats
    uncapped_totals: Floats
    exposures: Floats
    repairs: pd.DataFrame
    rows: str
    _whole: BookRecord

    def __init__(
        self,
        data: object,
        *,
        count: str | None = None,
        total: str | None = None,
        average: str | None = None,
        exposure: str | None = None,
        zero_exposure: Drop = "error",
        uncounted: Uncounted = "error",
        nil_claims: NilClaims = "error",
        cap: float | None = None,
        rows: Rows = "policies",
        missing_values: MissingValues = "error",
        negative_amounts: NegativeAmounts = "error",
        duplicates: Duplicates = "keep",
        exposure_unit: str = "years",
        start: str | None = None,
        end: str | None = None,
        end_inclusive: bool = False,
        dayfirst: bool | None = None,
    ) -> None:
        frame, amount = as_frame(data), average if total is None else total
        check_outcomes(count, total, average, cap)
        roles = {"count": count, "total": total, "average": average}
        check_roles(frame, **roles, exposure=exposure, start=start, end=end)
        cover = Cover(exposure, exposure_unit, start, end, dayfirst, end_inclusive)
        audit = Audit(
            Repairs(
                zero_exposure,
                uncounted,
                nil_claims,
                cap,
                missing_values,
                negative_amounts,
                duplicates,
            )
        )
        counts, totals = read_outcomes(frame, count, total, average, audit)
        paid = np.sign(np.maximum(totals, 0)) * np.maximum(counts, 1)
        excess = np.maximum(totals - (cap or np.inf) * np.maximum(counts, 1), 0)
        time, exposures = cover.read(frame, audit)
        ledger = Ledger(frame.index, counts, paid, totals, excess, exposures)
        self._name(**roles, exposure=time)
        repeats = audit.repeats("duplicates", frame, "policy")
        self._settle(frame, ledger, audit, cover, repeats, roles | {"rows": rows})
        if count is not None and amount is not None:
            warn_of(misread_amounts(amount, average is None, self.paid_counts, self.totals))

    @classmethod
    def from_claims(
        cls,
        policies: object,
        claims: object,
        *,
        on: str | Sequence[str],
        amount: str,
        count: str | None = None,
        exposure: str | None = None,
        orphans: Drop = "error",
        zero_exposure: Drop = "error",
        uncounted: Uncounted = "error",
        nil_claims: NilClaims = "error",
        cap: float | None = None,
        rows: Rows = "policies",
        missing_values: MissingValues = "error",
        negative_amounts: NegativeAmounts = "error",
        duplicates: Duplicates = "keep",
        duplicate_claims: Duplicates = "keep",
        exposure_unit: str = "years",
        start: str | None = None,
        end: str | None = None,
        end_inclusive: bool = False,
        dayfirst: bool | None = None,
    ) -> Self:
        """Join a table with one row a claim to a table with one row a policy.

        Parameters
        ----------
        policies, claims
            The two data frames.
        on
            The column, or columns, that identify a policy in both tables.
        amount
            The claim table's column of amounts. Each policy's total takes the same name.
        count
            The policy table's own claim count, to be reconciled with the claim table. Without it
            the claim rows are counted, into a new column ``claim_count``.
        orphans
            ``"drop"`` leaves out the claims that match no policy.
        exposure, zero_exposure, uncounted, nil_claims, cap, rows
            As for ``Portfolio``. A nil claim is one that is counted, and has no row in the claim
            table or an amount of zero. The cap applies to each claim.
        missing_values, duplicates, exposure_unit, start, end, end_inclusive, dayfirst
            As for ``Portfolio``, in the policy table.
        negative_amounts, duplicate_claims
            As ``negative_amounts`` and ``duplicates`` are for ``Portfolio``, in the claim table.

        Returns
        -------
        Portfolio
            The policies, each with its claim count and its total.

        Examples
        --------
        >>> policies = {"id": [1, 2, 3]}
        >>> claims = {"id": [1, 1, 3], "paid": [200, 300, 900]}
        >>> fs.Portfolio.from_claims(policies, claims, on="id", amount="paid").totals.tolist()
        [500.0, 0.0, 900.0]
        """
        frame, claim_rows = as_frame(policies), as_frame(claims)
        check_roles(frame, count=count, exposure=exposure, start=start, end=end)
        count_name = "claim_count" if count is None else count
        for new in [amount] if count is not None else [amount, count_name]:
            if has_column(frame, new):
                raise FreqSevError(
                    f"The policy table already has a column {new!r}, which the join would "
                    "overwrite. Rename it or drop it first."
                )
        cover = Cover(exposure, exposure_unit, start, end, dayfirst, end_inclusive)
        of_policies = zero_exposure, uncounted, nil_claims, cap, missing_values, negative_amounts
        audit = Audit(Repairs(*of_policies, duplicates, orphans, duplicate_claims))
        keys = [str(key) for key in on] if isinstance(on, list | tuple) else [str(on)]
        repeats = audit.repeats("duplicates", frame, "policy")
        policy, amounts = matched_claims(frame, repeats, claim_rows, keys, amount, audit)

        def by_policy(values: Floats) -> Floats:
            return np.bincount(policy, values, len(frame)).astype(float)

        time, exposures = cover.read(frame, audit)
        ledger = Ledger(
            frame.index,
            counts=by_policy(np.ones(len(amounts)))
            if count is None
            else audit.read_counts(column(frame, count)),
            paid=by_policy(np.sign(amounts)),
            totals=by_policy(amounts),
            excess=by_policy(np.maximum(amounts - (cap or np.inf), 0)),
            exposures=exposures,
        )
        book = object.__new__(cls)
        book._name(count=count_name, total=amount, average=None, exposure=time)
        options = {"count": count, "on": keys, "amount": amount, "rows": rows}
        book._settle(frame, ledger, audit, cover, repeats, options, claim_rows)
        return book

    @property
    def amount(self) -> str | None:
        """The name of the column given as ``total`` or as ``average``."""
        return self.average if self.total is None else self.total

    @property
    def record(self) -> BookRecord:
        """What a model remembers of the book."""
        has_amounts = self.amount is not None
        return replace(
            self._whole,
            rows=len(self),
            exposure=float(self.exposures.sum()),
            claims=None if self.count is None else int(self.counts.sum()),
            losses=float(self.totals.sum()) if has_amounts else None,
            uncapped_losses=float(self.uncapped_totals.sum()) if has_amounts else None,
        )

    def split(
        self,
        test_size: float = 1 / 3,
        seed: int = 0,
        group: str | None = None,
        *,
        by: str | None = None,
        at: object = None,
    ) -> tuple[Self, Self]:
        """A training part and a test part, at random or in time, each in the original order.

        Parameters
        ----------
        test_size
            The share held out: of the rows, or of the groups if ``group`` is given.
        seed
            Of the random choice.
        group
            A column, such as a policy number. A group's rows stay together.
        by, at
            In place of those three, a column of years or dates, and the first that is held out.

        Returns
        -------
        train, test : Portfolio
            The two parts.
        """
        held_out = held_out_rows(self, test_size, seed, group, by, at)
        return subset(self, ~held_out), subset(self, held_out)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return f"Portfolio({describe_size(self)})"

    def _settle(
        self,
        frame: pd.DataFrame,
        ledger: Ledger,
        audit: Audit,
        cover: Cover,
        repeats: Mask,
        options: dict[str, Any],
        *other_tables: pd.DataFrame,
    ) -> None:
        """Reconcile the ledger and take its values. ``options`` are the rest of what was asked."""
        rows = options["rows"] = choice("rows", options["rows"], ("policies", "cells"))
        named = self.count, self.amount, cover.exposure, cover.start, cover.end
        roles = [str(name) for name in named if name is not None]
        ledger.tidy(audit, frame, repeats, audit.repairs.for_gaps(frame, roles))
        ledger.reconcile(audit, self.count, self.amount, self.exposure)
        if self.amount is None:
            audit.entries = [entry._replace(amount=0.0) for entry in audit.entries]
        repairs, kept = audit.close(), ledger.kept
        if not kept.any():
            raise FreqSevError("The repairs leave no rows. Check the columns that were named.")
        data, size = self._with_repairs(frame, ledger, repairs), int(kept.sum())
        files = [str(x.attrs["source"]) for x in (frame, *other_tables) if "source" in x.attrs]
        source = " and ".join(dict.fromkeys(files)) or None
        asked = not_at_default(options | vars(cover) | vars(audit.repairs), self.from_claims)
        cap, entries = audit.repairs.cap, tuple(audit.entries)
        self._set(
            data=data if kept.all() else data.iloc[kept],
            counts=ledger.counts[kept],
            paid_counts=ledger.paid[kept],
            totals=(ledger.totals - ledger.excess)[kept],
            uncapped_totals=ledger.totals[kept],
            exposures=ledger.exposures[kept],
            repairs=repairs,
            rows=rows,
            _whole=BookRecord(source, size, size, 0.0, None, None, cap, None, entries, asked),
        )

    def _with_repairs(
        self, frame: pd.DataFrame, ledger: Ledger, made: pd.DataFrame
    ) -> pd.DataFrame:
        """The table with the counts and amounts that are new."""
        changed: dict[str, Floats | Ints] = {}
        count, amount, actions = self.count, self.amount, made["action"].tolist()
        if count is not None and ("recount" in actions or not has_column(frame, count)):
            changed[count] = ledger.counts.astype(np.int64)
        is_altered = "cap" in made.index or "zero" in actions
        if amount is not None and (is_altered or not has_column(frame, amount)):
            per = 1 if self.average is None else np.maximum(ledger.counts, 1)
            changed[amount] = (ledger.totals - ledger.excess) / per
        data = snapshot(frame)
        for name, values in changed.items():
            data[column(frame, name).name if has_column(frame, name) else name] = values
        return data

    def _name(self, **roles: str | None) -> None:
        """Names are kept as text: elsewhere ``exposure=2`` would be a number, not a column."""
        self._set(**{role: None if name is None else str(name) for role, name in roles.items()})

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)


def describe_size(book: Portfolio) -> str:
    nil = int(book.counts.sum() - book.paid_counts.sum())
    parts = [
        counted(len(book), "cell" if book.rows == "cells" else "row"),
    ]
    if book.count is not None:
        parts.append(counted(int(book.counts.sum()), "claim") + f" ({nil:,} at nil)" * bool(nil))
    if book.amount is not None:
        parts.append(f"amount {book.totals.sum():,.0f}")
    if book.exposure is not None:
        parts.append(f"exposure {book.exposures.sum():,.1f}")
    return ", ".join(parts)


def held_out_rows(
    book: Portfolio, test_size: float, seed: int, group: str | None, by: str | None, at: object
) -> Mask:
    """The test part of ``Portfolio.split``."""
    if by is None and at is None:
        return at_random(book.data, test_size, seed, group)
    if (test_size, seed, group) != (1 / 3, 0, None):
        raise FreqSevError("by= and at= replace the random split. Leave out its options.")
    return from_then_on(book.data, by, at, stated_day_order(book))


def subset(book: Book, rows: Mask | Ints) -> Book:
    """Some of the rows, by mask or position. The record of repairs stays the whole book's."""
    arrays = ("counts", "paid_counts", "totals", "uncapped_totals", "exposures")
    part = object.__new__(type(book))
    part._set(**vars(book))
    part._set(data=book.data.iloc[rows], **{name: getattr(book, name)[rows] for name in arrays})
    return part


def check_portfolio(name: str, value: object) -> None:
    if not isinstance(value, Portfolio):
        raise FreqSevError(
            f"{name} must be a Portfolio, not {type(value).__name__}. Say what the columns mean "
            "first: Portfolio(data, count=..., total=..., exposure=...)."
        )


def stated_day_order(book: Portfolio) -> bool | None:
    asked = book._whole.options.get("dayfirst")
    return None if asked is None else bool(asked)


def levelled_columns(book: Portfolio) -> list[str]:
    """Those whose gaps are to be a level of their own."""
    asked = book._whole.options.get("missing_values")
    if isinstance(asked, Mapping):
        return [name for name, action in asked.items() if action == "level"]
    return list(map(str, book.data.columns)) if asked == "level" else []
