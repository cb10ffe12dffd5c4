"""F12 in dialogs and menus, where the window's own shortcuts are dead."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt, pyqtSlot
from PyQt6.QtGui import QGuiApplication, QKeyEvent


class DisarmKey(QObject):
    """It watches each window that gets the focus, and sees the keys that no shortcut has taken.

    Three things here are typed Any, since PyQt's stubs take a QObject to mean the caller's class.
    """

    def __init__(self, parent: Any, disarm: Callable[[], None]) -> None:
        super().__init__(parent)
        self._disarm = disarm
        application: Any = QGuiApplication.instance()
        application.focusWindowChanged.connect(self._watch)

    def set_needed(self, is_needed: bool) -> None:
        """The system's own dialogs keep their keys to themselves, so Qt's take their place."""
        QGuiApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs, is_needed)

    def eventFilter(self, _: object, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent) or event.key() != Qt.Key.Key_F12:
            return False
        if event.type() == QEvent.Type.KeyPress:
            self._disarm()
        return False

    @pyqtSlot()
    def _watch(self) -> None:
        window: Any = QGuiApplication.focusWindow()
        if window is not None:
            window.installEventFilter(self)
