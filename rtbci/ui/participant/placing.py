"""Where on its display the participant's window opens."""

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QGuiApplication, QWindow


def small_place(display: QRect) -> QRect:
    """Clear of the side bar and the top buttons of an operator's window that is centred or full."""
    left, top = max(display.width() // 2 - 440, 200), max(display.height() // 2 - 85, 200)
    return QRect(display.left() + left, display.top() + top, 550, 360)


def show_in_place(window: QWindow, is_small: bool, leaves_keyboard: bool) -> None:
    """The window's geometry must be its display's."""
    if is_small:
        place = window.geometry()
        window.setFlag(Qt.WindowType.WindowDoesNotAcceptFocus, leaves_keyboard)
        window.setFlag(Qt.WindowType.WindowStaysOnTopHint)
        window.setGeometry(small_place(place))
        window.unsetCursor()
        window.show()
    elif leaves_keyboard:
        kind = Qt.WindowType
        window.setFlags(
            kind.FramelessWindowHint | kind.WindowDoesNotAcceptFocus | kind.WindowStaysOnTopHint
        )
        place = window.geometry()
        if len(QGuiApplication.screens()) == 1:
            place.setHeight(2 * place.height() // 3)
        window.setGeometry(place)
        window.show()
    else:
        window.showFullScreen()
        window.requestActivate()
