"""Workers and progress bars, in processes that are not ordinary."""

import subprocess
import sys

import psutil
import pytest

import freqsev_gam as fs

PARENT = """
import sys
from freqsev_gam._parallel import run_tasks
sys.stderr = None
print(list(run_tasks(abs, [-1, -2], 2)), flush=True)
input()
"""


def test_workers_end_with_a_parent_that_is_killed():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", PARENT], text=True, **pipes) as parent:
        assert parent.stdout.readline() == "[1, 2]\n"
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        try:
            # The workers share the pipe, so it closes when the last of them has ended.
            assert parent.communicate(timeout=60)[0] == ""
        except subprocess.TimeoutExpired:
            for child in children:
                child.kill()
            raise
    assert len(children) >= 2


@pytest.mark.parametrize("progress", [None, True])
def test_a_bootstrap_needs_no_stderr(motor, monkeypatch, progress):
    models = [fs.fit_gam(f"claim_count ~ {x}", motor[:1000], "poisson") for x in ("1", "gender")]
    expected = fs.bootstrap_test(*models, n_boot=3).p_value
    monkeypatch.setattr(sys, "stderr", None)
    assert fs.bootstrap_test(*models, n_boot=3, progress=progress).p_value == expected
