"""A board is drawn once unlit and once lit, so that a flash only copies pixels."""

import math
from dataclasses import replace

from PyQt6.QtCore import QPointF, QRectF, QSize
from PyQt6.QtGui import QColor, QImage, QPainter

from rtbci.tasks.speller.flashing import Board
from rtbci.ui import colours
from rtbci.ui.participant import page_drawing  # noqa: F401  (it adds a scene to `draw`)
from rtbci.ui.participant.drawing import cell_places, draw, draw_hint
from rtbci.ui.participant.translating import in_language


class BoardPainter:
    def __init__(self) -> None:
        self._places: list[QRectF] = []
        self._drawn: object = None
        self._unlit = self._lit = QImage()

    def draw(
        self, board: Board, language: str, painter: QPainter, area: QRectF, ratio: float
    ) -> None:
        """It covers the whole area."""
        plain = replace(board, lit=frozenset(), hinted=None)
        if (wanted := (plain, language, area, ratio)) != self._drawn:
            self._prepare(in_language(plain, language), area, ratio)
            self._drawn = wanted
            painter.drawImage(
                area.topLeft(), self._lit
            )  # A graphics card gets it before any flash.
        painter.drawImage(area.topLeft(), self._unlit)
        for place in self.places(board.lit):
            # Whole pixels of the display, or the copy would be shifted or blurred.
            pixels = QRectF(place.topLeft() * ratio, place.size() * ratio).toAlignedRect()
            painter.drawImage(QPointF(pixels.topLeft()) / ratio, self._lit, pixels.toRectF())
        draw_hint(board, painter, area)

    def places(self, cells: frozenset[int]) -> list[QRectF]:
        """All that lighting those cells of the last board changes. A short row lacks some."""
        return [place for number, place in enumerate(self._places) if number in cells]

    def _prepare(self, plain: Board, area: QRectF, ratio: float) -> None:
        self._places = cell_places(plain, area)
        all_lit = replace(plain, lit=frozenset(range(len(self._places))))
        self._unlit, self._lit = (_image(board, area, ratio) for board in (plain, all_lit))


def _image(board: Board, area: QRectF, ratio: float) -> QImage:
    size = QSize(math.ceil(area.width() * ratio), math.ceil(area.height() * ratio))
    image = QImage(size, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(QColor(colours.BACKGROUND))
    with QPainter(image) as painter:
        hint = QPainter.RenderHint
        painter.setRenderHints(hint.Antialiasing | hint.SmoothPixmapTransform)
        draw(board, painter, area)
    return image
