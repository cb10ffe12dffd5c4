"""Recordings from files. A format is one entry in `_READERS`."""

from pathlib import Path
from pkgutil import resolve_name

from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording

# Named, not imported: a format's library loads only when such a file is opened.
_READERS = {
    ".edf": "mne_formats:read_edf",
    ".fif": "mne_formats:read_fif",
    ".fif.gz": "mne_formats:read_fif",
}


def read_recording(path: Path) -> Recording:
    """Open a file. Its samples stay on disk until they are asked for."""
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Give the path of a recording.")
    for suffix, reader in _READERS.items():
        if path.name.lower().endswith(suffix):
            recording: Recording = resolve_name(f"{__name__}.{reader}")(path)
            if not recording.sample_count or not recording.info.channels:
                raise InputError(f"{path} holds no signal. Give a recording of EEG.")
            return recording
    raise InputError(
        f"{path} is in no format that rtbci reads. Convert it to one of {listing(_READERS)}."
    )
