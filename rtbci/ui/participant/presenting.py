"""Waiting until a picture that was painted without OpenGL has really gone out."""

import ctypes
import sys

from PyQt6.QtGui import QCursor, QGuiApplication


def await_presentation() -> None:
    """As far as the platform can tell. Wayland and macOS tell nothing of such a picture."""
    platform = QGuiApplication.platformName()
    if platform == "xcb":
        # A flush only queues the picture. The server answers in order, so once it has answered a
        # question on the same connection, it has drawn the picture.
        QCursor.pos()
    elif sys.platform == "win32" and platform == "windows":
        ctypes.windll.dwmapi.DwmFlush()  # returns once the compositor has presented
