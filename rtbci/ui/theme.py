"""The calm, dark style of every window."""

from collections.abc import Callable

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QLabel, QPushButton

from rtbci.ui.colours import ACCENT, BACKGROUND, DANGER, LINE, MUTED, SURFACE, TEXT, WARNING

_STYLE = f"""
QLabel[role="title"] {{ font-size: 16pt; font-weight: 600; }}
QLabel[role="figure"] {{ font-size: 40pt; font-weight: 300; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QFrame[role="card"] {{ background: {SURFACE}; border-radius: 12px; }}
QPushButton {{
    background: {SURFACE}; border: 1px solid {LINE}; border-radius: 6px; padding: 7px 16px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {ACCENT}; }}
QPushButton:pressed {{ background: {LINE}; }}
QPushButton[role="danger"], QPushButton[role="alert"] {{
    background: {DANGER}; color: {BACKGROUND}; font-size: 14pt; font-weight: 600;
    padding: 12px 36px; border: 2px solid transparent;
}}
QPushButton[role="alert"] {{ background: {WARNING}; }}
QPushButton[role="danger"]:focus, QPushButton[role="alert"]:focus {{ border-color: {TEXT}; }}
QLabel[role="warning"] {{ color: {WARNING}; }}
"""


def apply_theme(app: QApplication) -> None:
    role = QPalette.ColorRole
    palette = QPalette(QColor(SURFACE), QColor(BACKGROUND))
    for colour, roles in {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        SURFACE: (role.Base, role.ToolTipBase),
        BACKGROUND: (role.AlternateBase, role.HighlightedText),
        ACCENT: (role.Highlight, role.Link),
        MUTED: (role.PlaceholderText,),
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(MUTED).darker(140))
    app.setStyle("Fusion")
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=SURFACE, foreground=MUTED)


def label(text: str = "", role: str = "") -> QLabel:
    """A label that never reads its text as markup. `role` is title, figure or muted."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setProperty("role", role)
    return widget


def button(text: str, on_click: Callable[[], object], role: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: on_click())
    return widget
