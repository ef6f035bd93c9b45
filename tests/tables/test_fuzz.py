"""Seeded fuzzing of the table reader."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from fuzzing import EFFORT, damaged, outcome
from hypothesis import given, settings
from hypothesis import strategies as st
from tables.test_read_table import SAME, TABLE

import freqsev_gam as fs


def properties(examples):
    return settings(max_examples=examples * EFFORT, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file"


DIALECTS = st.tuples(
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)


def write(table, dialect, path):
    (delimiter, mark), newline, encoding = dialect
    text = table.to_csv(index=False, sep=delimiter, decimal=mark, lineterminator=newline)
    path.write_bytes(text.encode(encoding))


@properties(40)
@given(st.lists(st.floats(-1e14, 1e14), min_size=1, max_size=6), DIALECTS)
def test_numbers_survive_any_dialect_exactly(path, values, dialect):
    table = pd.DataFrame({"x": values, "half": 0.5, "town": "Malmö; Lund, Ystad"})
    write(table, dialect, path)
    pd.testing.assert_frame_equal(fs.read_table(path), table, check_exact=True)


@properties(40)
@given(st.lists(st.text("a0é\"',;|. =$", max_size=6), min_size=1, max_size=6), DIALECTS)
def test_text_survives_any_dialect(path, cells, dialect):
    table = pd.DataFrame({"level": [f"<{cell}>" for cell in cells], "n": 1, "half": 0.5})
    write(table, dialect, path)
    pd.testing.assert_frame_equal(outcome(lambda: fs.read_table(path)), table)


def test_a_damaged_table_is_read_or_refused(path):
    workbook = io.BytesIO()
    TABLE.to_excel(workbook, index=False)
    seeds = [
        content if isinstance(content, bytes) else content.encode() for content in SAME.values()
    ]
    seeds += [
        workbook.getvalue(),
        TABLE.to_parquet(),
        gzip.compress(TABLE.to_parquet(), mtime=0),
    ] * 2
    rng, outcomes = np.random.default_rng(EFFORT), set()
    for _ in range(250 * EFFORT):
        path.write_bytes(damaged(seeds[rng.integers(len(seeds))], rng))
        outcomes.add(outcome(lambda: len(fs.read_table(path)) > 0))
    assert outcomes == {True, "refused"}
