"""Seeded fuzzing of the table reader and the model loader.

For a longer run, set FREQSEV_FUZZ to a whole number. It multiplies the rounds and changes the seed.
"""

import contextlib
import copy
import gzip
import io
import json
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input.model_kinds import KINDS, NEW, answers, fitted, write_signed
from input.test_read_table import SAME, TABLE

import freqsev_gam as fs

EFFORT = int(os.environ.get("FREQSEV_FUZZ", "1"))
PIECES = [
    *(bytes([byte]) for byte in b'",;|\t\n\r .-e0(%$\0\xff\x81'),
    *(b"", b"NA", b"1e999", b"inf", b"9" * 25, b"\n\n", b"Total", b"sep=", "\ufeff".encode()),
]
JUNK = [None, True, -1, 0, 3, 0.5, 1e308, 10**400, "", "x", "nan", "s(", [], [[]], [1.0], {}]


def properties(examples):
    return settings(max_examples=examples * EFFORT, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file"


def outcome(action):
    """What the action gives, or "refused". Any error but ours fails the test."""
    with warnings.catch_warnings(), contextlib.suppress(fs.FreqSevError):
        warnings.simplefilter("ignore")
        return action()
    return "refused"


def damaged(content, rng):
    content = bytearray(content)
    for at in rng.integers(len(content), size=rng.integers(1, 5)):
        content[at : at + rng.integers(4)] = PIECES[rng.integers(len(PIECES))]
    return bytes(content)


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


def test_a_damaged_model_is_refused_or_unchanged(path):
    fs.save(fitted("zip"), path)
    content, expected = path.read_bytes(), answers(fitted("zip"))
    rng = np.random.default_rng(EFFORT)
    for _ in range(100 * EFFORT):
        path.write_bytes(damaged(content, rng))
        assert outcome(lambda: answers(fs.load(path)).equals(expected)) in (True, "refused")


def places(node):
    """Each container in a document with each of its keys; of a list, only the ends."""
    keys = list(node) if isinstance(node, dict) else sorted({0, len(node) - 1}) if node else []
    for key in keys:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def edited(document, rng):
    document = copy.deepcopy(document)
    found = list(places(document["model"]))
    (node, key), (other, other_key) = (found[i] for i in rng.integers(len(found), size=2))
    match rng.integers(5):
        case 0:
            del node[key]
        case 1 if isinstance(node, list):
            node.append(node[key])
        case 2:
            node[key] = copy.deepcopy(other[other_key])
        case 3:  # a value of the right type gets past the schema more often
            alike = [own[at] for own, at in found if type(own[at]) is type(node[key])]
            node[key] = copy.deepcopy(alike[rng.integers(len(alike))])
        case _:
            node[key] = JUNK[rng.integers(len(JUNK))]
    return document


@pytest.mark.parametrize("kind", KINDS)
def test_an_edited_model_is_refused_or_works(kind, path):
    def use():
        model = fs.load(path)
        assert str(model.summary())
        return len(answers(model))

    fs.save(fitted(kind), path)
    original = json.loads(path.read_text())
    rng, outcomes = np.random.default_rng(EFFORT), set()
    for _ in range(20 * EFFORT):
        write_signed(edited(original, rng), path)
        outcomes.add(outcome(use))
    assert outcomes == {len(NEW), "refused"}
