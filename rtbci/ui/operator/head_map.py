"""Each electrode's state on a head seen from above. Shape and sign tell it, and colour too."""

from collections.abc import Mapping

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen
from PyQt6.QtWidgets import QSizePolicy, QWidget

from rtbci.core.scalp import scalp_position
from rtbci.dsp.quality import DRIFTING, FLAT, GOOD, MAINS, NOISY, RAILED, UNUSABLE
from rtbci.ui import colours

SIGNS = {
    GOOD: "\N{CHECK MARK}",
    FLAT: "\N{MINUS SIGN}",
    RAILED: "!",
    NOISY: "#",
    MAINS: "~",
    DRIFTING: "/",
}
_FEW = 21  # electrodes, which leave room for every name


class HeadMap(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.states: dict[str, str] = {}
        self.setMinimumHeight(120)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Head map of the electrodes' states")

    def show_states(self, states: Mapping[str, str]) -> None:
        self.states = dict(states)
        self.update()

    def paintEvent(self, _: object) -> None:
        radius = min(self.width() / 2.1, self.height() / 2.2)
        size = (0.19 if len(self.states) <= _FEW else 0.14) * radius
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2)
            painter.setPen(QPen(QColor(colours.LINE), 2))
            painter.drawEllipse(QPointF(), 0.96 * radius, 0.96 * radius)
            for side in (-1, 1):
                painter.drawLine(QPointF(side * 0.1, -0.955) * radius, QPointF(0, -1.05) * radius)
            # The bad ones last, so that their names lie on top.
            for name, state in sorted(self.states.items(), key=lambda each: each[1] != GOOD):
                if place := scalp_position(name):
                    box = QRectF(0, 0, size, size)
                    box.moveCenter(QPointF(place[0], -place[1]) * radius)
                    self._draw_electrode(painter, box, name, state)

    def _draw_electrode(self, painter: QPainter, box: QRectF, name: str, state: str) -> None:
        colour = colours.DANGER if state in UNUSABLE else colours.WARNING
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colours.GOOD if state == GOOD else colour))
        if state == GOOD:
            painter.drawEllipse(box)
        else:
            painter.drawRect(box.adjusted(-1, -1, 1, 1))
        font = painter.font()
        font.setPixelSize(max(int(0.75 * box.height()), 1))
        font.setBold(state != GOOD)
        painter.setFont(font)
        painter.setPen(QColor(colours.BACKGROUND))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, SIGNS[state])
        if state != GOOD or len(self.states) <= _FEW:
            font.setPixelSize(10)
            painter.setFont(font)
            words = QRectF(painter.fontMetrics().boundingRect(name)).adjusted(-2, 0, 2, 0)
            words.moveCenter(QPointF(box.center().x(), box.bottom() + 7))
            painter.fillRect(words, QColor(colours.SURFACE))
            painter.setPen(QColor(colours.TEXT))
            painter.drawText(words, Qt.AlignmentFlag.AlignCenter, name)
