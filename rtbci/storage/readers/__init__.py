"""Recordings from files. A format is one entry in `_READERS`."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording
from rtbci.meaning.channels import matches
from rtbci.meaning.declared import Parsed
from rtbci.meaning.files import recording_of
from rtbci.meaning.reading import Reading
from rtbci.storage.devices import recognised
from rtbci.storage.escapes import unescaped
from rtbci.storage.marks import with_marks
from rtbci.storage.readers.bids import with_sidecars

logger = logging.getLogger(__name__)

# Named, not imported: a format's library loads only when such a file is opened. Each is called
# with the path and the user's Reading, and gives what it has parsed.
_READERS = {
    ".xdf": "xdf:read_xdf",
    ".bdf": "edf:read_edf",
    ".gdf": "gdf:read_gdf",
    ".edf": "edf:read_edf",
    ".fif": "mne_formats:read_fif",
    ".fif.gz": "mne_formats:read_fif",
    ".vhdr": "brainvision:read_brainvision",
    ".vmrk": "brainvision:read_brainvision",
    ".eeg": "brainvision:read_brainvision",
    ".set": "eeglab:read_eeglab",
    ".dat": "bci2000:read_bci2000",
    ".easy": "text_formats:read_text_recording",
    ".csv": "text_formats:read_text_recording",
    ".tsv": "text_formats:read_text_recording",
    ".txt": "text_formats:read_text_recording",
}


def read_recording(path: str | os.PathLike[str], reading: Reading | None = None) -> Recording:
    """Open a file. Where its format allows, the samples stay on disk until they are asked for."""
    recording = read_unmarked(path, reading)
    return with_marks(recording, recording.path or Path(path), reading.events if reading else {})


def read_unmarked(path: str | os.PathLike[str], reading: Reading | None = None) -> Recording:
    """As it was recorded, without the marks and the note that were made in review."""
    path, reading = Path(path), reading or Reading()
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Give the path of a recording.")
    if path.suffix.lower() == ".dat" and path.with_suffix(".vhdr").is_file():
        path = path.with_suffix(".vhdr")
    for suffix, reader in _READERS.items():
        if path.name.lower().endswith(suffix):
            return interpreted(resolve_name(f"{__name__}.{reader}")(path, reading), reading)
    raise InputError(
        f"{path} is in no format that rtbci reads. Convert it to one of {listing(_READERS, 20)}."
    )


def interpreted(found: Parsed | Recording, reading: Reading) -> Recording:
    """XDF's reader gives a recording, since it must place its markers as it goes through a file."""
    if isinstance(found, Parsed) and len(found.samples) and found.declared.columns:
        _tell_of_unused(reading, found)
        parsed = _unescaped(with_sidecars(found))
        reading = _for_channels(reading, parsed)
        found = recording_of(parsed, recognised(parsed.declared, reading))
    if isinstance(found, Parsed) or not found.sample_count:
        raise InputError(f"{found.path} holds no signal. Give a recording of EEG.")
    return found


def _for_channels(reading: Reading, parsed: Parsed) -> Reading:
    """Without each --type that only said whether a table's column holds events."""
    types = {
        pattern: kind
        for pattern, kind in reading.types.items()
        if kind.casefold() not in ("stim", "misc")
        or not any(matches(label, pattern) for label in parsed.no_channels)
        or any(matches(label, pattern) for label in parsed.declared.labels)
    }
    return replace(reading, types=types)


def _tell_of_unused(reading: Reading, parsed: Parsed) -> None:
    unused = {"--stream": reading.stream, "--markers": reading.markers}
    unused |= {"--board": None if parsed.declared.board else reading.board}
    if options := [option for option, value in unused.items() if value is not None]:
        logger.warning("%s is no kind of file that %s applies to.", parsed.path, listing(options))


def _unescaped(parsed: Parsed) -> Parsed:
    declared = parsed.declared
    columns = tuple(replace(each, label=unescaped(each.label)) for each in declared.columns)
    reference = tuple(map(unescaped, declared.reference))
    events = [replace(e, name=unescaped(e.name)) if "&" in e.name else e for e in parsed.events]
    declared = replace(declared, columns=columns, reference=reference)
    return replace(parsed, declared=declared, events=events)


def is_recording(path: Path) -> bool:
    """Whether its name is a recording's, and not that of a file which goes with one."""
    name = path.name.lower()
    is_companion = name.endswith((".vmrk", ".eeg")) or (
        name.endswith(".txt") and path.with_suffix(".xdf").exists()
    )
    is_companion |= name.endswith(".dat") and path.with_suffix(".vhdr").exists()
    return name.endswith(tuple(_READERS)) and not is_companion
