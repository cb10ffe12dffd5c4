"""Measures the signature of a signal, as it comes or from whole recordings."""

import math
from collections.abc import Sequence

import numpy as np

from rtbci.core.channels import electrode_name, standard_name
from rtbci.core.recording import Recording
from rtbci.core.signature import BANDS, MOST_ELECTRODES, Signature
from rtbci.core.stream import Chunk, Floats, Signal, StreamInfo
from rtbci.dsp.reference import Reference
from rtbci.dsp.spectra import bins_from, spectra

_FEWEST_SECONDS = 10  # in which both electrodes of a pair were sound
_MOST_SECONDS = 240  # of a calibration, spread evenly over it
_QUANTILE = 0.3  # over the seconds; below the median, because artefacts only add power


def shared_channels(info: StreamInfo, wanted: Sequence[str]) -> tuple[str, ...]:
    """Those of `wanted` that are EEG in this source, however it spells them."""
    present = {standard_name(name).casefold() for name in info.eeg_names}
    # As in `indices`, a channel is still known by the label it had before it was given a place.
    labels = (c.label for c in info.channels if c.type == "eeg" and not electrode_name(c.label))
    present |= {label.casefold() for label in labels}
    return tuple(name for name in wanted if standard_name(name).casefold() in present)


class SignatureMeter:
    """Measures whole seconds of unbroken signal, referenced as decoders hear it."""

    def __init__(self, info: StreamInfo, channels: Sequence[str]) -> None:
        self.channels = tuple(channels)
        self.seconds: list[Floats] = []  # the levels of each sound second
        self._rate = info.rate
        self._columns, self._reference = info.indices(channels), info.indices(info.reference)
        self._second = np.empty((max(round(info.rate), 2), len(info.channels)))
        self._filled = self._expected = 0
        self._pairs = np.triu_indices(1 + len(channels), 1)
        low, high = info.band or (0.0, math.inf)
        self._bins = {
            place: slice(*bins_from(np.array(band) - 0.5, len(self._second) / info.rate))
            for place, band in enumerate(BANDS)
            if low <= band[0] and band[1] <= min(high, 0.4 * info.rate)
        }

    def listen(self, chunk: Chunk, enough: int) -> float | None:
        """Gives the time of the sample that completes `enough` sound seconds, if it is here."""
        if chunk.after_gap or (len(chunk) and chunk.start != self._expected):
            self._filled = 0
        row = 0
        while row < len(chunk):
            rows = chunk.data[row : row + len(self._second) - self._filled]
            self._second[self._filled : self._filled + len(rows)] = rows
            self._filled, row = (self._filled + len(rows)) % len(self._second), row + len(rows)
            self._expected = chunk.start + row
            if not self._filled:
                self.measure(self._second)
                if len(self.seconds) == enough:
                    return (self._expected - 1) / self._rate
        return None

    @np.errstate(all="ignore")
    def measure(self, second: Signal) -> None:
        """A second counts if most electrodes are numbers that move."""
        second = np.ascontiguousarray(second, dtype=np.float64)
        own = second[:, self._columns]
        is_sound = np.isfinite(own).all(axis=0) & ((own[1:] != own[:-1]).mean(axis=0) > 0.25)
        if is_sound.sum() <= len(is_sound) / 2:
            return
        heard = np.zeros((1 + len(is_sound), len(second)))
        heard[1:][is_sound] = own.T[is_sound] - Reference(self._rate, self._reference)(second)
        spectrum = spectra(heard) * (math.sqrt(16 / 3) / len(second))  # its squares sum to uV^2
        first, other = self._pairs
        powers = np.full((len(BANDS), len(first)), np.nan)
        for place, bins in self._bins.items():
            products = (spectrum[:, bins] @ spectrum[:, bins].conj().T).real
            own_powers = np.where([True, *is_sound], products.diagonal(), np.nan)
            powers[place] = own_powers[first] + own_powers[other] - 2 * products[first, other]
        levels = 10 * np.log10(powers)
        self.seconds.append(np.where(np.isfinite(levels), levels, np.nan))


def summarised(channels: Sequence[str], seconds: Sequence[Floats]) -> Signature:
    ordered = np.sort(np.stack(seconds, axis=-1))  # NaN sorts last
    known = np.isfinite(ordered).sum(axis=-1)
    usual = np.take_along_axis(ordered, (_QUANTILE * known).astype(int)[..., None], -1)[..., 0]
    return Signature(tuple(channels), np.where(known >= _FEWEST_SECONDS, usual, np.nan))


def signature_of(recordings: Sequence[Recording], first: Sequence[str] = ()) -> Signature | None:
    """Of the EEG that all recordings have, or None if there is too little of it.

    Of a cap with too many electrodes, those in `first` are sure to be among the ones described.
    """
    channels = tuple(map(standard_name, (*first, *recordings[0].info.eeg_names)))
    channels = tuple({name.casefold(): name for name in channels}.values())
    for recording in recordings:
        channels = shared_channels(recording.info, channels)
    channels = channels[:MOST_ELECTRODES]
    total = sum(each.sample_count / each.info.rate for each in recordings)
    seconds: list[Floats] = []
    for recording in recordings:
        meter = SignatureMeter(recording.info, channels)
        length = max(round(recording.info.rate), 2)
        rows = [
            row
            for segment in recording.segments
            for row in range(segment.row, segment.row + segment.length - length + 1, length)
        ]
        for row in rows[:: max(math.ceil(total / _MOST_SECONDS), 1)]:
            meter.measure(recording.samples[row : row + length])
        seconds += meter.seconds
    return summarised(channels, seconds) if len(seconds) >= _FEWEST_SECONDS else None
