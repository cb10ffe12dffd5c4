"""Errors, warnings and news, in the window where the operator is looking."""

import logging

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QFrame

from rtbci.ui import theme
from rtbci.ui.operator.page import row

_WARNING_STAYS = 12_000  # milliseconds; an error stays until it is dismissed or work goes on
_LONGEST = 420  # characters


class Banner(QFrame):
    """It shows what rtbci logs, from `listen` until `stop_listening`."""

    def __init__(self) -> None:
        super().__init__()
        self.words = theme.label("", wraps=True)
        self.level = logging.NOTSET
        self.setProperty("role", "banner")
        self.setLayout(layout := row(self.words, theme.button("Dismiss", self.dismiss)))
        layout.setStretch(0, 1)
        layout.setContentsMargins(14, 6, 8, 6)
        self._handler = _Relay(self)
        self._fade = QTimer(self)
        self._fade.setSingleShot(True)
        self._fade.timeout.connect(self.dismiss)
        self.hide()

    def listen(self) -> None:
        logging.getLogger("rtbci").addHandler(self._handler)

    def stop_listening(self) -> None:
        logging.getLogger("rtbci").removeHandler(self._handler)

    def tell(self, words: str, level: int = logging.INFO) -> None:
        if level < self.level and self.level >= logging.ERROR:
            return
        self.level = level
        self.words.setText(words[:_LONGEST])
        theme.set_tone(
            self,
            "danger" if level >= logging.ERROR else "warning" if level >= logging.WARNING else "",
        )
        self._fade.stop()
        if level < logging.ERROR:
            self._fade.start(_WARNING_STAYS)
        self.show()

    def dismiss(self) -> None:
        self.level = logging.NOTSET
        self.hide()


class _Relay(logging.Handler):
    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self._banner = banner

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING or record.name.startswith("rtbci.ui.operator"):
            self._banner.tell(record.getMessage(), record.levelno)
