"""A new process: what it loads, and what it does where no compiled code can be cached."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import freqsev_gam as fs


def printed(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def test_the_import_loads_nothing_heavy():
    loaded = printed("import sys, freqsev_gam; print(*sys.modules)").split()
    assert not {"numba", "pandas", "scipy", "matplotlib"} & set(loaded)


def test_loops_compile_where_nothing_can_be_written(tmp_path):
    """A file in the place of each cache folder stops even root from writing there."""
    copy = tmp_path / "freqsev_gam"
    shutil.copytree(Path(fs.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in (copy / "_families" / "__pycache__", tmp_path / "home"):
        blocked.touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    code = "from freqsev_gam._families import row_loops as m; print(m.exp(0.0), m.__file__)"
    value, file = printed(code, cwd=tmp_path, env=os.environ | places).strip().split(" ", 1)
    assert (float(value), Path(file).is_relative_to(copy)) == (1.0, True)
    assert not list(tmp_path.rglob("*.nbc"))
