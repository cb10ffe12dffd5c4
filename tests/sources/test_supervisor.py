"""The watchdog, against scripted connections and a clock that the test turns."""

from dataclasses import replace

import numpy as np
import pytest
from support import FIXTURES, stream_info

import rtbci
from rtbci.core.decisions import Hold
from rtbci.core.events import GAP, STALE, Event
from rtbci.core.stream import Chunk
from rtbci.engine.archive import Destination
from rtbci.engine.loop import Engine
from rtbci.sources.base import Source
from rtbci.sources.supervisor import Supervised

SIGNAL = rtbci.simulate_recording(60, sitting=3)
LOST = "lost"


class Scripted(Source):
    """Each step of the script is a chunk, seconds of silence, or the loss of the connection."""

    def __init__(self, clock, script, info):
        self.info, self.announced, self.is_closed = info, [], False
        self._clock, self._script, self._began = clock, iter(script), None

    def read(self, timeout=0.1):
        step = next(self._script, None)
        self.has_finished = step is None
        if step is None or step is LOST:
            return None
        if not isinstance(step, Chunk):
            self._clock[0] += step
            return Chunk(np.empty((0, len(self.info.channels))), 0)
        # A backlog comes at once, and then samples come as they are taken.
        self._began = self._clock[0] if self._began is None else self._began
        self._clock[0] = max(self._clock[0], self._began + step.stop / self.info.rate)
        return step

    def announce(self, event):
        self.announced.append(event)

    def close(self):
        self.is_closed = True


def supervised(*scripts, infos=(SIGNAL.info,) * 3):
    clock = [0.0]
    sources = [Scripted(clock, *each) for each in zip(scripts, infos, strict=False)]
    coming = iter(sources)
    return Supervised(lambda _identity: next(coming), lambda: clock[0]), sources


def seconds(start, stop):
    return list(SIGNAL.cropped(start, stop).chunks(64))


def run(source, **options):
    model = rtbci.Profile("lfasd", FIXTURES / "format-1").load("switch").model
    with Engine(source, model.decoder, clock=source._clock, **options) as engine:
        steps = list(engine.run())
    events = [event for step in steps for event in step.events if event.name != "move"]
    return model, events, [decision for step in steps for decision in step.decisions]


@pytest.mark.parametrize("before", [0, 1], ids=["from the start", "in mid-run"])
def test_silence_raises_an_alarm_within_two_seconds(before, caplog):
    source, _ = supervised([*seconds(0, before), *[0.1] * 19])
    assert [event.name for event in run(source)[1]] == ["alarm/silent"]
    assert "No signal" in caplog.text


def test_a_backlog_after_a_stall_is_recorded_but_not_acted_on_live_or_in_replay(tmp_path):
    source, _ = supervised([*seconds(0, 20), *[1.0] * 9, *seconds(20, 60)])
    destination = Destination(tmp_path, "run", tmp_path / "run.xdf")
    model, events, decisions = run(source, destination=destination)
    assert [event.name for event in events] == ["alarm/silent", "alarm/over/silent", *[STALE] * 4]
    assert not [d for d in decisions if 20 <= d.time < 28 and not isinstance(d, Hold)]
    assert [decision for decision in rtbci.replay(model, SIGNAL) if 20 <= decision.time < 28]
    assert [decision for decision in decisions if 28.5 <= decision.time < 29]
    recording = rtbci.read_recording(tmp_path / "run.xdf")
    assert recording.sample_count == SIGNAL.sample_count
    assert list(rtbci.replay(model, recording)) == decisions


