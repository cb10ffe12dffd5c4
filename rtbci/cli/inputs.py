"""Reading the recordings named on a command line."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.cli import options

if TYPE_CHECKING:
    from rtbci.core.recording import Recording


def read_recordings(files: Sequence[Path], events: list[str] | None) -> list["Recording"]:
    from rtbci.storage.readers import read_recording

    names = options.parse_event_names(events)
    return [read_recording(path).with_events_renamed(names) for path in files]
