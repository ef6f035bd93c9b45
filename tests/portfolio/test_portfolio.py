import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import freqsev_gam as fs

ROLES = {"count": "n", "total": "paid", "exposure": "years"}
JOIN = {"on": "id", "amount": "cost", "count": "n", "exposure": "years"}


def policies(**changes):
    columns = {"n": [0, 1, 2, 0], "paid": [0.0, 100.0, 500.0, 0.0], "years": [1.0, 0.5, 1.0, 0.25]}
    return pd.DataFrame(columns | changes, index=list("wxyz"))


def test_totals_and_averages_describe_the_same_book():
    by_total = fs.Portfolio(policies(), **ROLES)
    by_average = fs.Portfolio(policies(mean=[np.nan, 100, 250, 0]), count="n", average="mean")
    assert by_total.totals.tolist() == by_average.totals.tolist() == [0, 100, 500, 0]
    assert by_average.exposures.tolist() == [1, 1, 1, 1]
    assert by_total.repairs.empty
    assert repr(by_total) == "Portfolio(4 rows, 3 claims, amount 600, exposure 2.8)"


def test_a_portfolio_is_frozen_and_pickles():
    frame = policies()
    book = fs.Portfolio(frame, **ROLES)
    frame["paid"] = 0.0
    assert book.data.paid.sum() == book.totals.sum() == 600
    with pytest.raises(dataclasses.FrozenInstanceError):
        book.count = "paid"
    with pytest.raises(ValueError, match="read-only"):
        book.counts[0] = 1
    assert pickle.loads(pickle.dumps(book)).totals.tolist() == book.totals.tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n": [0, None, 2, 0]}, r"'n' is missing in 1 row \(index 'x'\)"),
        ({"n": [-1, 1, 2, 0]}, r"'n' is negative in 1 row \(index 'w'\)"),
        ({"n": [0, 1.5, 2, 0]}, r"'n' is fractional in 1 row \(index 'x'\)"),
        ({"n": [0, "one", 2, 0]}, r"'n' must hold numbers, but has 'one' in 1 row"),
        ({"paid": [0, np.inf, 1, 0]}, r"'paid' is infinite in 1 row \(index 'x'\)"),
        ({"paid": [np.nan, 1, 1, 0]}, r"'paid' is missing in 1 row \(index 'w'\)"),
        ({"paid": [0, -5, 1, 0]}, r"'paid' is negative in 1 row \(index 'x'\)"),
        ({"paid": [7, 1, 1, 0]}, r"amount with no claim.*\(index 'w'\).*uncounted='recount'"),
        ({"paid": [0, 0, 0, 0]}, r"claim with no amount.*2 rows \(index 'x', 'y'\).*nil_claims"),
        ({"years": [1, 0, 1, 1]}, r"'years' is zero in 1 row \(index 'x'\).*zero_exposure='drop'"),
        ({"years": [1, 1, -1, 1]}, r"'years' is negative in 1 row \(index 'y'\)"),
    ],
)
def test_each_fault_names_its_column_and_rows(changes, message):
    with pytest.raises(fs.FreqSevError, match=message) as caught:
        fs.Portfolio(policies(**changes), **ROLES)
    assert "faults" not in str(caught.value)  # one cause gives one fault


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"total": None, "count": None}, "or both"),
        ({"average": "paid"}, "exactly one"),
        ({"exposure": "year"}, "Did you mean 'years'"),
        ({"exposure": "n"}, "both name 'n'"),
        ({"exposure": np.ones(4)}, "name of a column"),
        ({"nil_claims": "ignore"}, "'recount', 'keep', 'drop'"),
        ({"cap": -1}, "positive"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.Portfolio(policies(), **ROLES | changes)


FAULTY = policies(paid=[40.0, 0.0, 500.0, 0.0], years=[1.0, 0.5, 1.0, 0.0])


def test_all_faults_are_reported_at_once():
    with pytest.raises(fs.FreqSevError, match="(?s)4 faults.*fractional.*zero.*uncounted.*nil_cl"):
        fs.Portfolio(FAULTY.assign(n=[0, 1, 2.5, 0]), **ROLES)


def test_repairs_are_recorded_and_leave_the_input_alone():
    before = FAULTY.copy()
    book = fs.Portfolio(
        FAULTY, **ROLES, zero_exposure="drop", uncounted="recount", nil_claims="drop", cap=200
    )
    pd.testing.assert_frame_equal(FAULTY, before)
    assert book.data.index.tolist() == ["w", "y"]
    assert book.data.n.tolist() == book.counts.tolist() == [1, 2]
    assert book.data.paid.tolist() == book.totals.tolist() == [40, 400]
    assert book.repairs.reset_index().to_numpy().tolist() == [
        ["zero_exposure", "drop", 1, -1, 0, 0, 0],
        ["uncounted", "recount", 1, 0, 1, 0, 0],
        ["nil_claims", "drop", 1, -1, -1, 0, -0.5],
        ["cap", "200", 1, 0, 0, -100, 0],
    ]


def test_a_cap_on_averages_is_written_back_as_an_average():
    book = fs.Portfolio(policies(), count="n", average="paid", cap=300)
    assert book.data.paid.tolist() == [0, 100, 300, 0]
    assert book.totals.tolist() == [0, 100, 600, 0]


def test_a_total_passed_as_an_average_is_pointed_out():
    cars = fs.datasets.synthetic_motor(30_000)
    with pytest.warns(fs.FreqSevWarning, match="looks like a total.*total='claim_total'"):
        fs.Portfolio(cars, count="claim_count", average="claim_total")


@pytest.mark.parametrize("beta_n", [-0.25, 0, 0.1])
def test_a_true_average_is_not(beta_n):
    cars = fs.datasets.synthetic_motor(30_000, beta_n=beta_n)
    book = fs.Portfolio(
        cars.assign(mean=cars.claim_total / cars.claim_count), count="claim_count", average="mean"
    )
    np.testing.assert_allclose(book.totals, cars.claim_total)


def test_the_published_reading_of_datacar_is_pointed_out(real_file):
    with pytest.warns(fs.FreqSevWarning, match="looks like a total"):
        fs.Portfolio(
            fs.read_table(real_file("dataCar.csv")), count="numclaims", average="claimcst0"
        )


def test_a_split_is_a_seeded_partition_that_can_keep_groups_together():
    cars = fs.datasets.synthetic_motor(900).assign(holder=np.arange(900) % 300)
    book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    train, test = book.split(1 / 3, seed=1)
    assert (len(train), len(test)) == (600, 300)
    pd.testing.assert_frame_equal(pd.concat([train.data, test.data]).sort_index(), cars)
    assert test.totals.tolist() == test.data.claim_total.tolist()
    assert test.data.equals(book.split(1 / 3, seed=1)[1].data)
    assert not test.data.equals(book.split(1 / 3, seed=2)[1].data)
    train, test = book.split(1 / 3, seed=1, group="holder")
    assert len(test) == 300
    assert not set(train.data.holder) & set(test.data.holder)
    for size in (0, 1, 300, 1e-6):
        with pytest.raises(fs.FreqSevError, match="test_size"):
            book.split(size)


BOOK = pd.DataFrame({"id": [7, 8, 9, 10], "n": [2, 3, 0, 1], "years": [1, 1, 0.5, 1]})
CLAIMS = pd.DataFrame({"id": [8, 7, 99, 7, 9, 8], "cost": [10.0, 900, 55, 30, 70, 0]})


def test_a_join_reports_all_its_faults():
    with pytest.raises(fs.FreqSevError, match="(?s)3 faults.*orphans.*uncounted.*nil_claims"):
        fs.Portfolio.from_claims(BOOK, CLAIMS, **JOIN)


@pytest.mark.parametrize(
    ("nil_claims", "counts"), [("keep", [2, 3, 1, 1]), ("recount", [2, 1, 1, 0])]
)
def test_a_join_caps_each_claim_and_accounts_for_the_money(nil_claims, counts):
    book = fs.Portfolio.from_claims(
        BOOK, CLAIMS, **JOIN, orphans="drop", uncounted="recount", nil_claims=nil_claims, cap=500
    )
    assert book.data.n.tolist() == book.counts.tolist() == counts
    assert book.paid_counts.tolist() == [2, 1, 1, 0]
    assert book.data.cost.tolist() == book.totals.tolist() == [530, 10, 70, 0]
    assert CLAIMS.cost.sum() + book.repairs.amount.sum() == book.totals.sum()


def test_a_join_counts_the_claims_on_keys_of_any_type_or_number():
    panel = pd.DataFrame({"id": ["7", "7", "8"], "year": [2020, 2021, 2020]})
    claims = pd.DataFrame({"id": [7.0, 7.0, 8.0], "year": [2021, 2021, 2020], "cost": [1, 2, 4]})
    book = fs.Portfolio.from_claims(panel, claims, on=["id", "year"], amount="cost")
    assert book.data[["claim_count", "cost"]].to_numpy().tolist() == [[0, 0], [2, 3], [1, 4]]
    assert fs.Portfolio.from_claims(BOOK, claims[:0], on="id", amount="cost").counts.sum() == 0
    with pytest.raises(fs.FreqSevError, match="repeats its key 'id' in 2 rows"):
        fs.Portfolio.from_claims(panel, claims, on="id", amount="cost")


@pytest.mark.parametrize(
    ("book", "claims", "message"),
    [
        (BOOK, CLAIMS.assign(id="007"), "No claim matches"),
        (BOOK, CLAIMS.rename(columns={"id": "ID"}), "claim table.*Did you mean 'ID'"),
        (BOOK, CLAIMS.assign(id=[8, 7, 7, 7, 9, None]), r"no policy.*1 row \(index 5\)"),
        (BOOK, CLAIMS.assign(cost=[1, 2, 3, -4, 5, 6]), r"'cost' is negative in 1 row \(index 3"),
        (BOOK.assign(cost=1), CLAIMS, "would overwrite"),
    ],
)
def test_bad_joins(book, claims, message):
    with pytest.raises(fs.FreqSevError, match=message):
        fs.Portfolio.from_claims(book, claims, **JOIN)
