"""Draws a recording under review."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from rtbci.core.channels import BAD
from rtbci.core.labels import VOLTAGE_TYPES
from rtbci.core.stream import Floats, Signal
from rtbci.ui.colours import BACKGROUND, DANGER, LINE, MUTED, TEXT, WARNING
from rtbci.ui.operator.recordings.happenings import Kind, clock
from rtbci.ui.operator.recordings.view import View

LEFT, TOP, RIGHT, BOTTOM = 84, 36, 66, 22  # pixels around the traces
_TEXT_HEIGHT = 17
_TICKS = (0.2, 0.5, 1, 2, 5, 10, 20)  # seconds
_REACH = 4  # lanes to which a trace may swing, beyond which it would hide the others


def draw_recording(painter: QPainter, view: View, parts: Sequence[tuple[Floats, Signal]]) -> None:
    painter.fillRect(view.area, QColor(BACKGROUND))
    _time_axis(painter, view)
    _labels(painter, view)
    _scale(painter, view)
    _happenings(painter, view)
    painter.setClipRect(view.area)
    for start, stop in view.marks.spans:
        _shade(painter, view, start, stop, DANGER)
    for times, values in parts:
        _traces(painter, view, times, values)


def draw_cursor(painter: QPainter, view: View, has_focus: bool) -> None:
    if view.anchor is not None:
        _shade(painter, view, min(view.anchor, view.cursor), max(view.anchor, view.cursor), DANGER)
    painter.setPen(QPen(QColor(TEXT), 1, Qt.PenStyle.DashLine))
    x, area = view.x_of(view.cursor), view.area
    painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
    if has_focus:
        painter.setPen(QColor(MUTED))
        painter.drawRect(_label_place(view, view.channel).adjusted(0, 0, 3, 0))


def _traces(painter: QPainter, view: View, times: Floats, values: Signal) -> None:
    x = view.area.left() + (times - view.start) / view.length * view.area.width()
    for column, trace in zip(view.columns, values.T, strict=True):
        channel, size = view.recording.info.channels[column], view.scale
        if channel.type not in VOLTAGE_TYPES and channel.role != BAD:  # It has no microvolts.
            size = 2.5 * float(np.abs(np.nan_to_num(trace)).max()) or 1.0
        middle = _label_place(view, column).center().y()
        y = middle - np.clip(trace / size, -_REACH, _REACH) * view.lane_height
        colour = QColor(_colour_of(view, column))
        painter.setPen(QPen(colour.darker(150 if view.marks.holds(channel) else 115), 0))
        painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))


def _colour_of(view: View, column: int) -> str:
    channel = view.recording.info.channels[column]
    return DANGER if view.marks.holds(channel) else TEXT if channel.type == "eeg" else MUTED


def _label_place(view: View, column: int) -> QRectF:
    top = view.area.top() + (column - view.top) * view.lane_height
    return QRectF(1, top, LEFT - 8, view.lane_height)


def _labels(painter: QPainter, view: View) -> None:
    for column in view.columns:
        channel = view.recording.info.channels[column]
        words = "bad  " * view.marks.holds(channel) + channel.name
        painter.setPen(QColor(_colour_of(view, column)))
        painter.drawText(
            _label_place(view, column),
            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter,
            painter.fontMetrics().elidedText(words, Qt.TextElideMode.ElideMiddle, LEFT - 8),
        )


def _scale(painter: QPainter, view: View) -> None:
    x, bottom = view.area.right() + 6, view.area.bottom()
    painter.setPen(QPen(QColor(TEXT), 2))
    painter.drawLine(QLineF(x, bottom - view.lane_height, x, bottom))
    painter.drawText(QPointF(x + 5, bottom - view.lane_height / 2 + 5), f"{view.scale:g} µV")


def _time_axis(painter: QPainter, view: View) -> None:
    area = view.area
    step = next((s for s in _TICKS if s / view.length * area.width() >= 52), _TICKS[-1])
    for number in range(math.ceil(view.start / step), int((view.start + view.length) / step) + 1):
        x = view.x_of(number * step)
        painter.setPen(QColor(LINE))
        painter.drawLine(QLineF(x, area.top(), x, area.bottom() + 3))
        painter.setPen(QColor(MUTED))
        place = QRectF(x - 40, area.bottom() + 3, 80, _TEXT_HEIGHT)
        painter.drawText(place, Qt.AlignmentFlag.AlignCenter, clock(number * step, int(step < 1)))
    painter.drawText(QPointF(4, area.bottom() + _TEXT_HEIGHT), "min:s")


def _happenings(painter: QPainter, view: View) -> None:
    """Decisions are named in the upper line and events in the lower, where there is room."""
    area, free = view.area, {True: 0.0, False: 0.0}
    last = bisect_left(view.happenings, view.start + view.length, key=lambda each: each.time)
    shown = (h for h in view.happenings[:last] if h.time + h.duration >= view.start)
    for _, together in groupby(shown, lambda h: (h.time, h.kind, h.duration)):
        each, *others = together
        is_bad = each.kind is Kind.GAP or each.words.casefold().startswith("bad")
        if is_bad and each.duration:
            _shade(painter, view, each.time, each.time + each.duration, WARNING)
        is_decision, x = each.kind is Kind.DECISION, max(view.x_of(each.time), area.left())
        if each.time < view.start and not is_bad:
            continue
        colour, top = QColor(each.kind.value), 1 if is_decision else 1 + _TEXT_HEIGHT
        if is_named := x >= free[is_decision]:
            metrics = painter.fontMetrics()
            words = ", ".join(h.words for h in (each, *others[:2]))
            words = metrics.elidedText(words, Qt.TextElideMode.ElideMiddle, 170)
            free[is_decision] = x + metrics.horizontalAdvance(words) + 8
            painter.setPen(colour)
            painter.drawText(QPointF(x + 3, top + metrics.ascent()), words)
        colour.setAlpha(255 if is_decision else 110)
        painter.setPen(colour)
        painter.drawLine(QLineF(x, top if is_named else area.top(), x, area.bottom()))


def _shade(painter: QPainter, view: View, start: float, stop: float, colour: str) -> None:
    tint, area = QColor(colour), view.area
    tint.setAlpha(60)
    left, right = max(view.x_of(start), area.left()), min(view.x_of(stop), area.right())
    if right >= left:
        painter.fillRect(QRectF(left, area.top(), max(right - left, 1), area.height()), tint)
