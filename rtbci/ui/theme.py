"""The calm, dark style of every window."""

from collections.abc import Callable

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QLabel, QPushButton, QWidget

from rtbci.ui.colours import ACCENT, BACKGROUND, DANGER, GOOD, LINE, MUTED, SURFACE, TEXT, WARNING

_STYLE = f"""
QLabel[role="brand"] {{ font-size: 18pt; font-weight: 300; color: {ACCENT}; }}
QLabel[role="title"] {{ font-size: 16pt; font-weight: 600; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="lead"] {{ font-size: 12pt; }}
QLabel[role="result"] {{ font-size: 18pt; font-weight: 300; }}
QLabel[role="figure"] {{ font-size: 40pt; font-weight: 300; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="warning"], QLabel[tone="warning"] {{ color: {WARNING}; }}
QLabel[tone="good"] {{ color: {GOOD}; }}
QLabel[tone="danger"] {{ color: {DANGER}; font-weight: 600; }}
QFrame[role="card"] {{ background: {SURFACE}; border-radius: 12px; }}
QFrame[role="bar"] {{ background: {SURFACE}; }}
QFrame[role="banner"] {{ background: {LINE}; border-left: 5px solid {ACCENT}; border-radius: 4px; }}
QFrame[tone="warning"][role="banner"] {{ border-left-color: {WARNING}; }}
QFrame[tone="danger"][role="banner"] {{ border-left-color: {DANGER}; background: #47282e; }}
QPushButton {{
    background: {SURFACE}; border: 1px solid #465265; border-radius: 6px; padding: 7px 14px;
}}
QPushButton:pressed, QPushButton:checked {{ background: {LINE}; }}
QPushButton[role="primary"], QPushButton[tone="current"] {{
    background: {ACCENT}; color: {BACKGROUND}; font-weight: 600;
}}
QPushButton[role="step"] {{
    text-align: left; font-size: 11pt; padding: 8px 12px; border-color: transparent;
}}
QPushButton[role="danger"] {{
    background: {DANGER}; color: {BACKGROUND}; font-size: 13pt; font-weight: 600; padding: 18px 2px;
}}
QPushButton[role="alert"] {{ background: {WARNING}; color: {BACKGROUND}; font-weight: 600; }}
QPushButton[role="narrow"] {{ padding: 7px 2px; }}
QPushButton[role="small"] {{ padding: 2px 10px; }}
QPushButton[role="small"][tone="warning"] {{ color: {WARNING}; }}
QPushButton[role="great"] {{
    background: {ACCENT}; color: {BACKGROUND}; font-size: 14pt; font-weight: 600;
    padding: 12px 40px;
}}
QFrame[role="call"] {{ background: #c8102e; }}
QLabel[role="under call"] {{ color: white; }}
QLabel[role="call"] {{ color: white; font-size: 22pt; font-weight: 700; }}
QPushButton[role="answer"] {{
    background: white; color: black; font-size: 14pt; font-weight: 600; padding: 6px 40px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {TEXT}; }}
QPushButton:disabled {{ background: transparent; color: #5b6676; border-color: {LINE}; }}
QLineEdit {{ background: {BACKGROUND}; border: 1px solid {LINE}; border-radius: 5px; }}
QPlainTextEdit[role="warning"] {{ color: {WARNING}; border: none; }}
QLineEdit {{ padding: 5px; }}
QComboBox, QAbstractSpinBox {{ min-height: 26px; }}
QListWidget, QTableWidget {{ border: 1px solid transparent; border-radius: 4px; }}
QLineEdit:focus, QListWidget:focus, QTableWidget:focus {{ border-color: {ACCENT}; }}
QListWidget::item {{ padding: 3px; }}
QTableWidget::item {{ padding: 3px 10px 3px 4px; }}
QListWidget::item:selected, QTableWidget::item:selected {{ background: #27496b; color: {TEXT}; }}
QHeaderView::section {{
    background: {SURFACE}; color: {MUTED}; border: none; border-bottom: 1px solid {LINE};
    padding: 4px 6px;
}}
QCheckBox::indicator:unchecked, QListWidget::indicator:unchecked {{
    border: 1px solid {MUTED}; border-radius: 2px; width: 12px; height: 12px;
}}
QProgressBar {{ background: {BACKGROUND}; border: none; border-radius: 4px; max-height: 8px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 4px; }}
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
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(MUTED).darker(120))
    app.setStyle("Fusion")
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=SURFACE, foreground=MUTED)


def label(text: str = "", role: str = "", wraps: bool = False) -> QLabel:
    """A label that never reads its text as markup. `role` is one of the style's."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wraps)
    widget.setProperty("role", role)
    return widget


def buddy(text: str, control: QWidget) -> QLabel:
    """A label whose & key leads to the control."""
    widget = label(text, "muted")
    widget.setBuddy(control)
    return widget


def button(text: str, on_click: Callable[[], object], role: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: on_click())
    return widget


def keep_room(*widgets: QWidget) -> None:
    """Their places stay empty while they are hidden, so nothing moves when they appear."""
    for widget in widgets:
        policy = widget.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        widget.setSizePolicy(policy)


def set_tone(widget: QWidget, tone: str) -> None:
    if widget.property("tone") != tone and (style := widget.style()):
        widget.setProperty("tone", tone)
        style.unpolish(widget)
        style.polish(widget)
        widget.update()


def plot(x_label: str) -> pg.PlotWidget:
    widget = pg.PlotWidget()
    quieten(widget, x_label)
    return widget


def quieten(widget: pg.PlotWidget, x_label: str) -> None:
    """Make a plot one that is only looked at."""
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    item = widget.getPlotItem()
    item.setMouseEnabled(False, False)
    item.setMenuEnabled(False)
    item.hideButtons()
    item.setLabel("bottom", x_label)
    for side in ("bottom", "left"):
        item.getAxis(side).enableAutoSIPrefix(False)
