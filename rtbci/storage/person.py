"""How one person likes their screen and their talking. Kept in their profile, as `person.toml`."""

import logging
from contextlib import suppress
from typing import Any, Literal

import tomli_w
from pydantic import Field, ValidationError

from rtbci.core.errors import InputError
from rtbci.core.words import ENGLISH
from rtbci.storage.atomic import replace_file
from rtbci.storage.profiles import Profile
from rtbci.storage.toml_files import TomlFile, load, parse

logger = logging.getLogger(__name__)

_FILE = "person.toml"


class Person(TomlFile):
    language: str = Field(default=ENGLISH, pattern=r"^[a-z]{2,3}$")
    alphabet: str = Field(default="", max_length=72)  # in place of the language's
    size: Literal["small", "medium", "large"] = "large"  # of the board; a small one needs less gaze
    contrast: Literal["usual", "high", "light"] = "usual"
    flash: Literal["white", "colour", "grow", "face"] = "white"
    pace: Literal["brisk", "usual", "slow", "slower"] = "usual"  # of the pause and the scanning
    prompts: bool = False  # whether scanning names each place aloud
    learns: bool = True  # whether what they say is kept, to predict from
    neural: bool = False  # whether the neural model helps to predict


def load_person(profile: Profile) -> Person:
    """A mistake in the file is warned of and passed over, so that it keeps nobody from talking."""
    if not (path := profile.folder / _FILE).exists():
        return Person()
    try:
        return load(Person, path)
    except InputError as error:
        logger.warning("%s Until then, the usual setting is used.", error)
    sound = {}
    with suppress(InputError):
        for name, value in parse(path).items():
            with suppress(ValidationError):
                sound[name] = getattr(Person.model_validate({name: value}), name)
    return Person(**sound)


def change_person(profile: Profile, **changes: Any) -> Person:
    """Only these are changed, since the person and a carer may each be changing others."""
    if (path := profile.folder / _FILE).exists():
        parse(path)  # One that is newer or cannot be read is refused, and not overwritten.
    person = Person(**load_person(profile).model_dump() | changes)
    profile.create()
    replace_file(path, tomli_w.dumps(person.model_dump()).encode())
    return person
