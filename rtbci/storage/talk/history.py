"""What a person has said, one JSON object a line. Prediction learns from this and nothing else."""

import json
import os
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from rtbci.core.errors import InputError
from rtbci.storage.atomic import read_file, replace_file
from rtbci.storage.privacy import file_mode
from rtbci.storage.profiles import Profile
from rtbci.storage.talk.folder import made_folder, talk_folder
from rtbci.storage.talk.state import load_place, save_place

_FILE = "said.jsonl"


class Sentence(NamedTuple):
    when: str  # in ISO 8601
    text: str


def said_by(profile: Profile) -> list[Sentence]:
    """Oldest first. A line that a crash cut short is passed over."""
    sentences = []
    for line in read_file(_path(profile)).splitlines() if _path(profile).exists() else ():
        with suppress(ValueError, TypeError, LookupError, RecursionError):
            stored = json.loads(line)
            sentences.append(Sentence(str(stored["when"]), str(stored["text"])))
    return sentences


def add_said(profile: Profile, texts: Iterable[str]) -> None:
    when = datetime.now().astimezone().isoformat(timespec="seconds")
    path = made_folder(profile) / _FILE
    path.touch(file_mode())
    with path.open("ab") as file:
        file.write(_lines(Sentence(when, text) for text in texts))
        file.flush()
        os.fsync(file.fileno())


def erase_said(profile: Profile, is_erased: Callable[[Sentence], object] = lambda _: True) -> int:
    """Gives the count of sentences erased. The line that was spoken last goes with them."""
    with suppress(InputError):
        if (place := load_place(profile)).is_said and is_erased(Sentence("", place.line.strip())):
            save_place(profile, place.model_copy(update={"line": "", "is_said": False}))
    sentences = said_by(profile)
    kept = [sentence for sentence in sentences if not is_erased(sentence)]
    if _path(profile).exists():
        replace_file(_path(profile), _lines(kept))
    return len(sentences) - len(kept)


def holding(words: str) -> Callable[[Sentence], object]:
    """A test for the sentences in which these whole words stand, whatever their case or accents."""
    pattern = re.compile(rf"(?<!\w){re.escape(_bare(words.strip()))}(?!\w)")
    return lambda sentence: pattern.search(_bare(sentence.text))


def _bare(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.casefold())
    return "".join(each for each in letters if not "\u0300" <= each <= "\u036f")


def _path(profile: Profile) -> Path:
    return talk_folder(profile) / _FILE


def _lines(sentences: Iterable[Sentence]) -> bytes:
    """Each begins with the line break, so that it cannot join one that was cut short."""
    lines = (json.dumps(sentence._asdict(), ensure_ascii=False) for sentence in sentences)
    return "".join(f"\n{line}" for line in lines).encode(errors="replace")
