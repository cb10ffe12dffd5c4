"""The Talk page's tab for what prediction has learned: looking, adding and erasing."""

import logging
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QLineEdit, QMessageBox

from rtbci.storage.talk.history import Sentence, add_said, erase_said, holding, said_by
from rtbci.tasks.talk.vocabulary import ALSO_KEPT, Word, read_sentences, sentences_in, words_in
from rtbci.ui import theme
from rtbci.ui.operator.page import Grid, Page, card, row
from rtbci.ui.operator.sitting import Sitting, attempt

logger = logging.getLogger(__name__)

_MOST_SHOWN = 300  # rows of each table; searching finds the others
_DOTS = "\N{HORIZONTAL ELLIPSIS}"


class WordsTab(Page):
    title = "Words"

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.search, self.new = QLineEdit(), QLineEdit()
        self.search.setPlaceholderText("Search")
        self.new.setPlaceholderText("A name or a sentence to learn")
        self.words, self.sentences = Grid("Times", "Word or name"), Grid("When", "Sentence")
        self.add = self.button("&Add", lambda: self._add(sentences_in(self.new.text())))
        self.file = self.button(f"Add from a text &file{_DOTS}", self._add_file)
        self.erase_word = self.button(f"Erase this &word{_DOTS}", self._erase_word)
        self.erase_sentence = self.button(f"Erase this &sentence{_DOTS}", self._erase_sentence)
        self.erase_all = self.button(f"&Erase all{_DOTS}", lambda: self._ask("", lambda _: True))
        self.count = theme.label("", "muted")
        self._said: list[Sentence] = []
        self._learned: list[Word] = []
        self._listed: list[Sentence] = []

        learned = card("", self.words, self.erase_word)
        learned.setFixedWidth(290)
        said = card("", self.sentences, row(self.erase_sentence, None, self.erase_all))
        self.column.addLayout(row(self.search, self.count))
        self.column.addLayout(row(learned, said), 1)
        self.column.addLayout(row(self.new, self.add, self.file))
        self.search.textChanged.connect(self._list)
        self.new.returnPressed.connect(self.add.click)
        for grid in (self.words, self.sentences):
            grid.itemSelectionChanged.connect(self._offer)

    def refresh(self) -> None:
        """What a person has said is private, so it is read only when someone asks to see it."""
        profile = self.sitting.profile
        self._said = said_by(profile) if profile and self.isVisible() else []
        self._learned = words_in(self._said)
        self._list()

    def _list(self) -> None:
        wanted = self.search.text().strip().casefold()
        words = [word for word in self._learned if wanted in word.text.casefold()]
        found = [each for each in reversed(self._said) if wanted in each.text.casefold()]
        self._listed = found[:_MOST_SHOWN]
        self.words.fill([str(word.times), word.text] for word in words[:_MOST_SHOWN])
        self.sentences.fill([each.when[:16].replace("T", " "), each.text] for each in self._listed)
        is_cut = max(len(words), len(found)) > _MOST_SHOWN
        more = f" The first {_MOST_SHOWN} are shown." * is_cut
        self.count.setText(f"Words: {len(words)}. Sentences: {len(found)}.{more}")
        self._offer()

    def _offer(self) -> None:
        self.erase_word.setEnabled(bool(self.words.selectedItems()))
        self.erase_sentence.setEnabled(bool(self.sentences.selectedItems()))
        self.erase_all.setEnabled(bool(self._said))

    def _add(self, sentences: list[str]) -> None:
        add_said(self.sitting.require_profile(), sentences)
        self.new.clear()
        self._changed(f"Sentences added: {len(sentences)}.")

    def _add_file(self) -> None:
        kinds = "Text (*.txt);;Any file (*)"
        if path := QFileDialog.getOpenFileName(self, "Learn from a text", "", kinds)[0]:
            self._add(read_sentences(Path(path)))

    def _erase_word(self) -> None:
        word = self.words.text(self.words.currentRow(), 1)
        self._ask(f"The word {word} is forgotten by erasing each sentence with it.", holding(word))

    def _erase_sentence(self) -> None:
        text = self._listed[self.sentences.currentRow()].text
        self._ask(text, lambda sentence: sentence.text == text)

    def _ask(self, about: str, is_erased: Callable[[Sentence], object]) -> None:
        profile = self.sitting.require_profile()
        count = sum(1 for sentence in said_by(profile) if is_erased(sentence))
        question = QMessageBox(self)
        question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        question.setWindowTitle("Erase for good")
        question.setTextFormat(Qt.TextFormat.PlainText)
        parts = (f"Erase {count} of the sentences of {profile.user}, for good?", about, ALSO_KEPT)
        question.setText("\n\n".join(filter(None, parts)))
        erase = question.addButton("&Erase", QMessageBox.ButtonRole.DestructiveRole)
        question.setDefaultButton(question.addButton(QMessageBox.StandardButton.Cancel))

        def go_on() -> None:
            self._changed(f"Sentences erased: {erase_said(profile, is_erased)}.")

        assert erase is not None
        erase.clicked.connect(lambda: attempt(go_on))
        question.open()

    def _changed(self, news: str) -> None:
        later = " Suggestions change when talk next starts." * bool(self.sitting.activity)
        logger.info("%s%s", news, later)
        self.refresh()
