"""Where it is kept, and how its JSON files are read and written."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from rtbci.core.errors import InputError
from rtbci.storage.atomic import read_file, replace_file
from rtbci.storage.profiles import Profile

FORMAT_VERSION = 1
_LARGEST = 32 << 20  # bytes

Stored = TypeVar("Stored", bound=BaseModel)


def talk_folder(profile: Profile) -> Path:
    return profile.folder / "talk"


def made_folder(profile: Profile) -> Path:
    profile.create()
    talk_folder(profile).mkdir(exist_ok=True)
    return talk_folder(profile)


def read_stored(kind: type[Stored], profile: Profile, name: str) -> Stored | None:
    if not (path := talk_folder(profile) / name).exists():
        return None
    try:
        if path.stat().st_size > _LARGEST:
            raise ValueError(f"it is larger than {_LARGEST >> 20} MB")
        content = json.loads(read_file(path))
        is_newer = content.get("format_version", FORMAT_VERSION) > FORMAT_VERSION
        stored = None if is_newer else kind.model_validate(content)
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
        raise InputError(
            f"{path} is damaged ({cause}). Restore it from a backup, or move it away."
        ) from None
    if stored is None:
        raise InputError(f"{path} is from a newer rtbci. Upgrade rtbci.")
    return stored


def write_stored(content: BaseModel, profile: Profile, name: str) -> None:
    values = {"format_version": FORMAT_VERSION} | content.model_dump(exclude_defaults=True)
    text = json.dumps(values, ensure_ascii=False, indent=1)
    if len(encoded := f"{text}\n".encode(errors="replace")) > _LARGEST:  # It could not be read.
        raise InputError(f"{name} would be larger than {_LARGEST >> 20} MB. Put less in it.")
    replace_file(made_folder(profile) / name, encoded)
