"""The formats that MNE reads for us."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np

from rtbci.core.errors import InputError
from rtbci.core.events import Event
from rtbci.core.labels import VOLTAGE_TYPES, described_channels
from rtbci.core.recording import Recording
from rtbci.core.stream import Signal, StreamInfo
from rtbci.core.timeline import tidied
from rtbci.storage.reading import Reading

_log = logging.getLogger(__name__)

# How MNE's warnings begin when a file ends before it should.
_CUT_SHORT = ("Invalid tag with only", "Number of records from the header does not match")
_EDF_VARIANT = slice(192, 197)


def read_fif(path: Path, _reading: Reading) -> Recording:
    return _read(path, lambda: mne.io.read_raw_fif(path))


def read_edf(path: Path, _reading: Reading) -> Recording:
    with _damage_reported(path), path.open("rb") as file:
        variant = file.read(256)[_EDF_VARIANT]
    if variant == b"EDF+D":
        # MNE would join its records end to end, hiding the pauses between them.
        raise InputError(
            f"{path} is discontinuous EDF+, which rtbci cannot read. "
            "Save its parts as continuous EDF files."
        )
    return _read(path, lambda: mne.io.read_raw_edf(path, infer_types=True))


class _RawSamples:
    """Rows of an MNE recording, read from disk when sliced."""

    def __init__(self, raw: mne.io.BaseRaw, info: StreamInfo, path: Path) -> None:
        self._raw = raw
        self._path = path
        self._scale = np.array([1e6 if c.type in VOLTAGE_TYPES else 1.0 for c in info.channels])

    def __len__(self) -> int:
        return int(self._raw.n_times)

    def __getitem__(self, rows: slice, /) -> Signal:
        start, stop, step = rows.indices(len(self))
        if step != 1:
            raise ValueError(f"rows must be consecutive; got a step of {step}")
        if stop <= start:
            return np.empty((0, len(self._scale)))
        with _damage_reported(self._path):
            values = self._raw.get_data(start=start, stop=stop, verbose="error")
        return np.multiply(values.T, self._scale, order="C")


def _read(path: Path, open_raw: Callable[[], mne.io.BaseRaw]) -> Recording:
    with (
        _damage_reported(path),
        mne.utils.catch_logging("warning"),
        warnings.catch_warnings(record=True) as complaints,
    ):
        warnings.simplefilter("always")
        raw = open_raw()
    types = raw.get_channel_types() if raw.ch_names else []
    info = StreamInfo(path.name, float(raw.info["sfreq"]), described_channels(raw.ch_names, types))
    samples = _RawSamples(raw, info, path)
    if info.channels:
        samples[-1:]  # A damaged end should be met now, not in the middle of a run.
    if any(str(complaint.message).startswith(_CUT_SHORT) for complaint in complaints):
        seconds = len(samples) / info.rate
        _log.warning("%s was not written to its end; using the %.1f s it holds.", path, seconds)
    events = (
        Event(
            tidied(float(note["onset"] - raw.first_time), info.rate),
            note["description"],
            float(note["duration"]),
        )
        for note in raw.annotations
    )
    return Recording.from_samples(info, samples, events, path)


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(f"{path} may not be read by you. Change its permissions.") from error
    except Exception as error:  # MNE's parsers fail with every kind of error.
        raise InputError(
            f"{path} is damaged, or is not what its name says ({error}). "
            "Copy or export the recording again."
        ) from error
