"""What stands still around the scope's traces: names, states, the time axis and the scale."""

from collections.abc import Mapping

from PyQt6.QtCore import QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from rtbci.dsp.quality import GOOD
from rtbci.ui import colours
from rtbci.ui.operator.head_map import SIGNS, colour_of

NAME_HEIGHT, COLUMN = 13, 40  # pixels

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_TAG_WIDTH = 66


def name_boxes(area: QRect, count: int) -> list[QRectF]:
    """Rows that are lower than a name take turns in two columns."""
    step = area.height() / count
    columns = 1 if step >= NAME_HEIGHT else 2
    return [
        QRectF(
            area.left() - 4 - COLUMN * (1 + row % columns),
            area.top() + (row + 0.5) * step - NAME_HEIGHT / 2,
            COLUMN,
            NAME_HEIGHT,
        )
        for row in range(count)
    ]


def draw_rows(painter: QPainter, area: QRect, states: Mapping[str, str]) -> None:
    """A bad row is tinted and says its fault, since the filters hide mains and drift."""
    font, step = painter.font(), area.height() / len(states)
    font.setPixelSize(11)
    painter.setFont(font)
    metrics = painter.fontMetrics()
    for (name, state), box in zip(states.items(), name_boxes(area, len(states)), strict=True):
        painter.setPen(colour := QColor(colours.MUTED if state == GOOD else colour_of(state)))
        painter.drawText(box, _RIGHT, metrics.elidedText(name, Qt.TextElideMode.ElideLeft, COLUMN))
        if state != GOOD:
            colour.setAlpha(60)
            painter.fillRect(
                QRectF(area.left(), box.center().y() - step / 2, area.width(), step), colour
            )
            is_outer = box.right() < area.left() - COLUMN
            tag = QRectF(area.left() + is_outer * _TAG_WIDTH, box.top(), _TAG_WIDTH, NAME_HEIGHT)
            painter.fillRect(tag, QColor(colours.SURFACE))
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, f"{SIGNS[state]} {state}")


def draw_axes(painter: QPainter, area: QRect, seconds: int, microvolts: float, rows: int) -> None:
    """Seconds before now along the foot, and at their end a bar as high as one row."""
    muted, foot, step = QColor(colours.MUTED), area.bottom() + 1, area.height() / rows
    painter.setPen(muted)
    painter.fillRect(QRectF(area.left(), foot, area.width(), 1), QColor(colours.LINE))
    scale = QRectF(area.right() - 62, foot + 4, 70, 16)
    for ago in range(seconds + 1):
        x = area.right() - ago * (area.width() - 1) / seconds
        painter.fillRect(QRectF(x, foot, 1, 4), muted)
        box = QRectF(x - 22, foot + 4, 44, 16)
        if ago % 2 == 0 and not box.intersects(scale):
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, f"\N{MINUS SIGN}{ago} s")
    painter.fillRect(QRectF(area.right() + 5, foot - step, 3, step), QColor(colours.TEXT))
    painter.setPen(QColor(colours.TEXT))
    painter.drawText(scale, _RIGHT, f"{microvolts:g} \N{MICRO SIGN}V")
