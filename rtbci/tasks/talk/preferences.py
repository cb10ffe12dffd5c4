"""The settings that a person can change for themselves, in their terms."""

from typing import Any

from rtbci.core.words import Words
from rtbci.storage.person import Person
from rtbci.tasks.talk.buttons import Button

# What each pace multiplies the pause before a selection by, and the time that a place stays lit.
PAUSES = {"brisk": 0.75, "usual": 1.0, "slow": 1.75, "slower": 3.0}
STEPS = {"brisk": 0.85, "usual": 1.0, "slow": 1.3, "slower": 1.7}

_CHOICES: dict[str, dict[Any, str]] = {
    "size": {
        "large": Words("size: large"),
        "medium": Words("size: medium"),
        "small": Words("size: small"),
    },
    "contrast": {
        "usual": Words("colours: dark"),
        "high": Words("colours: strong"),
        "light": Words("colours: light"),
    },
    "flash": {
        "white": Words("flash: plain"),
        "colour": Words("flash: green"),
        "grow": Words("flash: growing"),
        "face": Words("flash: face"),
    },
    "pace": {
        "usual": Words("pace: usual"),
        "slow": Words("pace: slow"),
        "slower": Words("pace: very slow"),
        "brisk": Words("pace: quick"),
    },
    "prompts": {False: Words("read keys aloud: off"), True: Words("read keys aloud: on")},
    "learns": {True: Words("learn my words: on"), False: Words("learn my words: off")},
}


def setting_keys(person: Person) -> list[Button]:
    return [Button("set", words[getattr(person, name)], name) for name, words in _CHOICES.items()]


def next_value(person: Person, name: str) -> Any:
    values = list(_CHOICES[name])
    return values[(values.index(getattr(person, name)) + 1) % len(values)]
