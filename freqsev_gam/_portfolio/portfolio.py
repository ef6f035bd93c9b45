"""A table of policies that says once, and checks, what its columns mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeVar

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, Mask
from .._columns import as_frame, column, has_column, levels, snapshot
from .._errors import FreqSevError, choice, counted, warn_of, whole_number
from .claims import policy_of_each_claim, table_column
from .ledger import Audit, Ledger, Repairs
from .slips import misread_amounts

Drop = Literal["error", "drop"]
Uncounted = Literal["error", "recount", "drop"]
Rows = Literal["policies", "cells"]
NilClaims = Literal["error", "recount", "keep", "drop"]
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
        The column with the number of claims.
    total, average
        Exactly one: the column with the sum of a row's claims, or with their mean. An average may
        be empty where there is no claim.
    exposure
        The column with the time at risk. Without it, every row counts as one unit.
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

    Attributes
    ----------
    data
        The table, changed only by the repairs. The one passed in is never changed.
    counts, paid_counts, totals, exposures
        Arrays in the order of ``data``. ``paid_counts`` leaves out the claims closed at nil.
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
    count: str
    total: str | None
    average: str | None
    exposure: str | None
    counts: Floats
    paid_counts: Floats
    totals: Floats
    exposures: Floats
    repairs: pd.DataFrame
    rows: str

    def __init__(
        self,
        data: object,
        *,
        count: str,
        total: str | None = None,
        average: str | None = None,
        exposure: str | None = None,
        zero_exposure: Drop = "error",
        uncounted: Uncounted = "error",
        nil_claims: NilClaims = "error",
        cap: float | None = None,
        rows: Rows = "policies",
    ) -> None:
        amount = average if total is None else total
        if amount is None or (total is not None and average is not None):
            raise FreqSevError(
                "Give exactly one of total= (the sum of a row's claims) and average= (their mean)."
            )
        frame = as_frame(data)
        _check_roles(frame, count=count, total=total, average=average, exposure=exposure)
        audit = Audit(Repairs(zero_exposure, uncounted, nil_claims, cap))
        counts = audit.read_counts(column(frame, count))
        if average is None:
            totals = audit.read(column(frame, amount), "total")
        else:
            averages = audit.read(column(frame, amount), "average", may_be_empty=~(counts > 0))
            totals = averages * np.maximum(counts, 1)
        paid = np.sign(totals) * np.maximum(counts, 1)
        excess = np.maximum(totals - (cap or np.inf) * np.maximum(counts, 1), 0)
        ledger = Ledger(
            frame.index, counts, paid, totals, excess, _exposures(frame, exposure, audit)
        )
        ledger.reconcile(audit, count, amount, exposure)
        self._name(count=count, total=total, average=average, exposure=exposure)
        self._settle(frame, ledger, audit, rows)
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
        _check_roles(frame, count=count, exposure=exposure)
        count_name = "claim_count" if count is None else count
        for new in [amount] if count is not None else [amount, count_name]:
            if has_column(frame, new):
                raise FreqSevError(
                    f"The policy table already has a column {new!r}, which the join would "
                    "overwrite. Rename it or drop it first."
                )
        audit = Audit(Repairs(zero_exposure, uncounted, nil_claims, cap, orphans))
        keys = [str(key) for key in on] if isinstance(on, list | tuple) else [str(on)]
        policy = policy_of_each_claim(frame, claim_rows, keys, audit)
        amounts = audit.read(table_column(claim_rows, amount, "claim"), "claim amount")
        lost = policy < 0
        fault = f"The claim table has a claim with no policy under {', '.join(map(repr, keys))}"
        if audit.action("orphans", claim_rows.index, lost, fault):
            audit.record("orphans", "drop", lost, claims=-lost.sum(), amount=-amounts[lost].sum())

        def by_policy(values: Floats) -> Floats:
            return np.bincount(policy[~lost], values[~lost], len(frame)).astype(float)

        ledger = Ledger(
            frame.index,
            counts=by_policy(np.ones(len(amounts)))
            if count is None
            else audit.read_counts(column(frame, count)),
            paid=by_policy(np.sign(amounts)),
            totals=by_policy(amounts),
            excess=by_policy(np.maximum(amounts - (cap or np.inf), 0)),
            exposures=_exposures(frame, exposure, audit),
        )
        ledger.reconcile(audit, count_name, amount, exposure)
        book = object.__new__(cls)
        book._name(count=count_name, total=amount, average=None, exposure=exposure)
        book._settle(frame, ledger, audit, rows)
        return book

    @property
    def amount(self) -> str:
        """The name of the column given as ``total`` or as ``average``."""
        return str(self.average if self.total is None else self.total)

    def split(
        self, test_size: float = 1 / 3, seed: int = 0, group: str | None = None
    ) -> tuple[Self, Self]:
        """A random training part and test part, each in the original order.

        Parameters
        ----------
        test_size
            The share held out: of the rows, or of the groups if ``group`` is given.
        seed
            Of the random choice.
        group
            A column, such as a policy number. A group's rows stay together.

        Returns
        -------
        train, test : Portfolio
            The two parts.
        """
        if not isinstance(test_size, Real) or not 0 < test_size < 1:
            raise FreqSevError(f"test_size={test_size!r} must be a share between 0 and 1.")
        seed = whole_number("seed", seed, 0)
        units = np.arange(len(self)) if group is None else levels(column(self.data, group))[0]
        n_units = int(units.max()) + 1
        n_test = round(test_size * n_units)
        if not 0 < n_test < n_units:
            raise FreqSevError(
                f"test_size={test_size:.3g} of {counted(n_units, 'group' if group else 'row')} "
                "leaves one part empty. Choose a share nearer to a half, or use more data."
            )
        held_out = np.random.default_rng(seed).permutation(n_units)[units] < n_test
        return subset(self, ~held_out), subset(self, held_out)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return f"Portfolio({describe_size(self)})"

    def _settle(self, frame: pd.DataFrame, ledger: Ledger, audit: Audit, rows: str) -> None:
        """Take the reconciled ledger's values, and write those that are new into the table."""
        repairs = audit.close()
        kept = ledger.kept
        if not kept.any():
            raise FreqSevError("The repairs leave no rows. Check the columns that were named.")
        changed: dict[str, Floats | Ints] = {}
        if "recount" in repairs["action"].tolist() or not has_column(frame, self.count):
            changed[self.count] = ledger.counts.astype(np.int64)
        if "cap" in repairs.index or not has_column(frame, self.amount):
            per = 1 if self.average is None else np.maximum(ledger.counts, 1)
            changed[self.amount] = ledger.totals / per
        data = snapshot(frame)
        for name, values in changed.items():
            data[column(frame, name).name if has_column(frame, name) else name] = values
        self._set(
            data=data if kept.all() else data.iloc[kept],
            counts=ledger.counts[kept],
            paid_counts=ledger.paid[kept],
            totals=ledger.totals[kept],
            exposures=ledger.exposures[kept],
            repairs=repairs,
            rows=choice("rows", rows, ("policies", "cells")),
        )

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
        counted(int(book.counts.sum()), "claim") + (f" ({nil:,} at nil)" if nil else ""),
        f"amount {book.totals.sum():,.0f}",
    ]
    if book.exposure is not None:
        parts.append(f"exposure {book.exposures.sum():,.1f}")
    return ", ".join(parts)


def subset(book: Book, rows: Mask | Ints) -> Book:
    """Some of the rows, by mask or position. The record of repairs stays the whole book's."""
    arrays = ("counts", "paid_counts", "totals", "exposures")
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


def _check_roles(frame: pd.DataFrame, **roles: str | None) -> None:
    """Each role that is given must name a column of its own."""
    if len(frame) == 0:
        raise FreqSevError("The portfolio has no rows.")
    taken: dict[object, str] = {}
    for role, name in roles.items():
        if name is None:
            continue
        if not isinstance(name, str | Integral):
            raise FreqSevError(f"{role}= takes the name of a column, not {type(name).__name__}.")
        other = taken.setdefault(column(frame, name).name, role)
        if other != role:
            raise FreqSevError(
                f"{other}= and {role}= both name {name!r}. Each needs its own column."
            )


def _exposures(frame: pd.DataFrame, name: str | None, audit: Audit) -> Floats:
    return np.ones(len(frame)) if name is None else audit.read(column(frame, name), "exposure")
