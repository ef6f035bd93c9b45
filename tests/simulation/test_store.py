"""The results folder: resuming, damage, a full disk, rivals, and the stored format."""

import errno
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import freqsev_gam as fs
from freqsev_gam import simulation as sim
from freqsev_gam.simulation._plan import Shard
from freqsev_gam.simulation._store import Store, claim

DATA = Path(__file__).parent / "data"


@pytest.fixture
def copy(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "copy"))


def chunk_files(folder):
    return sorted((folder / "chunks").iterdir())


def test_a_finished_run_has_nothing_left_to_do(small, copy):
    assert sim.run(small, copy) == sim.Run(copy, n_computed=0, n_resumed=18, n_failed=0)


def flip_a_byte(content, other):
    return content[:30] + bytes([content[30] ^ 1]) + content[31:]


@pytest.mark.parametrize(
    "damage",
    [lambda own, _: own[: len(own) // 2], lambda *_: b"", flip_a_byte, lambda _, other: other],
    ids=["truncated", "empty", "one bit", "another chunk"],
)
def test_a_damaged_chunk_is_noticed_and_recomputed(small, finished, copy, summary_bytes, damage):
    other, victim = chunk_files(copy)[1:3]
    victim.write_bytes(damage(victim.read_bytes(), other.read_bytes()))
    with pytest.raises(fs.FreqSevError, match=r"lacks 1 chunk \(2\)"):
        sim.summarize(copy)
    assert sim.read_results(copy, partial=True)["beta_n"].nunique() == 5
    with pytest.warns(fs.FreqSevWarning, match="1 damaged chunk"):
        assert sim.run(small, copy).n_computed == 3
    assert summary_bytes(copy) == (finished / "summary.csv").read_bytes()


def test_a_full_disk_loses_no_finished_chunk(small, finished, tmp_path, summary_bytes, monkeypatch):
    def fsync(descriptor):
        if len(list(tmp_path.glob("chunks/[0-9]*.parquet"))) == 2:
            os.ftruncate(descriptor, 100)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(fs.FreqSevError, match="No space left.*finished chunks are safe"):
            sim.run(small, tmp_path)
    assert len(chunk_files(tmp_path)) == 2
    assert sim.run(small, tmp_path).n_resumed == 6
    assert summary_bytes(tmp_path) == (finished / "summary.csv").read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "its seed is 3, not 4"),
        ({"scenario": sim.Scenario(policies=201)}, "its policies is 200, not 201"),
    ],
)
def test_a_folder_with_another_study_is_refused(small, copy, change, message):
    with pytest.raises(fs.FreqSevError, match=f"holds another study: {message}"):
        sim.run(replace(small, **change), copy)


def test_an_edited_generator_is_another_study(tmp_path):
    def study(amount):
        def draw(*_):
            return {"x1": [1.0], "x2": [1.0], "count": [1], "average": [amount]}

        return sim.Study(scenario=sim.Scenario(generator=draw), iterations=1)

    sim.run(study(1.0), tmp_path)
    with pytest.raises(fs.FreqSevError, match="the generator or numpy has changed"):
        sim.run(study(2.0), tmp_path)


def test_folders_of_two_studies_are_not_merged(small, copy, tmp_path):
    with claim(tmp_path / "other", replace(small, k=7), Shard()):
        pass
    with pytest.raises(fs.FreqSevError, match="does not hold the study of.*its k is 7"):
        sim.summarize([copy, tmp_path / "other"])


def test_a_second_writer_is_refused_only_where_the_chunks_are_the_same(small, copy):
    with claim(copy, small, Shard(1, 2)):
        for shard in (None, "1/2", "3/4", "2/3"):
            with pytest.raises(fs.FreqSevError, match=r"Another run \(shard 1/2\)"):
                sim.run(small, copy, shard=shard)
        assert sim.run(small, copy, shard="2/2").n_resumed == 9
    assert sim.run(small, copy).n_resumed == 18


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:40], "is damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format": 3}), "Upgrade"),
    ],
)
def test_a_manifest_that_cannot_be_used_is_explained(small, copy, edit, message):
    path = copy / "manifest.json"
    path.write_text(edit(path.read_text()))
    with pytest.raises(fs.FreqSevError, match=message):
        sim.run(small, copy)


@pytest.mark.parametrize("name", ["results-format-1", "results-format-2", "lognormal-format-2"])
def test_stored_results_still_give_their_summary(tmp_path, name):
    stored = DATA / name
    sim.summarize(stored, out=tmp_path, figures=False)
    now, then = (pd.read_csv(folder / "summary.csv") for folder in (tmp_path, stored))
    pd.testing.assert_frame_equal(now, then, rtol=1e-7)


def test_a_format_1_folder_resumes_to_the_same_figures(tmp_path):
    stored = DATA / "results-format-1"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    (tmp_path / "chunks" / "000001.parquet").unlink()
    with pytest.warns(fs.FreqSevWarning, match="was begun by freqsev-gam 0.1"):
        done = sim.run(Store.open(stored).study, tmp_path)
    assert done.n_computed == done.n_resumed > 0
    assert (tmp_path / "manifest.json").read_bytes() == (stored / "manifest.json").read_bytes()
    sim.summarize(tmp_path, figures=False)
    now, then = (pd.read_csv(folder / "summary.csv") for folder in (tmp_path, stored))
    pd.testing.assert_frame_equal(now, then, rtol=1e-4, atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*was begun by")
@pytest.mark.parametrize(("file", "folder"), [("study", "results"), ("lognormal", "lognormal")])
def test_a_format_2_study_file_resumes_its_folder(tmp_path, file, folder):
    stored = DATA / f"{folder}-format-2"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    (tmp_path / "chunks" / "000000.parquet").unlink()
    assert sim.run(sim.read_study(DATA / f"{file}-format-2.toml"), tmp_path).n_computed == 2
    now, then = (sim.read_results(each)[["intercept", "edf"]] for each in (tmp_path, stored))
    pd.testing.assert_frame_equal(now, then, rtol=5e-3)
