"""A round lamp that lights at once and fades."""

from PyQt6.QtCore import QEasingCurve, QPointF, QRectF, Qt, QVariantAnimation
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QRadialGradient
from PyQt6.QtWidgets import QSizePolicy, QWidget

from rtbci.ui import colours

_FADE_MILLISECONDS = 900


class Lamp(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.brightness = 0.0
        self.setMinimumSize(160, 160)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._fade = QVariantAnimation(self)
        self._fade.setStartValue(1.0)
        self._fade.setEndValue(0.0)
        self._fade.setDuration(_FADE_MILLISECONDS)
        self._fade.setEasingCurve(QEasingCurve.Type.InQuad)
        self._fade.valueChanged.connect(self._shine)

    def flash(self) -> None:
        self._fade.stop()
        self._fade.start()
        self._shine(1.0)

    def paintEvent(self, _: QPaintEvent | None) -> None:
        centre = QPointF(QRectF(self.rect()).center())
        reach = min(self.width(), self.height()) / 2
        radius = 0.74 * reach
        halo = QRadialGradient(centre, reach)
        halo.setColorAt(0.7, self._light(0.35))
        halo.setColorAt(1.0, self._light(0.0))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(halo)
            painter.drawEllipse(centre, reach, reach)
            painter.setPen(QPen(QColor(colours.LINE), 3))
            for colour in (QColor(colours.SURFACE), self._light(1.0)):
                painter.setBrush(colour)
                painter.drawEllipse(centre, radius, radius)

    def _light(self, opacity: float) -> QColor:
        colour = QColor(colours.GOOD)
        colour.setAlphaF(opacity * self.brightness)
        return colour

    def _shine(self, brightness: float) -> None:
        self.brightness = brightness
        self.update()
