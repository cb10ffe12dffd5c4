import numpy as np
import pytest
from support import stream_info

from rtbci.core.channels import standard_name
from rtbci.core.errors import InputError
from rtbci.core.events import BOUNDARY, GAP, Event
from rtbci.core.recording import Recording


@pytest.fixture
def recording():
    events = [Event(2, BOUNDARY), Event(5, GAP, 1), Event(5.5, "in gap"), Event(12, "late")]
    return Recording.from_samples(stream_info(["Cz"], 10), np.arange(100.0)[:, None], events)


def test_boundaries_cut_and_gaps_drop_their_filler(recording):
    assert [(s.start, s.stop) for s in recording.segments] == [(0, 20), (20, 50), (60, 100)]
    chunks = list(recording.chunks(25))
    assert [c.start for c in chunks if c.after_gap] == [20, 60]
    assert all(c.data[0, 0] == c.start for c in chunks)
    assert tuple(event for c in chunks for event in c.events) == recording.events


def test_cropping_keeps_times(recording):
    part = recording.cropped(4, 7)
    assert [(c.start, c.data[-1, 0]) for c in part.chunks()] == [(40, 49), (60, 69)]
    assert part.times_of("in gap") == [5.5]


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Fcz.", "FCz"),
        ("EEG FCz-Ref", "FCz"),
        ("fcz", "FCz"),
        ("T3", "T7"),
        ("EEG T6", "P8"),
        ("FP1", "Fp1"),
        ("Fpz-Cz", "Fpz-Cz"),
        ("A1", "A1"),
    ],
)
def test_spellings_of_an_electrode(label, name):
    assert standard_name(label) == name


def test_missing_channels_are_named():
    info = stream_info(["Cz", "T7"])
    assert info.indices(["t3", "cz"]) == [1, 0]
    with pytest.raises(InputError, match="lacks the channels Pz; it has Cz, T7"):
        info.indices(["Pz", "Cz"])
