"""The home folder, and the names that may go in it."""

import os
import re
import unicodedata
from pathlib import Path

import platformdirs

from rtbci.core.errors import InputError

_NAME = re.compile(r"[^\W_]([\w .'-]{0,62}\w)?")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def home_folder(chosen: str | os.PathLike[str] | None = None) -> Path:
    folder = chosen or os.environ.get("RTBCI_HOME") or platformdirs.user_data_dir("rtbci", False)
    home = Path(folder).expanduser()
    if home.exists() and not home.is_dir():
        raise InputError(f"The home {home} is a file. Give --home or RTBCI_HOME a folder.")
    return home


def checked_name(name: str, what: str = "user name") -> str:
    """A name that is safe as one file or folder on every platform."""
    name = unicodedata.normalize("NFC", name)
    if not _NAME.fullmatch(name) or _WINDOWS_DEVICES.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be a {what}, because it becomes a file's name. Use up to 64 letters "
            "and digits, with spaces, hyphens, dots or underscores between them, as in p07."
        )
    return name
