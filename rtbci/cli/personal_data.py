"""`rtbci profile export`, `erase` and `rename`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtbci.cli import console, options
from rtbci.core.errors import InputError


def export(
    out: Annotated[Path, Argument(metavar="OUT.zip", help="A new file.")],
    user: options.User,
    home: options.Home = None,
    json: options.Json = False,
) -> None:
    """Gather all of one person's profiles, recordings, typed text and reports in a zip file."""
    from rtbci.storage import personal_data
    from rtbci.storage.profiles import Profile

    count = personal_data.export(Profile(user, home), out)
    console.say(f"Wrote the {count} files of {user} to {out}.")
    if json:
        console.show_json({"event": "export", "user": user, "files": count, "path": str(out)})


def erase(
    user: options.User,
    yes: Annotated[bool, Option("--yes", help="Do not ask first.")] = False,
    home: options.Home = None,
    json: options.Json = False,
) -> None:
    """Delete all of one person's profiles, recordings, typed text and reports, for good."""
    from rtbci.storage import personal_data
    from rtbci.storage.profiles import Profile

    profile = Profile(user, home)
    files = personal_data.files_of(profile)
    for name, path in files.items():
        if name.startswith("elsewhere/"):
            console.say(f"Outside the home: {path}")
    if not (yes or is_agreed(profile.user, f"{len(files)} files")):
        raise InputError(
            f"Nothing was erased. To delete the {len(files)} files of {user} for good, add --yes. "
            "`rtbci profile export` makes a copy first."
        )
    count = personal_data.erase(profile)
    console.say(f"Erased the {count} files of {user}. Exports and studies that you made remain.")
    if json:
        console.show_json({"event": "erasure", "user": user, "files": count})


def rename(
    name: Annotated[str, Argument(metavar="NEW", help="A name that no user has.")],
    user: options.User,
    home: options.Home = None,
    json: options.Json = False,
) -> None:
    """Give a user another name, with their profile, recordings and reports."""
    from rtbci.storage.profiles import Profile
    from rtbci.storage.renaming import rename_user

    renamed = rename_user(Profile(user, home), name)
    console.say(f"{user} is now {renamed.user}. Earlier recordings and reports still say {user}.")
    if json:
        console.show_json({"event": "rename", "user": renamed.user, "was": user})


def is_agreed(user: str, what: str) -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    console.say(f"This deletes {what} for good. To go on, type {user} and press Enter.")
    return sys.stdin.readline().strip() == user
