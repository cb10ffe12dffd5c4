import time

import pytest
from brainflow.board_shim import BrainFlowInputParams
from support import delivered, read_all

from rtbci import InputError
from rtbci.core.events import GAP, Event
from rtbci.sources.base import SourceOptions
from rtbci.sources.brainflow import BrainFlowSource, _Board
from rtbci.sources.opening import open_source
from rtbci.storage.reading import Reading


def is_held():
    return _Board(-1, BrainFlowInputParams()).is_prepared()


def test_loss_beyond_the_counter_is_counted(board_file):
    places = [*range(150), *range(450, 600)]
    settings = {"file": board_file(places), "master_board": "SYNTHETIC_BOARD"}
    with BrainFlowSource("playback", settings) as source:
        _, found, _, events = delivered(read_all(source))
    assert (found, events) == (places, [Event(0.6, GAP, 1.2)])


def test_markers_come_and_stamps_map_to_our_clock():
    with BrainFlowSource("-1", {}) as source:
        began = time.perf_counter()
        _Board(-1, BrainFlowInputParams()).insert_marker(7)
        chunks = read_all(source, 100)
        assert began < chunks[-1].stamps[-1] + source.clock_offset() < time.perf_counter() + 0.01
    assert [event.name for event in delivered(chunks)[3]] == ["7"]
    assert source.info.eeg_names[:3] == ("Fz", "C3", "Cz")


def test_the_board_is_released_on_every_way_out(rtbci, tmp_path):
    with pytest.raises(KeyError), open_source("brainflow:synthetic", SourceOptions()):
        with pytest.raises(InputError, match="already in use"):
            open_source("brainflow:synthetic", SourceOptions())
        assert is_held()
        raise KeyError
    assert not is_held()
    with pytest.raises(InputError, match="rename"):
        open_source("brainflow:synthetic", SourceOptions(reading=Reading(channels={"X": "Y"})))
    assert not is_held()
    (tmp_path / "file").touch()
    out = ("--out", tmp_path / "file/run.xdf")
    rtbci("record", "free", "--source", "brainflow:synthetic", *out).assert_refused("created")
    assert not is_held()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["brainflow:g.USBamp"], "usbamp8"),
        (["brainflow:cyten"], "cyton"),
        (["brainflow:playback"], "master_board"),
        (["brainflow:playback", "--connect", "master_board=cyton"], "file=PATH"),
        (["brainflow:synthetic", "--connect", "port=1"], "serial_port"),
        (["brainflow:synthetic", "--connect", "timeout=long"], "whole number"),
        (["brainflow:cyton", "--serial-port", "no-such-port"], "cannot be opened"),
    ],
)
def test_bad_choices_are_refused(rtbci, arguments, words):
    rtbci("record", "free", "--source", *arguments).assert_refused(words)
