"""Saving and removing the lab's own paradigms, in `HOME/paradigms`."""

import re
from pathlib import Path

import tomli_w

from rtbci.core.errors import InputError
from rtbci.storage.atomic import replace_file
from rtbci.storage.paradigms import FREE, Paradigm
from rtbci.storage.toml_files import named_files

_NAME = re.compile(r"[^\W_][\w-]{0,39}")
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # no file's name on Windows


def own_paradigm(name: str, home: Path) -> Path | None:
    """The lab's file of that name in any case, since some disks do not tell cases apart."""
    files = sorted((home / "paradigms").glob("*.toml"), key=lambda path: path.stem != name)
    return next((path for path in files if path.stem.casefold() == name.casefold()), None)


def unused_name(like: str, home: Path) -> str:
    taken = {name.casefold() for name in named_files("paradigms", home)}
    names = (f"{like[:34]}-{number}" for number in range(2, len(taken) + 3))
    return next(name for name in names if name.casefold() not in taken)


def save_paradigm(name: str, paradigm: Paradigm, home: Path, replaces: bool = False) -> Path:
    """The lab's own of that name gives way only with `replaces`, and a bundled one never."""
    if (path := own_paradigm(name, home)) is None:
        _check_new(name, home)
        path = home / "paradigms" / f"{name}.toml"
    elif not replaces:
        raise InputError(f"The lab already has a paradigm {path.stem}. Choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, tomli_w.dumps(paradigm.model_dump(mode="json")).encode())
    return path


def remove_paradigm(name: str, home: Path) -> None:
    if (path := own_paradigm(name, home)) is None:
        raise InputError(f"{name} is not one of the lab's own, so it cannot be removed.")
    path.unlink()


def _check_new(name: str, home: Path) -> None:
    if not _NAME.fullmatch(name) or _DEVICES.fullmatch(name):
        raise InputError(
            f"{name[:50]!r} cannot be a paradigm's name. Use up to 40 letters, digits, hyphens "
            "and underscores, as in left-right-short."
        )
    if name.casefold() in (FREE, *map(str.casefold, named_files("paradigms", home))):
        raise InputError(f"{name} comes with rtbci and stays as it is. Choose another name.")
