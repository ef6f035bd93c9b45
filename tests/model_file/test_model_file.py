import copy
import dataclasses
import json
import os
import pickle

import pandas as pd
import pytest
from model_file.model_kinds import (
    FIRST_KINDS,
    KINDS,
    NEWEST,
    STORE,
    answers,
    fitted,
    rows,
    write_signed,
)

import freqsev_gam as fs
from freqsev_gam._gam.regression import Regression
from freqsev_gam._model_file import format_2, schema, storage
from freqsev_gam._premium.pricer import Pricer


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def stored(kind, path):
    fs.save(fitted(kind), path)
    return json.loads(path.read_text())


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_or_unpickled_model_answers_identically(kind, path):
    model = fitted(kind)
    fs.save(model, path)
    content = path.read_bytes()
    json.loads(content, parse_constant=pytest.fail)  # NaN and Infinity are not JSON
    for again in (fs.load(path), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_frame_equal(answers(again), answers(model), check_exact=True)
        assert str(again.summary()) == str(model.summary())
        fs.save(again, path)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    "file",
    [STORE / kind for kind in FIRST_KINDS] + [NEWEST / kind for kind in KINDS],
    ids=lambda file: f"{file.parent.name}/{file.name}",
)
def test_a_stored_file_still_gives_its_answers(file):
    expected = pd.DataFrame(json.loads(file.with_suffix(".answers.json").read_text()))
    found = answers(fs.load(file.with_suffix(".json")))
    pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-7, atol=0)


@pytest.mark.parametrize("kind", FIRST_KINDS)
def test_a_format_1_file_survives_being_saved_in_the_newest_format(kind, path):
    old = fs.load(STORE / f"{kind}.json")
    fs.save(old, path)
    pd.testing.assert_frame_equal(answers(fs.load(path)), answers(old), check_exact=True)
    assert str(fs.load(path).summary()) == str(old.summary())


@pytest.mark.parametrize(
    ("kind", "name"), [("negbin", "theta"), ("zip", "zero_probability"), ("tweedie", "power")]
)
def test_a_parameters_variance_is_stored_in_its_own_units(kind, name, path):
    """Against the curvature of the REML criterion, in refits with the parameter held."""
    model = fitted(kind)
    best, exposure = getattr(model.family, name), "years" if kind == "negbin" else None
    below, at, above = (
        fs.fit_gam(
            model.formula, rows(), type(model.family)(best * x), exposure=exposure, sp=model.sp
        ).criterion
        for x in (0.99, 1, 1.01)
    )
    variance = (0.01 * best) ** 2 / (below - 2 * at + above)
    fs.save(fs.load(STORE / f"{kind}.json"), path)
    for document in (json.loads(path.read_text()), stored(kind, path)):
        found = document["model"]["estimates"]["parameter_variance"]
        assert found == pytest.approx(variance, rel=0.1)


def test_the_schema_covers_every_attribute():
    transient = {Regression: {"training", "notes"}}
    transient |= dict.fromkeys(Pricer.__subclasses__(), frozenset(["portfolio"]))
    records = [node for node in vars(format_2).values() if isinstance(node, schema.Record)]
    for record in [*records, *format_2._FAMILY.kinds.values()]:
        every = getattr(record.cls, "_fields", None) or [
            own.name for own in dataclasses.fields(record.cls)
        ]
        attributes = set(every) - transient.get(record.cls, set())
        attributes -= {"dispersion_model"} if record is format_2._DISPERSION_MODEL else set()
        assert {name for name, _ in record.fields.values()} == attributes, record.cls


def test_a_file_holds_no_rows(path):
    sizes = []
    for copies in (1, 20):
        fs.save(fs.fit_gam("n ~ s(x)", pd.concat([rows()] * copies), "poisson"), path)
        sizes.append(path.stat().st_size)
    assert sizes[1] < 1.1 * sizes[0]
    with pytest.raises(fs.FreqSevError, match="read from a file"):
        fs.load(path).residuals()


def test_a_file_may_be_reformatted(path):
    text = json.dumps(stored("dependent", path), indent=2, sort_keys=True, ensure_ascii=False)
    assert ".0,\n" in text
    text = text.replace(".0,\n", ",\n")  # as JavaScript writes whole numbers
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    pd.testing.assert_frame_equal(answers(fs.load(path)), answers(fitted("dependent")))


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    before = stored("zip", path)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(fs.FreqSevError, match="No space left"):
        fs.save(fitted("negbin"), path)
    assert json.loads(path.read_text()) == before
    assert list(path.parent.iterdir()) == [path]


def test_files_that_are_not_sound_models_are_refused(path):
    document = stored("zip", path)
    text, changed = path.read_text(), copy.deepcopy(document)
    changed["model"]["estimates"]["coefficients"][0] += 0.1
    cases = {
        text[:-40]: "is damaged",
        json.dumps(changed): "does not match its checksum",
        json.dumps(document | {"format_version": 3}): "format 3, which is newer.*Upgrade",
        json.dumps(document | {"format_version": "1"}): "format_version",
        text.replace('"edf"', '"fde"'): r"model\.estimates: missing or unknown 'edf', 'fde'",
        "[" * 100_000: "not a model file",
        "a,b\n1,2\n": "not a model file",
        "": "not a model file",
    }
    for content, message in cases.items():
        path.write_text(content)
        with pytest.raises(fs.FreqSevError, match=message):
            fs.load(path)
    path.write_bytes(pickle.dumps(fitted("zip")))
    with pytest.raises(fs.FreqSevError, match="not a model file"):
        fs.load(path)
    with pytest.raises(fs.FreqSevError, match="takes one fitted model"):
        fs.save(path, fitted("zip"))


def test_a_number_that_would_overflow_is_refused(path):
    document = stored("zip", path)
    document["model"]["estimates"]["covariance"][-1][-1] = 1e308
    write_signed(document, path)
    with pytest.raises(fs.FreqSevError, match="covariance: out of range"):
        fs.load(path)


def test_the_size_limit_holds_both_ways(path, monkeypatch):
    fs.save(fitted("zip"), path)
    monkeypatch.setattr(storage, "MOST_BYTES", path.stat().st_size - 1)
    with pytest.raises(fs.FreqSevError, match="limit"):
        fs.load(path)
    with pytest.raises(fs.FreqSevError, match="limit"):
        fs.save(fitted("zip"), path)


def test_an_expression_in_a_file_cannot_run(path):
    document, marker = stored("zip", path), path.with_name("ran")
    smooth = document["model"]["recipe"]["design"]["terms"][1]
    smooth["covariates"][0]["expression"] = f"x + open({str(marker)!r}, 'w')"
    write_signed(document, path)
    with pytest.raises(fs.FreqSevError, match="no function open"):
        fs.load(path)
    assert not marker.exists()