@pytest.mark.parametrize("ending", [[3.0, LOST], [0.5] * 21], ids=["lost", "listed but silent"])
def test_a_restarted_sender_is_found_anew_and_the_gap_is_marked(ending):
    again = replace(seconds(0, 1)[0], events=(Event(0.125, "7"),))
    source, (first, second) = supervised([*seconds(0, 2), *ending], [again])
    chunks = []
    while (chunk := source.read()) is not None:
        chunks.append(chunk)
    silence = sum(step for step in ending if step is not LOST)
    resumed = 2 + silence
    assert (chunks[-1].start, chunks[-1].after_gap) == (resumed * 256, True)
    assert {Event(2, GAP, silence), Event(resumed + 0.125, "7")} < set(chunks[-1].events)
    source.announce(Event(resumed + 1, "cue/left"))
    assert second.announced == [Event(1, "cue/left")]
    assert first.is_closed


class Stamping(Scripted):
    """Sends SIGNAL from `first` seconds on, each sample stamped by the clock when it was taken."""

    def __init__(self, clock, first, last, ending=(), shift=0.0):
        chunks = [
            Chunk(each.data, n * 64, stamps=first + shift + (n * 64 + np.arange(64)) / 256)
            for n, each in enumerate(seconds(first, last))
        ]
        super().__init__(clock, [*chunks, *ending], SIGNAL.info)
        self._began = first

    def clock(self):
        return self._clock[0]


def reconnected(again_from, shift=0.0):
    """The signal stops at 20 s, and the sender is found again at 40 s."""
    clock = [0.0]
    first = Stamping(clock, 0, 20, [20.0, LOST])
    coming = iter([first, Stamping(clock, again_from, 60, shift=shift)])
    source = Supervised(lambda _identity: next(coming), lambda: clock[0])
    source.clock = first.clock
    _, events, decisions = run(source)
    (gap,) = (event for event in events if event.name == GAP)
    return gap, [d.time for d in decisions if d.time > 20 and not isinstance(d, Hold)]


def test_a_backlog_on_a_new_connection_keeps_its_time_and_is_not_acted_on():
    gap, times = reconnected(again_from=22)
    assert (gap.time, gap.duration) == (20, 2)
    assert 39 <= min(times) < 40 and max(times) > 59


@pytest.mark.parametrize("shift", [-500.0, 0.0, 5000.0])
def test_a_prompt_sender_is_acted_on_after_a_reconnection_whatever_its_clock(shift):
    gap, times = reconnected(again_from=40, shift=shift)
    assert gap.duration == pytest.approx(20, abs=0.25)
    assert min(times) < 45 and max(times) > 59


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (replace(SIGNAL.info, rate=512.0), "512 Hz, not 256"),
        (stream_info([f"Ch{n}" for n in range(len(SIGNAL.info.names))]), "Decoding has stopped"),
    ],
)
def test_a_changed_layout_is_named_and_goes_to_a_file_of_its_own(changed, words, tmp_path, caplog):
    source, _ = supervised([*seconds(0, 2), LOST], seconds(0, 3), infos=(SIGNAL.info, changed))
    run(source, destination=Destination(tmp_path, "run"))
    recordings = sorted(map(rtbci.read_recording, tmp_path.glob("*.xdf")), key=lambda r: r.span)
    assert [(r.info.rate, r.info.names, r.sample_count) for r in recordings] == [
        (256, SIGNAL.info.names, 512),
        (changed.rate, changed.names, 768),
    ]
    assert words in caplog.text


def test_heavy_loss_is_shown_and_nothing_is_decided():
    fifths = [
        replace(chunk, after_gap=True, events=(Event(chunk.start / 256 - 1, GAP, 1),))
        for chunk in seconds(0, 60)[5::5]
    ]
    _, events, decisions = run(supervised([seconds(0, 1)[0], *fifths])[0])
    assert [event.name for event in events if event.name != GAP] == ["alarm/loss"]
    assert [decision.reason for decision in decisions] == ["gap"]


def test_a_run_of_set_length_ends_even_if_the_sender_never_comes_back():
    source, (sender,) = supervised([*seconds(0, 2), *[1.0] * 8])
    run(source, duration=5)
    assert not sender.has_finished
