"""How one person likes their screen and their talking. Kept in their profile, as `person.toml`."""

from typing import Any, Literal

import tomli_w
from pydantic import Field

from rtbci.core.words import ENGLISH
from rtbci.storage.atomic import replace_file
from rtbci.storage.profiles import Profile
from rtbci.storage.toml_files import TomlFile, load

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
    path = profile.folder / _FILE
    return load(Person, path) if path.exists() else Person()


def change_person(profile: Profile, **changes: Any) -> Person:
    """Only these are changed, since the person and a carer may each be changing others."""
    person = Person(**load_person(profile).model_dump() | changes)
    profile.create()
    replace_file(profile.folder / _FILE, tomli_w.dumps(person.model_dump()).encode())
    return person
