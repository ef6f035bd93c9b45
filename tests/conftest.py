import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("FREQSEV_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def real_file():
    """The path of a public portfolio, by file name. Skips the test where the file is absent."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"{name} is not in the data folder; set FREQSEV_DATA to where it is")
        return DATA / name

    return find
