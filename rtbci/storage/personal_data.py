"""All that is stored of one person: finding it, handing it over, and erasing it."""

import configparser
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

from rtbci.core.errors import InputError, listing
from rtbci.storage.atomic import scratch_beside
from rtbci.storage.elsewhere import note_elsewhere, recordings_elsewhere
from rtbci.storage.in_use import is_in_use
from rtbci.storage.library import recordings_of, with_companions
from rtbci.storage.privacy import file_mode
from rtbci.storage.profiles import Profile

__all__ = [
    "erase",
    "export",
    "files_of",
    "move_choices",
    "note_elsewhere",
    "require_known",
    "require_unused",
]


def require_known(profile: Profile) -> None:
    if not any(folder.is_dir() for folder in profile.folders):
        raise InputError(
            f"Nothing is stored of {profile.user} in {profile.home}; the users there are: "
            f"{listing(Profile.users(profile.home))}. Check --user and --home."
        )


def require_unused(profile: Profile) -> None:
    if any(map(is_in_use, (profile.folder, *recordings_of(profile)))):
        raise InputError(
            f"A run or a calibration of {profile.user} is under way. Wait for its end, or stop it."
        )


def files_of(profile: Profile) -> dict[str, Path]:
    """Each file by its name in an export. Raises InputError if nothing is known of the person."""
    require_known(profile)
    files = {
        path.relative_to(profile.home).as_posix(): path
        for folder in profile.folders
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
    inside = {path.resolve() for path in files.values()}
    outside = (path for path in recordings_elsewhere(profile) if path not in inside)
    # Each recording has one folder, since its marks count only while they lie beside it.
    return files | {
        f"elsewhere/{number}/{each.name}": each
        for number, path in enumerate(outside, 1)
        for each in with_companions(path)
    }


def export(profile: Profile, out: Path) -> int:
    """Write a zip file that unpacks to a home with this person alone. Gives the count of files."""
    if out.suffix.lower() != ".zip":
        raise InputError(f"The export is a zip file, so its name must end in .zip; got {out}.")
    if out.exists():
        raise InputError(f"{out} exists, and is never overwritten. Choose another name.")
    if any(out.resolve().is_relative_to(folder.resolve()) for folder in profile.folders):
        raise InputError(f"{out} would be erased with the person's data. Choose another folder.")
    files, scratch = files_of(profile), scratch_beside(out)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch(file_mode(), exist_ok=False)
        with zipfile.ZipFile(scratch, "w", strict_timestamps=False) as archive:
            for name, path in files.items():
                archive.write(path, name)
        scratch.replace(out)
    finally:
        with suppress(OSError):
            scratch.unlink()
    return len(files)


def erase(profile: Profile) -> int:
    """The list of recordings elsewhere goes last, so that an erasure that fails can be repeated."""
    files = files_of(profile)
    require_unused(profile)
    for name, path in reversed(files.items()):
        if name.startswith("elsewhere/"):
            path.unlink(missing_ok=True)
    for folder in profile.folders:
        if folder.is_dir():
            shutil.rmtree(folder.resolve())
        folder.unlink(missing_ok=True)  # if it was a link
    move_choices(profile, None)
    return len(files)


def move_choices(old: Profile, new: Profile | None) -> None:
    """The operator's window remembers its last user, and a source that may be a file of theirs."""
    path = old.home / "window.ini"
    memory = configparser.RawConfigParser(strict=False)
    memory.optionxform = str  # type: ignore[assignment, method-assign]
    with suppress(configparser.Error, UnicodeError):
        memory.read(path, encoding="utf-8")
        before = dict(memory.items("General"))
        chosen = before.get("user", "").strip('"')
        if new and chosen == old.user:
            memory.set("General", "user", new.user)
        elif chosen not in Profile.users(old.home):
            memory.remove_option("General", "user")
        source = Path(before.get("source", "").strip('"').replace("\\\\", "\\")).absolute()
        if any(source.is_relative_to(folder.absolute()) for folder in old.folders):
            memory.remove_option("General", "source")
        if dict(memory.items("General")) != before:
            with path.open("w", encoding="utf-8") as file:
                memory.write(file, space_around_delimiters=False)
