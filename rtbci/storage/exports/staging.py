"""Exports appear whole or not at all, and replace nothing unasked."""

import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rtbci.core.errors import InputError
from rtbci.core.recording import Recording
from rtbci.meaning.event_limit import VARIABLE, most_events
from rtbci.storage.atomic import scratch_beside
from rtbci.storage.exports.filling import marked_events

logger = logging.getLogger(__name__)


class FileTakenError(InputError):
    path: Path


def refuse_existing(paths: Iterable[Path], recording: Recording, force: bool) -> None:
    for path in filter(Path.exists, paths):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose another name.")
        if recording.path and path.samefile(recording.path):
            raise InputError(f"{path} is the recording itself. Choose another name.")
        if not force:
            error = FileTakenError(
                f"{path} exists. Choose another name, or replace it with --force."
            )
            error.path = path
            raise error


def warn_if_crowded(recording: Recording, path: Path) -> None:
    if (count := len(marked_events(recording)) + 1) > most_events():  # EDF marks its padding too
        logger.warning(
            "%s has more events than rtbci reads from that format. To open it, set the "
            "environment variable %s=%d.",
            path,
            VARIABLE,
            count,
        )


@contextmanager
def staged(destination: Path) -> Iterator[Path]:
    """A hidden folder whose files move to `destination` if all goes well."""
    folder = scratch_beside(destination / "export")
    folder.mkdir()
    try:
        yield folder
        for file in sorted(filter(Path.is_file, folder.rglob("*"))):
            target = destination / file.relative_to(folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
    finally:
        shutil.rmtree(folder)
