import copy
import pickle

import pytest
from model_file.model_kinds import answers, fitted

import freqsev_gam as fs
from freqsev_gam import _pickles


@pytest.mark.parametrize("kind", ["gamma", "dependent", "premium_tweedie"])
def test_another_versions_pickle_is_refused_before_its_classes_are_sought(kind, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_pickles, "__version__", "9.9")
        content = pickle.dumps(fitted(kind))
    moved = content.replace(b"._gam.", b"._old.").replace(b"._premium.", b"._retired.")
    with pytest.raises(fs.FreqSevError, match=r"made by freqsev_gam 9\.9.*fs\.save"):
        pickle.loads(moved)
    assert answers(copy.deepcopy(fitted(kind))).equals(answers(fitted(kind)))


@pytest.mark.parametrize(
    "place",
    [
        "_gam.model\nGAM",
        "_pricing.frequency_severity\nFrequencySeverity",
        "_pricing.comparison\nComparison",
    ],
)
def test_a_pickle_from_before_the_stamp_is_refused(place):
    start = b"\x80\x02cfreqsev_gam." + place.encode() + b"\n)\x81."  # an empty instance of it
    with pytest.raises(fs.FreqSevError, match=r"made by freqsev_gam 0\.1\.0"):
        pickle.loads(start)
