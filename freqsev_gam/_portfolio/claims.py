"""Finding each claim's policy, and repairing the claim table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, Mask
from .._columns import column, levels
from .._errors import FreqSevError, listing
from .ledger import Audit


def matched_claims(
    policies: pd.DataFrame,
    repeats: Mask,
    claims: pd.DataFrame,
    on: Sequence[str],
    amount: str,
    audit: Audit,
) -> tuple[Ints, Floats]:
    """The policy's position and the amount of each claim that the repairs leave."""
    found = _policy_of_each_claim(
        policies[~repeats] if repeats.any() else policies, claims, on, audit
    )
    amounts = audit.read_amounts(table_column(claims, amount, "claim"), "claim amount")
    kept = np.ones(len(claims), bool)

    def drop(repair: str, rows: Mask) -> None:
        if (rows := rows & kept).any():
            audit.record(repair, "drop", rows, claims=-rows.sum(), amount=-amounts[rows].sum())
            kept[rows] = False

    drop("duplicate_claims", audit.repeats("duplicate_claims", claims, "claim"))
    fault = f"The claim table has a claim with no policy under {', '.join(map(repr, on))}"
    audit.action("orphans", claims.index, (found < 0) & kept, fault)
    drop("orphans", found < 0)
    if audit.repairs.negative_amounts == "drop":
        drop("negative_amounts", amounts < 0)
    elif (negative := (amounts < 0) & kept).any():
        audit.record("negative_amounts", "zero", negative, amount=-amounts[negative].sum())
    return np.flatnonzero(~repeats)[found[kept]], np.maximum(amounts[kept], 0)


def _policy_of_each_claim(
    policies: pd.DataFrame, claims: pd.DataFrame, on: Sequence[str], audit: Audit
) -> Ints:
    """The position in ``policies`` of each claim's policy, or -1 where it has none.

    Keys match as the levels of a factor do, so 7, 7.0 and "7" are one key and "007" is another.
    """
    if not on:
        raise FreqSevError("on= must name the column, or columns, that identify a policy.")
    keys = [
        _shared_codes(table_column(policies, name, "policy"), table_column(claims, name, "claim"))
        for name in on
    ]
    policy_keys, claim_keys = (pd.MultiIndex.from_arrays(side) for side in zip(*keys, strict=True))
    audit.note(
        policies.index,
        policy_keys.duplicated(keep=False),
        f"The policy table repeats its key {listing(on)}",
        "A claim needs one policy row: add the column that tells them apart to on=.",
    )
    first = np.flatnonzero(~policy_keys.duplicated())
    found = policy_keys[first].get_indexer(claim_keys)
    if len(found) and (found < 0).all():
        raise FreqSevError(
            f"No claim matches a policy on {listing(on)}: the policies have "
            f"{listing(column(policies, on[0]), 3)} and the claims "
            f"{listing(column(claims, on[0]), 3)}. Write the key the same way in both tables."
        )
    return np.where(found < 0, -1, first[found])


def table_column(table: pd.DataFrame, name: str, kind: str) -> pd.Series:
    """A column, with an error that says which of the two tables lacks it."""
    try:
        return column(table, name)
    except FreqSevError as error:
        raise FreqSevError(f"In the {kind} table: {error}") from None


def _shared_codes(of_policies: pd.Series, of_claims: pd.Series) -> tuple[Ints, Ints]:
    """One numbering of a key's values for both tables; -1 is a claim's unknown or missing key."""
    if of_policies.dtype == of_claims.dtype == np.int64:  # quicker than by their labels
        policy_codes, values = pd.factorize(of_policies)
        return policy_codes, values.get_indexer(of_claims)
    policy_codes, labels = levels(of_policies)
    present = of_claims.notna().to_numpy()
    codes, claim_labels = levels(of_claims[present])
    claim_codes = np.full(len(of_claims), -1)
    claim_codes[present] = pd.Index(labels).get_indexer(claim_labels)[codes]
    return policy_codes, claim_codes
