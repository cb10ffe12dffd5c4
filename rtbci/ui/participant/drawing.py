"""How each kind of scene looks."""

import math
from functools import singledispatch

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from rtbci.core.layout import SPACE
from rtbci.tasks.base import Notice, Scene
from rtbci.tasks.speller.flashing import Board
from rtbci.ui import colours

CENTRED = Qt.AlignmentFlag.AlignCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
# The centre, then clockwise from the top left.
_PLACES = [(0.0, 0.0)] + [
    (math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    for degrees in range(240, 600, 60)
]


def write(
    painter: QPainter,
    box: QRectF,
    text: str,
    size: float,
    colour: str,
    align: Qt.AlignmentFlag = CENTRED,
    *,
    wrap: bool = False,
) -> None:
    """Plain text, `size` pixels high, made smaller if one line would not fit."""
    font = QFont(painter.font())
    font.setPixelSize(max(round(size), 1))
    width = QFontMetricsF(font).horizontalAdvance(text)
    if width > box.width() and not wrap:
        font.setPixelSize(max(int(size * box.width() / width), 1))
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, int(align) | (int(Qt.TextFlag.TextWordWrap) if wrap else 0), text)


def band(area: QRectF, top: float, bottom: float, margin: float = 0.08) -> QRectF:
    """A strip across the area; all three are shares of its size."""
    width, height = area.width(), area.height()
    return area.adjusted(margin * width, top * height, -margin * width, (bottom - 1) * height)


def around(centre: QPointF, width: float, height: float) -> QRectF:
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)


@singledispatch
def draw(scene: Scene, painter: QPainter, area: QRectF) -> None:
    raise TypeError(f"no way to draw a {type(scene).__name__}")


@draw.register
def _notice(notice: Notice, painter: QPainter, area: QRectF) -> None:
    write(painter, band(area, 0.25, 0.45), notice.title, 0.09 * area.height(), colours.TEXT)
    top = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop
    box = band(area, 0.48, 0.95, 0.15)
    write(painter, box, notice.text, 0.042 * area.height(), colours.MUTED, top, wrap=True)


@draw.register
def _board(board: Board, painter: QPainter, area: QRectF) -> None:
    height = area.height()
    write(painter, band(area, 0.005, 0.06), board.prompt, 0.034 * height, colours.MUTED, _LEFT)
    typed = board.text[-32:] + "\N{LEFT ONE EIGHTH BLOCK}"
    write(painter, band(area, 0.055, 0.14), typed, 0.062 * height, colours.TEXT, _LEFT)
    boxes = _cell_boxes(board, band(area, 0.15, 0.985, 0.02))
    for number, (labels, box) in enumerate(zip(board.cells, boxes, strict=True)):
        is_lit = number in board.lit
        painter.setBrush(QColor("white" if is_lit else colours.SURFACE))
        is_hinted = number == board.hinted
        painter.setPen(
            QPen(QColor(colours.WARNING), 0.01 * height) if is_hinted else Qt.PenStyle.NoPen
        )
        painter.drawRoundedRect(box, 0.02 * height, 0.02 * height)
        _labels(painter, box, labels, "black" if is_lit else colours.TEXT)


def _cell_boxes(board: Board, area: QRectF) -> list[QRectF]:
    if board.columns is None:
        height = area.height() / 3.15
        width = min(1.5 * height, area.width() / 3.3)
        return [
            around(area.center() + QPointF(1.12 * x * width, 1.24 * y * height), width, height)
            for x, y in _PLACES
        ]
    rows = math.ceil(len(board.cells) / board.columns)
    height = area.height() / rows
    width = min(area.width() / board.columns, (1.4 if rows > 4 else 3) * height)
    first = area.center() - QPointF((board.columns - 1) * width, (rows - 1) * height) / 2
    places = (divmod(number, board.columns) for number in range(len(board.cells)))
    gap = 0.14 * height
    return [
        around(first + QPointF(column * width, row * height), width - gap, height - gap)
        for row, column in places
    ]


def _labels(painter: QPainter, box: QRectF, labels: tuple[str, ...], colour: str) -> None:
    """Within a region, each symbol stands where it will go if the region is chosen."""
    texts = ["space" if label == SPACE else label for label in labels]
    width, height = box.width(), box.height()
    if len(texts) == 1:
        size = (0.62 if len(texts[0]) == 1 else 0.3) * height
        write(painter, around(box.center(), 0.9 * width, height), texts[0], size, colour)
        return
    for text, (x, y) in zip(texts, _PLACES, strict=False):
        centre = box.center() + QPointF(
            (0.33 * x if abs(y) < 0.5 else 0.44 * x) * width, 0.36 * y * height
        )
        room = around(centre, (0.3 if abs(y) < 0.5 else 0.42) * width, 0.3 * height)
        write(painter, room, text, (0.24 if len(text) == 1 else 0.15) * height, colour)
