import pytest

import freqsev_gam as fs
from freqsev_gam import simulation


@pytest.mark.parametrize(
    "settings",
    ["iterations = 1000000000", "iterations = 2000000\nbeta_n = {from = 0, to = 0.1, count = 100}"],
)
def test_a_study_that_could_never_finish_is_read_but_not_started(settings, tmp_path):
    (tmp_path / "study.toml").write_text(settings)
    study = simulation.read_study(tmp_path / "study.toml")
    with pytest.raises(fs.FreqSevError, match="iterations=.*the limit is 100,000,000"):
        simulation.run(study, tmp_path / "results")
    assert not (tmp_path / "results").exists()
