"""The Talk page's tab for a person's language, screen and pace."""

from functools import partial

from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit

from rtbci.storage.person import Person, change_person, load_person
from rtbci.storage.talk.choices import CAPTIONS, CHOICES, language_name, languages
from rtbci.ui import theme
from rtbci.ui.operator.page import Page, card, form, row, select
from rtbci.ui.operator.sitting import Sitting, attempt

_SWITCHES = ("prompts", "learns", "neural")


class SettingsTab(Page):
    title = "Settings"

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.boxes = {name: QComboBox() for name in ("language", *CHOICES)}
        for name, options in {"language": languages(sitting.home), **CHOICES}.items():
            for value, words in options.items():
                self.boxes[name].addItem(words, value)
            self.boxes[name].activated.connect(partial(self._choose, name))
        self.alphabet = QLineEdit()
        self.alphabet.setMaxLength(72)
        self.alphabet.setPlaceholderText("The language's own, or type every letter in order")
        self.alphabet.editingFinished.connect(self._keep_alphabet)
        self.ticks = {name: QCheckBox(CAPTIONS[name]) for name in _SWITCHES}
        for name, tick in self.ticks.items():
            tick.clicked.connect(partial(self._keep, name))
        controls = {"language": self.boxes["language"], "alphabet": self.alphabet, **self.boxes}
        note = "Each change is kept at once, and applies from the next time that talk starts."
        settings = card(
            "",
            form({CAPTIONS[name]: control for name, control in controls.items()}),
            *self.ticks.values(),
            theme.label(note, "muted", wraps=True),
            None,
        )
        settings.setFixedWidth(620)
        self.column.addLayout(row(settings, None))

    def refresh(self) -> None:
        if not self.isVisible():
            return
        person = load_person(self.sitting.profile) if self.sitting.profile else Person()
        if self.boxes["language"].findData(person.language) < 0:
            self.boxes["language"].addItem(language_name(person.language), person.language)
        for name, box in self.boxes.items():
            select(box, getattr(person, name))
        for name, tick in self.ticks.items():
            tick.setChecked(getattr(person, name))
        if not self.alphabet.isModified():
            self.alphabet.setText(person.alphabet)

    def _choose(self, name: str, index: int) -> None:
        self._keep(name, self.boxes[name].itemData(index))

    def _keep_alphabet(self) -> None:
        if self.alphabet.isModified():
            self.alphabet.setModified(False)
            self._keep("alphabet", "".join(self.alphabet.text().split()))

    def _keep(self, name: str, value: object) -> None:
        attempt(lambda: change_person(self.sitting.require_profile(), **{name: value}))
        attempt(self.refresh)  # so that a change that could not be kept is not shown
