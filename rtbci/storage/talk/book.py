"""A person's boards: linked pages of keys. Talk adds its own row of keys above each page."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from rtbci.storage.profiles import Profile
from rtbci.storage.talk.folder import read_stored, talk_folder, write_stored

MOST_ROWS, MOST_COLUMNS, MOST_PAGES, LONGEST_TEXT = 11, 14, 2000, 300
# The pages that talk makes itself, which a key may open too.
LETTERS, NUMBERS, SAID, SETTINGS, MORE = "@letters", "@numbers", "@said", "@settings", "@more"
BUILT_IN = (LETTERS, NUMBERS, SAID, SETTINGS, MORE)

Action = Literal[
    "write",  # adds its text to the line, as a word or a phrase
    "letter",  # adds its text to the line as it is, with no space
    "say",  # speaks its text at once, and leaves the line alone
    "open",  # opens the page that its text names
    "speak",
    "clear",
    "delete",
    "delete-word",
    "undo",
    "back",
    "home",
    "rest",
    "call",
]
WORDED = ("write", "letter", "say")  # the actions whose text is the person's words

_FILE = "boards.json"


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class Credit(_Part):
    """Who made a picture or a page, and on what terms, as the Open Board Format's `license`."""

    type: str = ""
    copyright_notice_url: str = ""
    source_url: str = ""
    author_name: str = ""
    author_url: str = ""
    author_email: str = ""


class Key(_Part):
    action: Action = "write"
    label: str = Field(default="", max_length=LONGEST_TEXT)
    text: str = Field(default="", max_length=LONGEST_TEXT)  # if empty, the label
    picture: str = Field(default="", pattern=r"^([\w-]+\.\w+)?$")  # a file in `pictures_folder`
    colour: str = Field(default="", pattern=r"^(#[0-9a-f]{6})?$")
    credit: Credit | None = None  # for the picture

    @property
    def is_blank(self) -> bool:
        return self.action in WORDED and not (self.label or self.text or self.picture)


class Page(_Part):
    title: str = Field(default="", max_length=LONGEST_TEXT)
    rows: tuple[tuple[Key | None, ...], ...]
    credit: Credit | None = None

    @property
    def all_keys(self) -> list[Key]:
        return [key for row in self.rows for key in row if key]

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        widths = {len(row) for row in self.rows}
        if len(widths) != 1 or len(self.rows) > MOST_ROWS or not 1 <= min(widths) <= MOST_COLUMNS:
            raise ValueError(
                f"a page has 1 to {MOST_ROWS} rows of equal length, from 1 to {MOST_COLUMNS} keys"
            )
        return self


class Book(_Part):
    """The key for phrases opens `root`. With `is_home`, talk begins there, not on the letters."""

    pages: dict[str, Page] = Field(min_length=1, max_length=MOST_PAGES)
    root: str
    is_home: bool = False

    @model_validator(mode="after")
    def _is_linked(self) -> Self:
        keys = (key for page in self.pages.values() for key in page.all_keys)
        opened = {key.text for key in keys if key.action == "open"} - set(BUILT_IN)
        if lacking := sorted({self.root, *opened} - set(self.pages)):
            raise ValueError(f"there is no page {lacking[0]!r}")
        if taken := [name for name in self.pages if name.startswith("@")]:
            raise ValueError(f"the name {taken[0]!r} begins with @, as only talk's own pages do")
        return self


def own_book(profile: Profile) -> Book | None:
    """None until someone has edited or imported boards for this person."""
    return read_stored(Book, profile, _FILE)


def save_book(profile: Profile, book: Book) -> None:
    write_stored(book, profile, _FILE)


def book_file(profile: Profile) -> Path:
    return talk_folder(profile) / _FILE


def pictures_folder(profile: Profile) -> Path:
    return talk_folder(profile) / "pictures"
