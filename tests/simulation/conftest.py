import pytest

from freqsev_gam import simulation as sim


@pytest.fixture(scope="session")
def small():
    """A study of six chunks, with a pooled bootstrap."""
    return sim.Study(
        scenario=sim.Scenario(policies=200),
        beta_n=[-0.1, -0.05, 0.0, 0.02, 0.05, 0.1],
        iterations=3,
        k=6,
        bootstrap="pooled",
        replicates=2,
        seed=3,
    )


@pytest.fixture(scope="session")
def summary_bytes():
    """Summarize some folders, and return the content of summary.csv."""

    def summarize(*folders):
        sim.summarize(folders, figures=False)
        return (folders[0] / "summary.csv").read_bytes()

    return summarize


@pytest.fixture(scope="session")
def finished(small, summary_bytes, tmp_path_factory):
    """The small study's folder, run by one worker and summarized. Copy it before any change."""
    folder = tmp_path_factory.mktemp("finished")
    sim.run(small, folder)
    summary_bytes(folder)
    return folder
