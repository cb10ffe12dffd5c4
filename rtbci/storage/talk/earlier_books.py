"""Earlier versions of a person's boards: numbered copies of the file, which are never deleted.

An empty copy stands for the usual boards, which have no file and follow the person's language.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from rtbci.core.errors import InputError, listing
from rtbci.storage.atomic import read_file, replace_file
from rtbci.storage.profiles import Profile
from rtbci.storage.talk.book import Book, book_file
from rtbci.storage.talk.folder import made_folder, read_stored, talk_folder

_FOLDER = "earlier-boards"


class Version(NamedTuple):
    number: int
    kept: datetime
    is_usual: bool

    def __str__(self) -> str:
        usual = ", the usual boards" if self.is_usual else ""
        return f"Version {self.number}{usual}, in use until {self.kept:%Y-%m-%d %H:%M}"


def versions(profile: Profile) -> list[Version]:
    """Oldest first."""
    paths = (talk_folder(profile) / _FOLDER).glob("*.json")
    found = {int(path.stem): path.stat() for path in paths if path.stem.isdecimal()}
    return [
        Version(number, datetime.fromtimestamp(about.st_mtime), about.st_size == 0)
        for number, about in sorted(found.items())
    ]


def earlier_books(profile: Profile) -> Iterator[Book]:
    """The latest first, less the usual boards and any that are damaged."""
    for version in reversed(versions(profile)):
        with suppress(InputError):
            if book := read_stored(
                Book, profile, f"{_FOLDER}/{_path(profile, version.number).name}"
            ):
                yield book


def keep_version(profile: Profile) -> int:
    """Copy the boards in use, even damaged ones, unless the last copy is the same. Its number."""
    content = read_file(book_file(profile)) if book_file(profile).exists() else b""
    last = max((version.number for version in versions(profile)), default=0)
    if _path(profile, last).exists() and read_file(_path(profile, last)) == content:
        return last
    (made_folder(profile) / _FOLDER).mkdir(exist_ok=True)
    replace_file(_path(profile, last + 1), content)
    return last + 1


def revert_book(profile: Profile, to: int | None = None) -> tuple[int, int]:
    """By default, to the last version that differs. The numbers of that and of the one left."""
    numbers = [version.number for version in versions(profile)]
    if to is None:
        now = read_file(book_file(profile)) if book_file(profile).exists() else b""
        to = next((n for n in reversed(numbers) if read_file(_path(profile, n)) != now), None)
    if to is None or not numbers:
        raise InputError(f"{profile.user} has no earlier boards to go back to. Check --user.")
    if to not in numbers:
        raise InputError(f"There is no version {to}. Choose one of {listing(numbers[::-1])}.")
    if content := read_file(_path(profile, to)):
        read_stored(Book, profile, f"{_FOLDER}/{_path(profile, to).name}")  # refuses a damaged one
    left = keep_version(profile)
    if content:
        replace_file(book_file(profile), content)
    else:
        book_file(profile).unlink(missing_ok=True)
    return to, left


def _path(profile: Profile, number: int) -> Path:
    return talk_folder(profile) / _FOLDER / f"{number:04}.json"
