"""A label whose size does not follow its text, so that nothing around it moves."""

from html import escape

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QSizePolicy

from rtbci.ui import theme


class SteadyLabel(QLabel):
    """What does not fit in its lines can be read in its tooltip."""

    def __init__(self, role: str = "", lines: int = 1) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setProperty("role", role)
        self.ensurePolished()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 3)

    def tell(self, text: str, tone: str = "") -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(text and f"<qt>{escape(text)}</qt>")
        theme.set_tone(self, tone)
