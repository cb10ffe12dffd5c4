"""A text box that prints what it holds after each change."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication, QLineEdit

if __name__ == "__main__":
    app, box = QApplication([]), QLineEdit()
    box.textChanged.connect(lambda text: print(text, flush=True))
    box.setGeometry(0, 600, 800, 100)
    box.show()
    QTimer.singleShot(0, lambda: print(int(box.winId()), flush=True))
    app.exec()
