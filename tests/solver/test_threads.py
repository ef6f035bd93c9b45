"""A large fit on several threads."""

import threading

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import freqsev_gam as fs
from freqsev_gam import _threads
from freqsev_gam._design import smooth


@pytest.fixture(scope="module")
def book():
    n, rng = 140_000, np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.integers(18, 80, n), "value": rng.integers(1, 60, n) / 7})
    rows = rows.assign(zone=rng.choice([*"abcd"], n), x=rng.random(n))
    mean = np.exp(np.sin(rows.age / 20) * rows.value / 9 + rows.x**2 - 2)
    return rows.assign(n=rng.poisson(mean), size=rng.gamma(2, mean))


def blas_threads():
    return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        if blas_threads() != {2}:
            pytest.skip("BLAS cannot have two threads here")
        yield


@pytest.mark.parametrize(("y", "family"), [("n", "poisson"), ("size", "gamma")])
def test_the_bits_are_those_of_one_thread(book, two_threads, y, family):
    def fit():
        model = fs.fit_gam(f"{y} ~ zone + te(age, value) + s(x)", book, family)
        return [*model.all_coef, *model.vcov().to_numpy().ravel(), model.aic, model.scale]

    shared = fit()
    assert blas_threads() == {2}
    with threadpool_limits(1):
        assert fit() == shared


def test_work_is_shared_only_where_blas_may_be(two_threads):
    meeting = threading.Barrier(2, timeout=30)
    with _threads.on_threads(10**6):
        assert sorted(_threads.each(lambda _: meeting.wait(), range(2))) == [0, 1]
        assert _threads.each(lambda j: _threads.each(abs, [-j, j]), range(3))[2] == [2, 2]
    with _threads.one_thread(), _threads.on_threads(10**6):
        assert set(_threads.each(lambda _: threading.get_ident(), range(99))) == {
            threading.get_ident()
        }


def test_a_fault_in_a_large_book_is_named_and_gives_the_threads_back(book, two_threads):
    with pytest.raises(fs.FreqSevError, match=r"'x' is missing in 1 row \(index 7\)"):
        fs.fit_gam("n ~ zone + s(x)", book.assign(x=book.x.mask(book.index == 7)), "poisson")
    assert blas_threads() == {2}


def test_a_table_of_cells_gives_the_fit_of_the_rows(book, monkeypatch):
    def fit():
        formula = "n ~ x + s(age) + ti(age, value) + te(value, x_band, k=4)"
        rows = book[:40_000].assign(x_band=book.x.round(1))
        model = fs.fit_gam(formula, rows, "poisson", cluster=rows.index // 3)
        return model.predict_interval(rows)

    tabled = fit()
    monkeypatch.setattr(smooth, "_cells", lambda *_: None)
    pd.testing.assert_frame_equal(tabled, fit(), rtol=1e-6)
