"""The list of a person's recordings that were made outside the home.

A line is a path in JSON. Once the person is renamed it is an object, which also gives the name in
that file's header and until when that name was theirs.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from rtbci.storage.atomic import replace_file
from rtbci.storage.profiles import Profile
from rtbci.storage.xdf.glance import glance_at

_FILE = "elsewhere.jsonl"


def note_elsewhere(profile: Profile, path: Path) -> None:
    """A home that cannot be written must not stop a recording that goes elsewhere."""
    with suppress(OSError):
        profile.make_folder(profile.recordings)
        with (profile.recordings / _FILE).open("a", encoding="utf-8") as notes:
            notes.write(json.dumps(str(path.resolve())) + "\n")


def recordings_elsewhere(profile: Profile) -> list[Path]:
    """Only a file that still names the person counts, as another may have taken its place."""
    found = []
    for entry in _entries(profile):
        with suppress(OSError, ValueError, TypeError, LookupError):
            path = Path(entry["path"])
            seen = glance_at(path) if path.is_file() else None
            if seen and seen.details.get("user") == entry["user"]:
                until = entry.get("until")
                if not until or (seen.began and seen.began <= datetime.fromisoformat(until)):
                    found.append(path)
    return list(dict.fromkeys(found))


def pin_present_name(profile: Profile) -> None:
    """Before a rename. It opens no recording, since one may be on a disk that is not plugged in."""
    now = datetime.now().astimezone().isoformat()
    if lines := [json.dumps({"until": now} | entry) + "\n" for entry in _entries(profile)]:
        replace_file(profile.recordings / _FILE, "".join(lines).encode())


def _entries(profile: Profile) -> Iterator[dict[str, Any]]:
    notes = profile.recordings / _FILE
    for line in notes.read_bytes().splitlines() if notes.is_file() else ():
        with suppress(ValueError, RecursionError):
            entry = json.loads(line)
            yield entry if isinstance(entry, dict) else {"path": entry, "user": profile.user}
