import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import delivered

from rtbci.core.counted import CountedTimeline
from rtbci.core.events import GAP

RATE = 250.0


def placed(places, counts, stamps, size=7):
    timeline, chunks = CountedTimeline(RATE, 1), []
    for start in range(0, len(places), size):
        part = slice(start, start + size)
        chunks += timeline.add(places[part, np.newaxis], stamps[part], counts[part])
    rows, found, _, events = delivered(chunks + timeline.finish())
    assert rows[:, 0].tolist() == places.tolist()
    return found, events


def on_arrival(places, burst=10):
    """A radio's stamps: a whole burst gets the time at which it came."""
    late = np.random.default_rng(0).uniform(0, 0.01, places[-1] // burst + 1)
    return (places // burst + 1) * burst / RATE + late[places // burst]


@given(lost=st.integers(1, 1500), size=st.integers(1, 300))
def test_a_loss_is_counted_exactly_however_often_the_counter_wrapped(lost, size):
    places = np.r_[0:1000, 1000 + lost : 2500 + lost]
    found, events = placed(places, places % 256, on_arrival(places), size)
    assert found == places.tolist()
    assert [(e.name, e.time, round(e.duration * RATE)) for e in events] == [(GAP, 4.0, lost)]


def test_a_stall_that_catches_up_is_no_loss():
    places = np.arange(3000)
    stamps = on_arrival(places)
    stamps[1000:1256] = stamps[1256]
    assert placed(places, places % 256, stamps) == (places.tolist(), [])


@pytest.mark.parametrize(
    "counter",
    [lambda n: n % 100, lambda n: 2 * n % 256, lambda n: n // 12, lambda n: 0 * n, lambda n: n + 9],
)
def test_other_counters_give_no_false_gap(counter):
    places = np.arange(2000)
    assert placed(places, counter(places), on_arrival(places)) == (places.tolist(), [])


def test_most_packets_being_lost_from_the_start_is_shown():
    packets = np.flatnonzero(np.random.default_rng(1).random(400) < 0.2)
    places = (10 * (packets - packets[0])[:, np.newaxis] + np.arange(10)).ravel()
    assert placed(places, places % 256, on_arrival(places))[0] == places.tolist()
