"""What an import could not carry over as it was, gathered for its summary."""

from collections import defaultdict
from enum import Enum

from rtbci.core.errors import listing
from rtbci.storage.talk.book import LONGEST_TEXT, MOST_COLUMNS, MOST_ROWS


class Note(Enum):
    WEB_PICTURE = "Pictures left out because they are on the web, and rtbci fetches nothing"
    SYMBOL = "Pictures left out because they belong to another program's symbol set"
    MISSING_PICTURE = "Pictures left out because the file lacks them"
    BAD_PICTURE = "Pictures left out because they cannot be used"
    SOUND = "Recorded sounds left out"
    MISSING_BOARD = "Keys that write their label, because the board that they opened is missing"
    UNKNOWN_ACTION = "Keys left out because rtbci lacks their action"
    SEVERAL_ACTIONS = "Keys that did several things, and now do one"
    WORDLESS = "Keys that have a picture but no words to write"
    HIDDEN = "Hidden keys left out"
    UNPLACED = "Keys left out because the board's grid has no place for them"
    LONG_TEXT = f"Texts cut to {LONGEST_TEXT} characters"
    NO_GRID = "Boards without a grid, whose keys were laid out in order"
    LARGE = f"Boards closed up or split, to fit {MOST_ROWS} rows of {MOST_COLUMNS} keys"
    NO_ROOT = "The file names no first board, so this one was taken"
    UNREACHABLE = "Pages that no key leads to"
    LANGUAGE = "Boards whose language code is not the person's, and which are not translated"


class Notes:
    def __init__(self) -> None:
        self.about: defaultdict[Note, list[str]] = defaultdict(list)

    def add(self, note: Note, subject: str) -> None:
        self.about[note].append(subject)

    def sentences(self) -> list[str]:
        return [
            f"{note.value} ({len(subjects)}): "
            f"{listing((each[:90] for each in dict.fromkeys(subjects)), most=5)}."
            for note in Note
            if (subjects := self.about.get(note))
        ]
