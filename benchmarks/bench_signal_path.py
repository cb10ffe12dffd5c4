"""How late a detector's first stages pass a signal on, and how much they let fold into its band.

Times are those of the newest source sample that each row needed, so any look-ahead is counted.
"""

from dataclasses import replace

import numpy as np

from rtbci.core.stream import Channel, Chunk, Floats, StreamInfo
from rtbci.decoders.front_end import Band, Frames, FrontEnd

RATES = (128, 160, 200, 250, 256, 499.83, 500, 512, 1000, 1024, 2048)


def through(band: Band, rate: float, signals: Floats) -> Frames:
    """Each column, on a faint noise without which it would count as a dead electrode."""
    names = [f"E{n}" for n in range(signals.shape[1])]
    info = StreamInfo("probe", rate, tuple(map(Channel, names)))
    noise = np.random.default_rng(0).normal(0, 1e-9, signals.shape)
    (frames,) = FrontEnd(info, names, band).process(Chunk(signals + noise, 0))
    return frames


def step_delay(band: Band, rate: float) -> float:
    """Seconds until the rows show half of a step, from steps at every place on their grid."""
    times = np.arange(int(2 * rate)) / rate
    onsets = 1 + np.arange(128) / 128 / 4.1  # between samples too
    frames = through(band, rate, 1.0 * (times[:, None] >= onsets))
    lags = (frames.needed[:, None] - onsets).ravel()
    # A rising edge lies under its half for as long as it takes to get there.
    rising = (lags >= 0) & (lags < 0.1)
    return 0.1 * float(np.mean(frames.data.ravel()[rising] < 0.5))


def group_delay(band: Band, rate: float, hertz: Floats) -> Floats:
    """In seconds, without the high-pass: that makes a slow wave early, and would flatter."""
    times = np.arange(int(3 * rate)) / rate
    both = np.concatenate([hertz - 0.05, hertz + 0.05])
    angles = 2 * np.pi * times[:, None] * both
    frames = through(replace(band, low=0), rate, np.hstack([np.cos(angles), np.sin(angles)]))
    settled = frames.needed > 1
    cosines, sines = np.hsplit(frames.data[settled], 2)
    turned = (cosines + 1j * sines) * np.exp(-2j * np.pi * frames.needed[settled, None] * both)
    below, above = np.split(turned.mean(axis=0), 2)
    return np.angle(below / above) / (2 * np.pi * 0.1)


def gain(band: Band, rate: float, hertz: Floats) -> Floats:
    """In dB: all that comes out of each tone, at whatever frequency, without the high-pass."""
    angles = 2 * np.pi * np.arange(int(3 * rate))[:, None] / rate * hertz + 1
    frames = through(replace(band, low=0), rate, np.hstack([np.cos(angles), np.sin(angles)]))
    powers = np.mean(frames.data[frames.needed > 2] ** 2, axis=0)
    return 10 * np.log10(powers.reshape(2, -1).sum(axis=0))
