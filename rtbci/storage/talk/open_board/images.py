"""Finding the pictures of a package's buttons."""

import base64
from urllib.parse import unquote_to_bytes

from rtbci.storage.talk.book import Credit
from rtbci.storage.talk.open_board.fields import Fields, credit_of, records_of, text_of
from rtbci.storage.talk.open_board.notes import Note, Notes
from rtbci.storage.talk.open_board.package import Package
from rtbci.storage.talk.pictures import (
    LARGEST_FILE,
    Picture,
    PictureError,
    picture_from,
    pixels_to_decode,
)

MOST_PIXELS_IN_ALL = 4_000_000_000


class Images:
    """`used` holds the pictures that `of` has given, by name."""

    def __init__(self, package: Package, notes: Notes) -> None:
        self.used: dict[str, Picture] = {}
        self._package, self._notes = package, notes
        self._files: dict[str, bytes] = {}
        self._made: dict[bytes, Picture | str] = {}  # or why it cannot be used
        # An identifier should be unique in the package, but often is so only in its board.
        self._own: dict[tuple[str, str], tuple[Fields, bytes]] = {}
        self._any = {name: self._entry({"id": name}, "") for name in package.listed["images"]}
        for path, board in package.boards.items():
            for record in records_of(board.get("images")):
                name = text_of(record.get("id"))
                self._own[path, name] = self._any[name] = self._entry(record, path)
        contents = {content for _, content in (*self._own.values(), *self._any.values())}
        if sum(map(pixels_to_decode, contents)) > MOST_PIXELS_IN_ALL:
            package.refuse(f"its pictures have over {MOST_PIXELS_IN_ALL // 10**6:,} million pixels")

    def of(self, button: Fields, board: str, subject: str) -> tuple[str, Credit | None]:
        """The picture's name, or nothing if it is left out, and its credit."""
        if not (name := text_of(button.get("image_id"))):
            return "", None
        record, content = self._own.get((board, name)) or self._any.get(name) or ({}, b"")
        if not content:
            is_on_web = record.get("url") or record.get("data_url")
            absent = Note.SYMBOL if record.get("symbol") else Note.MISSING_PICTURE
            self._notes.add(Note.WEB_PICTURE if is_on_web else absent, subject)
            return "", None
        if content not in self._made:
            try:
                self._made[content] = picture_from(content)
            except PictureError as error:
                self._made[content] = str(error)
        if isinstance(picture := self._made[content], str):
            self._notes.add(Note.BAD_PICTURE, f"{subject} ({picture})")
            return "", None
        self.used[picture.name] = picture
        return picture.name, credit_of(record)

    def _entry(self, record: Fields, board: str) -> tuple[Fields, bytes]:
        package = self._package
        if content := _inline(text_of(record.get("data"))):
            return record, content
        listed = package.listed["images"].get(text_of(record.get("id")))
        if name := package.find(record.get("path"), board) or package.find(listed):
            if name not in self._files:
                self._files[name] = package.read(name, LARGEST_FILE)
            return record, self._files[name]
        url = text_of(record.get("url"))
        return record, _inline(url) if url.startswith("data:") else b""


def _inline(uri: str) -> bytes:
    """The content of a data URI, or of the bare base64 that some programs write."""
    head, _, body = uri.partition(",") if uri.startswith("data:") else (";base64", "", uri)
    if uri.startswith(("http:", "https:")):
        return b""
    try:
        content = unquote_to_bytes(body)
        return base64.b64decode(content + b"==") if head.endswith(";base64") else content
    except ValueError:
        return b""
