"""Who is in a study, and which files are theirs."""

from fnmatch import fnmatch
from pathlib import Path

from rtbci.core.errors import InputError
from rtbci.storage.readers import is_recording


def find_people(folder: Path, pattern: str = "*") -> dict[str, list[Path]]:
    """A BIDS data set's subjects, or else each subfolder. `pattern` is for the files' names."""
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Give a folder of users, or a BIDS data set.")
    is_bids = (folder / "dataset_description.json").exists()
    people = {}
    for own in sorted(folder.glob("sub-*" if is_bids else "[!.]*")):
        found = own.glob("**/eeg/[!.]*_eeg.*" if is_bids else "**/[!.]*") if own.is_dir() else ()
        files = [path for path in found if is_recording(path) and fnmatch(path.name, pattern)]
        if files:
            people[own.name] = sorted(path.absolute() for path in files)
    if not people:
        raise InputError(
            f"No subfolder of {folder} has a recording whose name is like {pattern}. Give each "
            "person a subfolder, and check --files."
        )
    return people
