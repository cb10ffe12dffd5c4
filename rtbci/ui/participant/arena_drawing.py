"""How the targets and the game look. The run's cross and instruction show through them."""

import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

from rtbci.tasks.steering import Arena
from rtbci.ui import colours
from rtbci.ui.participant.drawing import around, band, draw, write

_GOLD, _WICKER = "#ffd23c", "#c98f52"
_SKY = 60  # stars at most
_GOLDEN_RATIO = 0.618034


@draw.register
def draw_arena(arena: Arena, painter: QPainter, area: QRectF) -> None:
    (_game if arena.is_game else _targets)(arena, painter, area)
    write(painter, band(area, 0.005, 0.065), arena.score, 0.04 * area.height(), colours.TEXT)


def _targets(arena: Arena, painter: QPainter, area: QRectF) -> None:
    height, centre, count = area.height(), band(area, 0.2, 0.6).center(), len(arena.labels)
    # They stand on an arch from left to right, which leaves the instruction clear.
    angles = (math.pi * number / (count - 1) for number in range(count))
    ways = [
        QPointF(-0.38 * area.width() * math.cos(a), -0.24 * height * math.sin(a)) for a in angles
    ]
    radius = height * min(0.085, 0.3 / count)
    for number, (label, way) in enumerate(zip(arena.labels, ways, strict=True)):
        is_wanted = number == arena.wanted
        colour = {None: colours.WARNING, True: colours.GOOD, False: colours.MUTED}[arena.is_hit]
        painter.setPen(QPen(QColor(colour if is_wanted else colours.LINE), 0.01 * height))
        painter.setBrush(QColor(colour if is_wanted and arena.is_hit else colours.SURFACE))
        painter.drawEllipse(centre + way, radius, radius)
        below = around(centre + way + QPointF(0, radius + 0.03 * height), 3 * radius, 0.05 * height)
        write(painter, below, label, 0.035 * height, colours.TEXT if is_wanted else colours.MUTED)
    if arena.wanted is not None:
        ball = sum((way * pull for way, pull in zip(ways, arena.pull, strict=True)), centre)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colours.ACCENT))
        painter.drawEllipse(ball, 0.4 * radius, 0.4 * radius)


def _game(arena: Arena, painter: QPainter, area: QRectF) -> None:
    height, field = area.height(), band(area, 0.12, 0.84, 0.04)
    width = field.width() / len(arena.labels)
    lanes = [field.left() + (number + 0.5) * width for number in range(len(arena.labels))]
    for number in range(min(arena.stars, _SKY)):  # Each one caught stays in the sky.
        across, down = (number + 1) * _GOLDEN_RATIO % 1, (number + 1) * math.sqrt(2) % 1
        place = QPointF(field.left() + across * field.width(), (0.09 + 0.14 * down) * height)
        _star(painter, place, 0.013 * height, "#8d8150")
    for number, (label, lane) in enumerate(zip(arena.labels, lanes, strict=True)):
        ground = around(QPointF(lane, 0.925 * height), 0.94 * width, 0.065 * height)
        painter.fillRect(ground, QColor(colours.SURFACE))
        colour = colours.WARNING if number == arena.wanted else colours.MUTED
        write(painter, ground, label, 0.04 * height, colour)
    middle = field.center().x()
    basket = middle + sum((x - middle) * pull for x, pull in zip(lanes, arena.pull, strict=True))
    if arena.wanted is not None:
        fallen = field.top() + arena.elapsed * (field.height() - 0.04 * height)
        colour = colours.MUTED if arena.is_hit is False else _GOLD
        size = (0.07 if arena.is_hit else 0.045) * height
        _star(painter, QPointF(lanes[arena.wanted], fallen), size, colour)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colours.GOOD if arena.is_hit else _WICKER))
    bowl = around(QPointF(basket, 0.81 * height), min(0.22 * height, 0.9 * width), 0.15 * height)
    painter.drawChord(bowl, 180 * 16, 180 * 16)


def _star(painter: QPainter, centre: QPointF, radius: float, colour: str) -> None:
    tips = ((radius * (0.45 if n % 2 else 1), math.pi * n / 5) for n in range(10))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawPolygon(QPolygonF(centre + r * QPointF(math.sin(a), -math.cos(a)) for r, a in tips))
