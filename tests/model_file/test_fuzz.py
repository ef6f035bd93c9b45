"""Seeded fuzzing of the model loader."""

import copy
import json

import numpy as np
import pytest
from fuzzing import EFFORT, damaged, outcome
from model_file.model_kinds import KINDS, NEW, answers, fitted, write_signed

import freqsev_gam as fs

JUNK = [None, True, -1, 0, 3, 0.5, 1e308, 10**400, "", "x", "nan", "s(", [], [[]], [1.0], {}]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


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
