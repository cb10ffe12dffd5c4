"""Protocols and speller layouts: the TOML files in `paradigms/`."""

import os
from collections import Counter
from typing import Any, Literal, Self

from pydantic import model_validator

from rtbci.core.errors import InputError, listing
from rtbci.core.layout import COMMANDS, Layout
from rtbci.storage.described import USUAL, USUAL_SECONDS, Look, described
from rtbci.storage.protocols import CuedProtocol, SelfPacedProtocol, description
from rtbci.storage.toml_files import Section, TomlFile, find_named, load, parse, respelled

DEFAULT_LAYOUT, TALK = "regions", "talk"
FREE = "free"  # a recording with no cues, which has no file
NOT_FOR_CALIBRATION = (
    "Talk has no calibration run of its own. Record and calibrate regions or matrix6x6, and that "
    "calibration works talk too."
)
_PLACES = 7
_LONGEST_PHRASE = 80
_SYMBOLS = (
    "A symbol is one character, _ for space, delete, pause, or word1 to word3 for completions. "
    "Fill in the regions or the matrix, and empty the other with Ctrl+A and Delete."
)


class FlashTiming(Section):
    """In seconds."""

    flash: float = described(
        0.1, "Flash", "How long a place is lit.", USUAL_SECONDS, ge=0.01, le=0.4
    )
    dark: float = described(
        0.15, "Dark", "The time between two flashes.", USUAL_SECONDS, ge=0.01, le=0.4
    )
    pause: float = described(
        2.0, "Pause", "The time before each selection.", USUAL_SECONDS, ge=1.0, le=30
    )
    rounds: int = described(6, "Rounds", "For each selection of a calibration run.", ge=1, le=50)

    @property
    def rate(self) -> float:
        """Flashes a second."""
        return 1 / (self.flash + self.dark)


class SpellerParadigm(TomlFile):
    kind: Literal["speller"]
    description: str = description()
    text: str = described("", "Text to copy", "What a calibration run copies.", USUAL)
    regions: tuple[tuple[str, ...], ...] = described(
        (),
        "Regions",
        f"Each row is a region: the centre, then clockwise from the top left. {_SYMBOLS}",
        Look(shape=(_PLACES, _PLACES)),
    )
    rows: tuple[tuple[str, ...], ...] = described((), "Matrix", _SYMBOLS)
    phrases: bool = described(
        False, "Symbols may be phrases", f"Of up to {_LONGEST_PHRASE} characters."
    )
    timing: FlashTiming = FlashTiming()

    @model_validator(mode="after")
    def _is_a_layout(self) -> Self:
        sizes = {len(group) for group in self.regions or self.rows}
        if bool(self.regions) == bool(self.rows):
            raise ValueError("give either regions or rows")
        if self.regions and (
            len(self.regions) != _PLACES or not sizes <= set(range(1, _PLACES + 1))
        ):
            raise ValueError(f"there must be {_PLACES} regions, of 1 to {_PLACES} symbols each")
        if self.rows and not (
            len(sizes) == 1 and all(2 <= n <= 12 for n in (len(self.rows), *sizes))
        ):
            raise ValueError("a matrix must have 2 to 12 rows of equal length, from 2 to 12")
        symbols, longest = Counter(self.layout.symbols), _LONGEST_PHRASE if self.phrases else 1
        if twice := [symbol for symbol, count in symbols.items() if count > 1]:
            raise ValueError(f"each symbol may stand once, but {listing(twice)} is repeated")
        if odd := [
            repr(s) for s in symbols if s not in COMMANDS and (len(s) > longest or not s.strip())
        ]:
            raise ValueError(
                f"a symbol is one character, _ for space, one of {listing(COMMANDS)}, or with "
                f"phrases = true up to {_LONGEST_PHRASE} characters; got {listing(odd)}"
            )
        return self

    @property
    def layout(self) -> Layout:
        return Layout(self.regions or self.rows, is_matrix=bool(self.rows))


class TalkParadigm(TomlFile):
    """Its pages come from the person's language and boards."""

    kind: Literal["talk"]
    description: str = description()
    timing: FlashTiming = FlashTiming()


Paradigm = SpellerParadigm | TalkParadigm | CuedProtocol | SelfPacedProtocol
_KINDS: dict[str, type[Paradigm]] = {
    "speller": SpellerParadigm,
    "talk": TalkParadigm,
    "cued": CuedProtocol,
    "self-paced": SelfPacedProtocol,
}


def load_paradigm(name: str, home: str | os.PathLike[str] | None = None) -> Paradigm:
    path = find_named("paradigms", name, home)
    kind, kinds = respelled(parse(path).get("kind"), list(_KINDS)), listing(map(repr, _KINDS))
    if kind is None:
        raise InputError(f"{path} needs a key 'kind', one of {kinds}.")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"{path}: 'kind' should be one of {kinds}; got {kind!r:.60}. Correct it.")
    paradigm: Any = load(_KINDS[kind], path)
    return paradigm


def load_keyboard(
    name: str, home: str | os.PathLike[str] | None = None
) -> SpellerParadigm | TalkParadigm:
    if not isinstance(paradigm := load_paradigm(name, home), SpellerParadigm | TalkParadigm):
        raise InputError(f"{name} is no speller layout. Choose one such as {DEFAULT_LAYOUT}.")
    return paradigm


def load_speller(name: str, home: str | os.PathLike[str] | None = None) -> SpellerParadigm:
    if isinstance(paradigm := load_keyboard(name, home), TalkParadigm):
        raise InputError(NOT_FOR_CALIBRATION)
    return paradigm
