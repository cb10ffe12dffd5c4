"""The traces under review, with their scroll bars, and what the pointer and the keys do there."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPixmap, QWheelEvent
from PyQt6.QtWidgets import QGridLayout, QScrollBar, QWidget

from rtbci.core.errors import InputError
from rtbci.ui.colours import BACKGROUND, MUTED
from rtbci.ui.operator.recordings.drawing import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    draw_cursor,
    draw_recording,
)
from rtbci.ui.operator.recordings.excerpt import excerpt
from rtbci.ui.operator.recordings.view import View
from rtbci.ui.signals import qt_signal

_BAR = f"""
QScrollBar {{ background: {BACKGROUND}; }}
QScrollBar::handle {{ background: {MUTED}; border-radius: 4px; margin: 3px; min-width: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""
_STEPS = 100  # of the time's scroll bar, in a second
_SHORTEST_DRAG = 4  # pixels; less is a click


class Traces(QWidget):
    span_chosen = qt_signal(float, float)
    channel_chosen = qt_signal(int)
    removal_asked = qt_signal()
    moved = qt_signal()

    def __init__(self) -> None:
        super().__init__()
        self.view: View | None = None
        self.across = QScrollBar(Qt.Orientation.Horizontal)
        self.down = QScrollBar(Qt.Orientation.Vertical)
        self._picture: tuple[object, QPixmap] | None = None  # A drag then redraws no trace.
        self._pressed: float | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Traces")
        self.setMinimumSize(300, 150)
        for bar in (self.across, self.down):
            bar.setStyleSheet(_BAR)
            bar.valueChanged.connect(self._on_scroll)

    def with_bars(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(2)
        for widget, line, column in ((self, 0, 0), (self.down, 0, 1), (self.across, 1, 0)):
            grid.addWidget(widget, line, column)
        return grid

    def show_view(self, view: View | None) -> None:
        self.view, self._picture, self._pressed = view, None, None
        self.settle()

    def seek(self, time: float) -> None:
        if view := self.view:
            view.start, view.cursor = time - view.length / 2, time
            self.settle()

    def settle(self) -> None:
        """After any change to the view."""
        if view := self.view:
            view.area = QRectF(self.rect()).adjusted(LEFT, TOP, -RIGHT, -BOTTOM)
            view.settle()
            _set(self.across, *(_STEPS * s for s in (view.latest_start, view.length, view.start)))
            _set(self.down, view.last_top, view.lanes, view.top)
        self.moved.emit()
        self.update()

    def resizeEvent(self, _: object) -> None:
        self.settle()

    def paintEvent(self, _: object) -> None:
        if view := self.view:
            shown = (view.start, view.length, view.scale, view.band, view.top, view.marks)
            if self._picture is None or self._picture[0] != (*shown, self.size()):
                self._picture = (*shown, self.size()), self._drawn(view)
            with QPainter(self) as painter:
                painter.drawPixmap(0, 0, self._picture[1])
                draw_cursor(painter, view, self.hasFocus())

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if (view := self.view) and event and event.button() == Qt.MouseButton.LeftButton:
            place = event.position()
            if place.x() >= LEFT:
                self._pressed, view.cursor, view.anchor = place.x(), view.time_at(place.x()), None
            elif (column := view.column_at(place.y())) is not None:
                view.channel = column
                self.channel_chosen.emit(column)
            self.settle()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if (view := self.view) and event and self._pressed is not None:
            x = event.position().x()
            is_drag = abs(x - self._pressed) >= _SHORTEST_DRAG
            view.anchor = view.time_at(self._pressed) if is_drag else None
            view.cursor = view.time_at(x)
            self.settle()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if self.view and self._pressed is not None:
            self.mouseMoveEvent(event)
            self._pressed = None
            self._end_span(self.view)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            turn = event.angleDelta()
            bar = self.down if self.down.maximum() and not turn.x() else self.across
            bar.setValue(bar.value() - round((turn.x() or turn.y()) / 120 * bar.singleStep()))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if not (view := self.view) or event is None:
            return
        is_fine = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        step = view.length / (200 if is_fine else 20)
        match key := event.key():
            case Qt.Key.Key_Left | Qt.Key.Key_Right:
                view.move_cursor(view.cursor + (step if key == Qt.Key.Key_Right else -step))
            case Qt.Key.Key_PageUp | Qt.Key.Key_PageDown:
                page = view.length if key == Qt.Key.Key_PageDown else -view.length
                view.start, view.cursor = view.start + page, view.cursor + page
            case Qt.Key.Key_Home | Qt.Key.Key_End:
                view.move_cursor(view.recording.span[1] if key == Qt.Key.Key_End else 0.0)
            case Qt.Key.Key_Up | Qt.Key.Key_Down:
                view.move_channel(view.channel + (1 if key == Qt.Key.Key_Down else -1))
            case Qt.Key.Key_M if view.anchor is None:
                view.anchor = view.cursor
            case Qt.Key.Key_M:
                self._end_span(view)
            case Qt.Key.Key_B:
                self.channel_chosen.emit(view.channel)
            case Qt.Key.Key_Delete:
                self.removal_asked.emit()
            case _:
                event.ignore()
        self.settle()

    def _end_span(self, view: View) -> None:
        anchor, view.anchor = view.anchor, None
        if anchor is not None:
            start, stop = sorted(min(t, view.recording.span[1]) for t in (anchor, view.cursor))
            if stop - start >= 1e-3:
                self.span_chosen.emit(start, stop)
        self.settle()

    def _on_scroll(self) -> None:
        if view := self.view:
            view.start, view.top = self.across.value() / _STEPS, self.down.value()
            self.settle()

    def _drawn(self, view: View) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(Qt.GlobalColor.transparent)
        span, pixels = (view.start, view.start + view.length), int(view.area.width())
        with QPainter(picture) as painter:
            painter.setFont(self.font())
            try:
                parts = list(excerpt(view.recording, span, view.columns, view.band, pixels))
            except (InputError, OSError, ValueError) as error:
                painter.setPen(self.palette().text().color())
                words = f"The file cannot be read any more. Open it again. ({error})"
                painter.drawText(view.area, Qt.TextFlag.TextWordWrap, words)
            else:
                draw_recording(painter, view, parts)
        return picture


def _set(bar: QScrollBar, *numbers: float) -> None:
    most, page, value = (min(round(number), 2**30) for number in numbers)
    bar.blockSignals(True)
    bar.setRange(0, most)
    bar.setPageStep(page)
    bar.setSingleStep(max(page // 10, 1))
    bar.setValue(value)
    bar.blockSignals(False)
