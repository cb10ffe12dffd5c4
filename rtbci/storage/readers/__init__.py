"""Recordings from files. A format is one entry in `_READERS`."""

import os
from pathlib import Path
from pkgutil import resolve_name

from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording
from rtbci.storage.readers.bids import with_sidecars
from rtbci.storage.reading import Reading

# Named, not imported: a format's library loads only when such a file is opened. Each is called
# with the path and the user's Reading, of which it needs at most `rate`, `stream` and `board`.
_READERS = {
    ".xdf": "xdf:read_xdf",
    ".bdf": "edf:read_edf",
    ".gdf": "gdf:read_gdf",
    ".edf": "edf:read_edf",
    ".fif": "mne_formats:read_fif",
    ".fif.gz": "mne_formats:read_fif",
    ".vhdr": "mne_formats:read_brainvision",
    ".vmrk": "mne_formats:read_brainvision",
    ".eeg": "mne_formats:read_brainvision",
    ".set": "mne_formats:read_eeglab",
    ".dat": "bci2000:read_bci2000",
    ".csv": "text_formats:read_text_recording",
    ".tsv": "text_formats:read_text_recording",
    ".txt": "text_formats:read_text_recording",
}


def read_recording(path: str | os.PathLike[str], reading: Reading | None = None) -> Recording:
    """Open a file. Where its format allows, the samples stay on disk until they are asked for."""
    path, reading = Path(path), reading or Reading()
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Give the path of a recording.")
    for suffix, reader in _READERS.items():
        if path.name.lower().endswith(suffix):
            recording: Recording = resolve_name(f"{__name__}.{reader}")(path, reading)
            if not recording.sample_count or not recording.info.channels:
                raise InputError(f"{path} holds no signal. Give a recording of EEG.")
            return reading.of_recording(with_sidecars(recording, path))
    raise InputError(
        f"{path} is in no format that rtbci reads. Convert it to one of {listing(_READERS, 20)}."
    )


def is_recording(path: Path) -> bool:
    """Whether its name is a recording's, and not that of a file which goes with one."""
    name = path.name.lower()
    is_companion = name.endswith((".vmrk", ".eeg")) or (
        name.endswith(".txt") and path.with_suffix(".xdf").exists()
    )
    return name.endswith(tuple(_READERS)) and not is_companion
