"""Turning the buttons of one board into keys."""

from collections.abc import Callable
from typing import get_args

from rtbci.storage.talk.book import BUILT_IN, LONGEST_TEXT, WORDED, Action, Key
from rtbci.storage.talk.editing import plain
from rtbci.storage.talk.open_board.fields import (
    OWN_ACTION,
    OWN_NAME,
    OWN_TEXT,
    Fields,
    colour_of,
    fields_of,
    list_of,
    records_of,
    text_of,
)
from rtbci.storage.talk.open_board.images import Images
from rtbci.storage.talk.open_board.notes import Note, Notes

_COMMANDS: dict[str, Action] = {
    ":speak": "speak",
    ":clear": "clear",
    ":home": "home",
    ":back": "back",
    ":backspace": "delete-word",
}


class KeyReader:
    """`page_of` gives the page that a `load_board` means, or nothing."""

    def __init__(
        self,
        path: str,
        board: Fields,
        language: str,
        images: Images,
        notes: Notes,
        page_of: Callable[[Fields, str], str],
    ) -> None:
        self.buttons = records_of(board.get("buttons"))
        self.is_ours = OWN_NAME in board
        self._path, self._language = path, language
        self._images, self._notes, self._page_of = images, notes, page_of
        locale, tables = text_of(board.get("locale")), board.get("strings")
        wanted = _in_language(tables, language)
        self._strings = _in_language(tables, locale) | wanted
        self._spells = any(_letters(each) for b in self.buttons for each in _actions(b))
        is_translated = wanted or any(self._translation(button) for button in self.buttons)
        if locale and _base(locale) != language and not is_translated:
            notes.add(Note.LANGUAGE, plain(locale))

    def words(self, value: object) -> str:
        text = text_of(value)
        text = text_of(self._strings.get(text)) or text
        return self._bounded(text if self.is_ours else plain(text).strip())

    def subject(self, button: Fields) -> str:
        """How the summary names it."""
        label = text_of(button.get("label")).strip()
        return plain(label or f"button {text_of(button.get('id'))}")[:30]

    def key(self, button: Fields) -> Key | None:
        subject = self.subject(button)
        if button.get("hidden") in (True, "true"):
            self._notes.add(Note.HIDDEN, subject)
            return None
        if translation := self._translation(button):
            button = button | {name: translation.get(name) for name in ("label", "vocalization")}
        if (deed := self._deed(button, subject)) is None:
            return None
        picture, credit = self._images.of(button, self._path, subject)
        key = Key(
            action=deed[0],
            text=deed[1],
            label=self.words(button.get("label")),
            picture=picture,
            credit=credit,
            colour=colour_of(button.get("background_color")),
        )
        if text_of(button.get("sound_id")):
            self._notes.add(Note.SOUND, subject)
        if key.is_blank:
            return key if self.is_ours else None
        if key.action in WORDED and not (key.label or key.text):
            self._notes.add(Note.WORDLESS, subject)
        return key

    def _deed(self, button: Fields, subject: str) -> tuple[Action, str] | None:
        """The key's action and text."""
        spoken, actions = self.words(button.get("vocalization")), _actions(button)
        own, own_text = button.get(OWN_ACTION), self._bounded(text_of(button.get(OWN_TEXT)))
        link = fields_of(button.get("load_board"))
        if link and (page := self._page_of(link, self._path)):
            if actions or spoken not in ("", self.words(button.get("label"))):
                self._notes.add(Note.SEVERAL_ACTIONS, subject)
            return "open", page
        if own in get_args(Action) and (own != "open" or own_text in BUILT_IN):
            return button[OWN_ACTION], spoken if own == "say" else own_text
        if not actions:
            if link:
                self._notes.add(Note.MISSING_BOARD, subject)
            return "write", spoken
        if not link and all(map(_letters, actions)):
            return "letter", self._bounded("".join(map(_letters, actions)))
        # `action` is the maker's choice for a program that does one thing a key.
        for action in (text_of(button.get("action")), *actions):
            if deed := self._single(action):
                if link or len(actions) > 1:
                    self._notes.add(Note.SEVERAL_ACTIONS, subject)
                return deed
        self._notes.add(Note.UNKNOWN_ACTION, f"{subject} ({plain(actions[0])})")
        return None

    def _single(self, action: str) -> tuple[Action, str] | None:
        if letters := _letters(action):
            return "letter", self._bounded(letters)
        if action == ":backspace" and self._spells:  # It takes back one entry: here, a letter.
            return "delete", ""
        return (_COMMANDS[action], "") if action in _COMMANDS else None

    def _translation(self, button: Fields) -> Fields:
        found = _in_language(button.get("translations"), self._language)
        return found if found.get("label") else {}

    def _bounded(self, text: str) -> str:
        if len(text) > LONGEST_TEXT:
            self._notes.add(Note.LONG_TEXT, plain(text[:30]))
        return plain(text[:LONGEST_TEXT])


def _actions(button: Fields) -> list[str]:
    given = list_of(button.get("actions")) or [button.get("action")]
    return [action for action in map(text_of, given) if action]


def _letters(action: str) -> str:
    return " " if action == ":space" else action[1:] if action.startswith("+") else ""


def _base(locale: str) -> str:
    return locale.lower().replace("_", "-").partition("-")[0]


def _in_language(tables: object, locale: str) -> Fields:
    """The table of that locale, or else of another region with its language."""
    by_locale = fields_of(tables)
    related = (table for name, table in by_locale.items() if _base(name) == _base(locale))
    return fields_of(by_locale.get(locale) or next(related, None))
