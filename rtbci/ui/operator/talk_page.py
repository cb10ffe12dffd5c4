"""Beside the steps: how a person talks, and what rtbci has learned of it."""

from PyQt6.QtWidgets import QTabWidget

from rtbci.ui.operator.boards.tab import BoardsTab
from rtbci.ui.operator.page import Page
from rtbci.ui.operator.sitting import Sitting
from rtbci.ui.operator.talk_days import DaysTab
from rtbci.ui.operator.talk_settings import SettingsTab
from rtbci.ui.operator.talk_words import WordsTab

# A tab is a page of its own: it has a title, and is refreshed when shown or the sitting changes.
TABS: tuple[type[Page], ...] = (SettingsTab, BoardsTab, WordsTab, DaysTab)


class TalkPage(Page):
    title = "Talk"
    purpose = "Suit talking to this person, and see how it goes."

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.tabs, self.parts = QTabWidget(), {kind.title: kind(sitting) for kind in TABS}
        self.tabs.setDocumentMode(True)
        for title, part in self.parts.items():
            part.column.setContentsMargins(0, 10, 0, 0)
            self.tabs.addTab(part, title)
        self.column.addWidget(self.tabs)

    def refresh(self) -> None:
        self.tabs.setEnabled(self.sitting.profile is not None)

    def close_work(self) -> None:
        for part in self.parts.values():
            part.close_work()
