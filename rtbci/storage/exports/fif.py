"""MNE's objects and its FIF files."""

from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.core.labels import VOLTAGE_TYPES
from rtbci.core.recording import Recording
from rtbci.storage.exports.filling import filled_signals, marked_events
from rtbci.storage.readers.headers import distinct

if TYPE_CHECKING:
    import mne


def to_mne(recording: Recording) -> "mne.io.BaseRaw":
    """In volts and in memory. Events are annotations; the rows under `BAD_gap` are filler."""
    import mne

    types = [channel.type for channel in recording.info.channels]
    signals = filled_signals(recording)
    signals[[kind in VOLTAGE_TYPES for kind in types]] *= 1e-6
    info = mne.create_info(distinct(recording.info.names), recording.info.rate, types, "error")
    raw = mne.io.RawArray(signals, info, verbose="error")
    return raw.set_annotations(annotations(recording), verbose="error")


def annotations(recording: Recording) -> "mne.Annotations":
    import mne

    events = marked_events(recording)
    return mne.Annotations(
        [e.time for e in events], [e.duration for e in events], [e.name for e in events]
    )


def write_fif(recording: Recording, path: Path) -> None:
    to_mne(recording).save(path.with_suffix(".fif"), verbose="error")
    path.with_suffix(".fif").rename(path)
