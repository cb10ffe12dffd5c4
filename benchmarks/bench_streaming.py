"""Our filter stages beside SciPy's and ezmsg-sigproc's, a replay, and how fast commands start."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

import numpy as np
from ezmsg.sigproc.butterworthfilter import ButterworthFilterSettings, ButterworthFilterTransformer
from ezmsg.sigproc.downsample import DownsampleSettings, DownsampleTransformer
from ezmsg.sigproc.filter import FilterCoefficients, FilterSettings, FilterTransformer
from ezmsg.util.messages.axisarray import AxisArray
from scipy import signal

import rtbci
from benchmarks.common import Figure, switch_profile, timed
from rtbci.core.scalp import TEN_TWENTY
from rtbci.dsp.filters import IirFilter
from rtbci.dsp.resampling import Resampler

RATE, FACTOR, BAND, CHUNKS = 512, 4, (1.0, 30.0), 3000
SECTIONS = signal.butter(4, BAND, "band", fs=RATE, output="sos")
TAPS = Resampler(RATE, RATE / FACTOR)._table[0]  # so that all three compute the same

Stage = Callable[[object], np.ndarray]


def ours(channels: int) -> Stage:
    band, resample = IirFilter(SECTIONS, channels), Resampler(RATE, RATE / FACTOR)
    return lambda chunk: resample(band(chunk))


def with_scipy(channels: int) -> Stage:
    states = [np.zeros((len(SECTIONS), 2, channels)), np.zeros((len(TAPS) - 1, channels))]

    def stage(chunk: np.ndarray) -> np.ndarray:
        passed, states[0] = signal.sosfilt(SECTIONS, chunk, axis=0, zi=states[0])
        joined = np.concatenate([states[1], passed])
        states[1] = joined[len(chunk) :]
        windows = np.lib.stride_tricks.sliding_window_view(joined, len(TAPS), axis=0)
        return windows[::FACTOR] @ TAPS

    return stage


def with_ezmsg(_channels: int) -> Stage:
    band = ButterworthFilterTransformer(
        ButterworthFilterSettings(order=4, cuton=BAND[0], cutoff=BAND[1], coef_type="sos")
    )
    smooth = FilterTransformer(FilterSettings(coefs=FilterCoefficients(b=TAPS, a=np.ones(1))))
    thin = DownsampleTransformer(DownsampleSettings(factor=FACTOR))
    return lambda message: thin(smooth(band(message))).data


def best_run(make: Callable[[int], Stage], channels: int, chunks: list) -> tuple[float, np.ndarray]:
    def run() -> list[np.ndarray]:
        stage = make(channels)
        return [stage(chunk) for chunk in chunks]

    seconds, output = min((timed(run) for _ in range(5)), key=lambda each: each[0])
    return seconds / len(chunks), np.concatenate(output)


def filters() -> Iterator[Figure]:
    for channels, samples in ((8, 8), (64, 32)):
        chunks = list(np.random.default_rng(0).normal(0, 20, (CHUNKS, samples, channels)))
        chunks[0][:] = 0  # each has its own way to start
        messages = [
            AxisArray(chunk, ["time", "ch"], {"time": AxisArray.TimeAxis(RATE, n * samples / RATE)})
            for n, chunk in enumerate(chunks)
        ]
        seconds, output = best_run(ours, channels, chunks)
        name = f"{channels} channels x {samples} samples"
        yield Figure(f"{name}: ours", 1e6 * seconds, "us")
        for peer, make, inputs in (("SciPy", with_scipy, chunks), ("ezmsg", with_ezmsg, messages)):
            theirs, other = best_run(make, channels, inputs)
            yield Figure(f"{name}: against {peer}", theirs / seconds, "x", at_least=5)
            # Ours are numbered from the middle of the taps, and theirs from the end.
            difference = np.abs(other[len(other) - len(output) :] - output).max()
            yield Figure(f"{name}: greatest difference from {peer}", difference, "uV", at_most=1e-6)


def replays() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as home:
        model = rtbci.Profile(switch_profile(home), home).load("switch").model
    others = [f"E{n}" for n in range(64)]
    cap = list(dict.fromkeys([*model.channels, *TEN_TWENTY, *others]))
    for count, rate, seconds in ((24, 256, 600), (64, 2048, 120)):
        recording = rtbci.simulate_recording(seconds, electrodes=cap[:count], rate=rate)
        took = min(timed(lambda r=recording: list(rtbci.replay(model, r)))[0] for _ in range(3))
        name = f"replay of {count} channels at {rate} Hz against real time"
        yield Figure(name, seconds / took, "x", at_least=1000)


def start_up() -> Iterator[Figure]:
    def took(*arguments: str) -> float:
        command = [sys.executable, *arguments]
        runs = [timed(lambda: subprocess.run(command, capture_output=True))[0] for _ in range(9)]
        return float(np.median(runs))

    yield Figure("python alone", took("-c", "pass"), "s")
    yield Figure("rtbci --help", took("-m", "rtbci", "--help"), "s", at_most=0.3)


def measure() -> Iterator[Figure]:
    yield from filters()
    yield from replays()
    yield from start_up()
