"""The switch as it runs live, with a profile stored in the first format."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIXTURES, random_cuts, stream_info

import rtbci
from rtbci.core.events import GAP
from rtbci.core.stream import Chunk
from rtbci.decoders.front_end import Picker
from rtbci.dsp.resampling import Resampler


@pytest.fixture(scope="module")
def model():
    return rtbci.Profile("lfasd", FIXTURES / "format-1").load("switch").model


@pytest.fixture(scope="module")
def recording():
    return rtbci.simulate_recording(60, sitting=3, rate=250)


def activations(model, recording):
    return [d.time for d in rtbci.replay(model, recording) if isinstance(d, rtbci.Activation)]


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), count=st.integers(1, 800))
def test_any_chunking_gives_the_same_decisions(model, recording, seed, count):
    decoder, start, decisions = model.decoder(recording.info), 0, []
    for piece in random_cuts(recording.samples[:], seed, count):
        decisions += decoder.process(Chunk(piece, start))
        start += len(piece)
    assert decisions == list(rtbci.replay(model, recording))


def test_an_activation_needs_the_sample_at_its_time_and_no_later_one(model, recording):
    times = activations(model, recording)
    assert len(times) >= 3
    for count, time in enumerate(times):
        assert activations(model, recording.cropped(0, time + 1 / 250)) == times[: count + 1]
        assert activations(model, recording.cropped(0, time)) == times[:count]


def test_labels_change_nothing(model, recording):
    assert activations(model, replace(recording, events=())) == activations(model, recording)


def test_another_rate_order_and_spelling_give_the_same_activations(model, recording):
    info = stream_info([f"EEG {name.upper()}-Ref" for name in recording.info.names[::-1]], 1000)
    other = rtbci.Recording.from_samples(info, Resampler(250, 1000)(recording.samples[:])[:, ::-1])
    assert activations(model, other) == pytest.approx(activations(model, recording), abs=0.07)


@pytest.mark.parametrize("fault", ["gap", "nan"])
def test_a_break_holds_decisions_until_the_decoder_is_full_again(model, recording, fault):
    samples, events = recording.samples[:].copy(), []
    if fault == "gap":
        events = [rtbci.Event(20, GAP, 1)]
    else:
        samples[5000:5250, recording.info.indices(model.channels)[0]] = np.nan
    samples[5250:] += 5000 * np.arange(samples.shape[1])
    broken = rtbci.Recording.from_samples(recording.info, samples, events)
    times = np.array([decision.time for decision in rtbci.replay(model, broken)])
    assert not ((times >= 20) & (times < 23)).any()
    assert ((times >= 23) & (times < 25)).any()


def test_a_flat_signal_never_fires(model, recording):
    flat = rtbci.Recording.from_samples(recording.info, np.ones_like(recording.samples[:]) * 2e4)
    assert activations(model, flat) == []


def test_too_low_a_rate_is_refused(model):
    with pytest.raises(rtbci.InputError, match="at least 60"):
        model.decoder(stream_info(model.channels, 32))


@pytest.mark.parametrize("fault", ["rail", "noise"])
def test_a_bad_electrode_holds_the_switch_until_it_is_good_again(model, recording, fault):
    samples = recording.samples[:].copy()
    bad = 262_143 if fault == "rail" else np.random.default_rng(0).normal(0, 200, 5000)
    samples[5000:10_000, recording.info.indices(model.channels)[0]] = bad
    broken = replace(recording, samples=samples)
    times = np.array([decision.time for decision in rtbci.replay(model, broken)])
    assert not ((times > (20 if fault == "rail" else 21.5)) & (times < 40)).any()
    assert (times > 44).any()


def test_the_reference_that_a_source_names_is_subtracted(recording):
    info = replace(recording.info, reference=("C3", "C4"))
    samples = recording.samples[:]
    expected = samples[:, info.indices(["Cz"])[0]] - samples[:, info.indices(["C3", "C4"])].mean(1)
    assert Picker(info, ["Cz"])(Chunk(samples, 0))[:, 0] == pytest.approx(expected)
