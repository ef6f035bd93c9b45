"""The cache of compiled code saves time, and can do no harm."""

import sys
from types import ModuleType

import numba
import pytest
from numba.core import caching

CALLEE = "from freqsev_gam._compile import compiled\nSTEP = {}\n@compiled\ndef inner(x): return {}"
CALLER = "from callee import compiled, inner\n@compiled\ndef outer(x): return 2 * inner(x)"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Loads two files afresh, as a new process would. Gives outer(1), and if it was cached."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "caller.py").write_text(CALLER)

    def start(step=1, body="x + STEP"):
        (tmp_path / "callee.py").write_text(CALLEE.format(step, body))
        for name in ("callee", "caller"):
            path, module = tmp_path / f"{name}.py", ModuleType(name)
            monkeypatch.setitem(sys.modules, name, module)
            exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.outer(1), bool(module.outer.stats.cache_hits)

    return start


def test_an_edit_in_another_file_is_noticed(start):
    assert [start(), start()] == [(4, False), (4, True)]
    assert start(step=2) == (6, False)
    assert [start(2, "x - STEP"), start(2, "x - STEP")] == [(-2, False), (-2, True)]


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"), [("nbi", lambda _: b""), ("nbc", lambda x: x[:99]), ("nbc", flipped)]
)
def test_a_damaged_cache_is_replaced(start, tmp_path, suffix, damage):
    start()
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [(4, False), (4, True)]


def test_a_full_disk_stops_nothing(start, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert [start(), start()] == [(4, False), (4, False)]
