"""A label whose text can never change the layout."""

from html import escape

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QLabel, QSizePolicy

_LONGEST = 1000  # characters that are measured, which is more than any window holds


class ClippedLabel(QLabel):
    """It takes the width that it is given, and `lines` lines. Its tool tip has the whole text.

    Each paragraph gets a line before any gets a second.
    """

    def __init__(self, text: str = "", role: str = "", lines: int = 1) -> None:
        super().__init__()
        self._lines = lines
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setText(text)

    def setText(self, text: str | None) -> None:
        if (text := text or "") != self.text():
            super().setText(text)
            self.setToolTip("".join(f"<p>{escape(line)}</p>" for line in text.splitlines()))

    def sizeHint(self) -> QSize:
        self.ensurePolished()
        return QSize(0, self._lines * self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def shown_lines(self) -> list[str]:
        paragraphs, lines = self.text().splitlines()[: self._lines], list[str]()
        for number, paragraph in enumerate(paragraphs, 1):
            room = self._lines - len(lines) - (len(paragraphs) - number)
            lines += self._wrapped(paragraph[:_LONGEST], room)
        return lines

    def paintEvent(self, _: object) -> None:
        lines = "\n".join(self.shown_lines())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), lines)

    def _wrapped(self, text: str, room: int) -> list[str]:
        metrics, words, lines = self.fontMetrics(), text.split(), list[str]()
        while words:
            count = 1 if len(lines) + 1 < room else len(words)
            while (
                count < len(words)
                and metrics.horizontalAdvance(" ".join(words[: count + 1])) < self.width()
            ):
                count += 1
            line, words = " ".join(words[:count]), words[count:]
            lines.append(metrics.elidedText(line, Qt.TextElideMode.ElideRight, self.width()))
        return lines
