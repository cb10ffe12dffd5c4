"""Qt's signals, free of PyQt's type stubs, which refuse every ordinary use of them."""

from typing import Any

from PyQt6.QtCore import pyqtSignal

qt_signal: Any = pyqtSignal
