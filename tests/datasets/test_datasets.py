import hashlib
import http.server
import shutil
import threading
from functools import partial

import numpy as np
import pandas as pd
import pooch
import pytest
import rdata

import freqsev_gam as fs
from freqsev_gam.datasets import _public

TINY = pd.DataFrame({"numclaims": [0, 2], "exposure": [0.5, 1.0], "area": ["A", "C"]})


def test_the_motor_book_is_seeded_and_looks_real():
    cars = fs.datasets.synthetic_motor(20_000, seed=3)
    pd.testing.assert_frame_equal(cars, fs.datasets.synthetic_motor(20_000, seed=3))
    assert not cars.equals(fs.datasets.synthetic_motor(20_000, seed=4))
    assert 0.8 < (cars.claim_count == 0).mean() < 0.95
    assert 0.4 < (cars.exposure < 1).mean() < 0.7
    assert ((cars.claim_total > 0) == (cars.claim_count > 0)).all()


@pytest.mark.parametrize("beta_n", [fs.datasets.MOTOR_BETA_N, 0.3])
def test_the_motor_books_truth_is_the_mean_of_its_draws(beta_n):
    cars = fs.datasets.synthetic_motor(300_000, beta_n=beta_n, truth=True)
    for error in (cars.claim_count - cars.true_count, cars.claim_total - cars.true_loss):
        assert abs(error.mean()) < 3 * error.std() / np.sqrt(len(cars))


@pytest.mark.parametrize("bad", [{"n": 0}, {"n": 1.5}, {"seed": -1}, {"beta_n": float("nan")}])
def test_bad_motor_arguments(bad):
    with pytest.raises(fs.FreqSevError, match=next(iter(bad))):
        fs.datasets.synthetic_motor(**bad)


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A loopback server that stands in for the pinned source, with an empty cache beside it."""
    served = tmp_path / "served"
    served.mkdir()
    table = TINY.astype({"area": "category", "numclaims": "Int32"})
    rdata.write_rda(served / "dataCar.rda", {"dataCar": table})
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=served)
    server = http.server.HTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    digest = hashlib.sha256((served / "dataCar.rda").read_bytes()).hexdigest()
    monkeypatch.setattr(_public, "_SOURCE", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FREQSEV_DATA", raising=False)
    server.file, server.digest = served / "dataCar.rda", digest
    yield server
    server.shutdown()
    server.server_close()


def test_a_download_is_cached_and_a_damaged_cache_is_renewed(source, tmp_path, monkeypatch):
    monkeypatch.setitem(_public._SHA256, "dataCar", source.digest)
    pd.testing.assert_frame_equal(fs.datasets.load("dataCar"), TINY)
    (tmp_path / "cache" / "dataCar.rda").write_bytes(b"cut")
    pd.testing.assert_frame_equal(fs.datasets.load("dataCar"), TINY)
    source.file.unlink()
    pd.testing.assert_frame_equal(fs.datasets.load("datacar"), TINY)


def test_a_file_with_the_wrong_checksum_is_refused(source, tmp_path, monkeypatch):
    with pytest.raises(fs.FreqSevError, match="checksum"):
        fs.datasets.load("dataCar")
    assert not (tmp_path / "cache" / "dataCar.rda").exists()
    monkeypatch.setenv("FREQSEV_DATA", str(source.file.parent))
    with pytest.raises(fs.FreqSevError, match="served.*checksum"):
        fs.datasets.load("dataCar")


def test_offline_the_error_says_what_to_put_where(source):
    source.shutdown()
    source.server_close()
    with pytest.raises(fs.FreqSevError, match=r"dataOhlsson\.rda.*cache.*FREQSEV_DATA"):
        fs.datasets.load("dataOhlsson")


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(fs.FreqSevError, match="dataOhlsson"):
        fs.datasets.load("../cars")


@pytest.mark.parametrize(("name", "rows"), [("dataCar", 67_856), ("dataOhlsson", 64_548)])
def test_the_folders_csv_and_rda_agree(name, rows, source, real_file, tmp_path, monkeypatch):
    monkeypatch.setenv("FREQSEV_DATA", str(real_file(f"{name}.csv").parent))
    from_csv = fs.datasets.load(name)
    shutil.copy(real_file(f"{name}.rda"), tmp_path)
    monkeypatch.setenv("FREQSEV_DATA", str(tmp_path))
    assert len(from_csv) == rows
    pd.testing.assert_frame_equal(fs.datasets.load(name), from_csv)
