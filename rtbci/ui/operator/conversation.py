"""The line that a person is writing, and what they have said in this run."""

from datetime import datetime

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QVBoxLayout, QWidget

from rtbci.core.decisions import Decision, Said, Text
from rtbci.ui import theme

_MOST_SAID, _LONGEST_LINE = 200, 120


class Conversation(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.line, self.said = theme.label("", "result", wraps=True), QListWidget()
        self.said.setWordWrap(True)
        self.said.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.line, theme.label("Said, newest first", "muted"), self.said):
            column.addWidget(widget)
        self.hide()

    def begin(self, is_talk: bool) -> None:
        self._show_line("")
        self.said.clear()
        self.setVisible(is_talk)

    def see(self, decision: Decision) -> None:
        if isinstance(decision, Text):
            self._show_line(decision.text)
        elif isinstance(decision, Said):
            self.said.insertItem(0, f"{datetime.now().astimezone():%H:%M}   {decision.text}")
            self.said.takeItem(_MOST_SAID)

    def _show_line(self, text: str) -> None:
        self.line.setText(f"{text[-_LONGEST_LINE:]}|")
