"""However a study is run, summary.csv has the same bytes."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

import freqsev_gam as fs
from freqsev_gam import simulation as sim
from freqsev_gam.simulation import _plan

STUDY = """
beta_n = { from = -0.1, to = 0.1, count = 5 }
iterations = 2
k = 5
bootstrap = "pooled"
replicates = 2

[scenario]
policies = 200
generator = "fragile.py:draw"
"""

# The process that first reaches beta_n = 0 with FUSE set is killed, in the middle of a chunk.
GENERATOR = """
import os, signal
import numpy as np

def draw(policies, beta_n, policy_rng, claim_rng):
    fuse = os.environ.get("FUSE")
    if beta_n == 0 and fuse and not os.path.exists(fuse):
        os.mkdir(fuse)
        os.kill(os.getpid(), signal.SIGKILL)
    x1, x2 = policy_rng.uniform(size=(2, policies))
    count = policy_rng.poisson(2, policies)
    average = claim_rng.gamma(2, np.exp(x1 + np.sin(4 * x2) + beta_n * count)) * (count > 0)
    return {"x1": x1, "x2": x2, "count": count, "average": average}
"""

posix = pytest.mark.skipif(os.name != "posix", reason="SIGKILL is a POSIX signal")


@pytest.fixture(scope="module")
def fragile(tmp_path_factory, summary_bytes):
    """The study file, and its summary from an undisturbed run."""
    folder = tmp_path_factory.mktemp("fragile")
    (folder / "fragile.py").write_text(GENERATOR)
    (folder / "study.toml").write_text(STUDY)
    assert sim.run(sim.read_study(folder / "study.toml"), folder / "out").n_failed == 0
    return folder / "study.toml", summary_bytes(folder / "out")


def test_two_workers(small, finished, tmp_path, summary_bytes):
    sim.run(small, tmp_path, n_jobs=2)
    assert summary_bytes(tmp_path) == (finished / "summary.csv").read_bytes()


def test_shards_of_single_iterations_in_reverse(
    small, finished, tmp_path, summary_bytes, monkeypatch
):
    monkeypatch.setattr(_plan, "_ROWS_A_CHUNK", 1)
    done = [sim.run(small, tmp_path / f"{i}", shard=f"{i}/2").n_computed for i in (2, 1)]
    assert done == [9, 9]
    expected = (finished / "summary.csv").read_bytes()
    assert summary_bytes(tmp_path / "2", tmp_path / "1") == expected
    assert summary_bytes(tmp_path) == expected
    with pytest.raises(fs.FreqSevError, match="lacks 9 chunks.*other shards"):
        sim.summarize(tmp_path / "1")


@posix
def test_killed_and_resumed(fragile, tmp_path, summary_bytes):
    path, expected = fragile
    start = "from freqsev_gam._cli import main; main()"
    command = [sys.executable, "-c", start, "simulate", path, "--out", tmp_path / "out"]
    killed = subprocess.run(command, env=os.environ | {"FUSE": str(tmp_path / "fuse")})
    assert killed.returncode == -signal.SIGKILL
    resumed = sim.run(sim.read_study(path), tmp_path / "out")
    assert (resumed.n_resumed, resumed.n_computed) == (4, 6)
    assert summary_bytes(tmp_path / "out") == expected


@posix
def test_dask_with_a_worker_killed_midway(fragile, tmp_path, summary_bytes):
    distributed = pytest.importorskip("distributed")
    path, expected = fragile
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=0, **loopback))
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--nthreads=2", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        environment = os.environ | {"FUSE": str(tmp_path / "fuse")}
        workers = [
            stack.enter_context(subprocess.Popen(command, env=environment, cwd=tmp_path))
            for _ in range(2)
        ]
        for worker in workers:
            stack.callback(worker.kill)
        with distributed.Client(cluster, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        sim.run(sim.read_study(path), tmp_path / "out", scheduler=cluster.scheduler_address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert summary_bytes(tmp_path / "out") == expected


def test_a_scheduler_that_does_not_answer_is_named(small, tmp_path):
    # Its defaults must be loaded first, or undoing the setting below would remove them too.
    pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(fs.FreqSevError, match=f"No Dask scheduler answers at {address}"):
            sim.run(small, tmp_path, scheduler=address)


@pytest.mark.parametrize("shard", ["0/2", "3/2", "1", "a/b"])
def test_a_bad_shard_is_refused(small, tmp_path, shard):
    with pytest.raises(fs.FreqSevError, match="must be I/N"):
        sim.run(small, tmp_path, shard=shard)
