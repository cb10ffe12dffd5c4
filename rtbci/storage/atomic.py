"""Writing files so that a crash leaves the old one or the new one, never a part."""

import itertools
import os
import uuid
from datetime import datetime
from pathlib import Path


def scratch_beside(path: Path) -> Path:
    """An unused name on the same disk as `path`, which readers pass over."""
    return path.with_name(f".{uuid.uuid4().hex}.part")


def write_durably(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: bytes) -> None:
    scratch = scratch_beside(path)
    try:
        write_durably(scratch, content)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def claim_dated_file(folder: Path, stem: str, suffix: str) -> Path:
    """Create an empty file whose name has the date and time, and which did not exist."""
    folder.mkdir(parents=True, exist_ok=True)
    dated = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{stem}"
    for attempt in itertools.count(1):
        path = folder / f"{dated}{f'_{attempt}' if attempt > 1 else ''}{suffix}"
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        break
    return path
