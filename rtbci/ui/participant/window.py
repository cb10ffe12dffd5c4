"""Puts scenes on a display, one frame at a time, and stamps each frame as it is swapped in."""

import logging
import math
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QEvent, QObject, QRect, QRectF, QSize, Qt, QTimer
from PyQt6.QtGui import (
    QColor,
    QGuiApplication,
    QKeyEvent,
    QOffscreenSurface,
    QOpenGLContext,
    QPainter,
    QPaintEvent,
    QRasterWindow,
)
from PyQt6.QtOpenGL import QOpenGLVersionFunctionsFactory, QOpenGLVersionProfile, QOpenGLWindow

from rtbci.core.catalogues import Catalogue
from rtbci.core.errors import InputError
from rtbci.core.events import (
    ARM,
    DISARM,
    MOVE,
    NO_SIGNAL,
    PAUSE,
    RESUME,
    Event,
)
from rtbci.core.words import ENGLISH, use_catalogue
from rtbci.storage.screen_settings import WINDOW, ScreenSettings
from rtbci.tasks.base import (
    FLASHING_AHEAD,
    PAUSED,
    STOPPED,
    WAITING,
    Notice,
    Ringing,
    Scene,
    Stimulus,
)
from rtbci.tasks.talk.view import PageView
from rtbci.ui import colours
from rtbci.ui.participant import arena_drawing  # noqa: F401  (it adds a scene to `draw`)
from rtbci.ui.participant.drawing import draw, draw_call
from rtbci.ui.participant.keys import COMMAND_KEYS
from rtbci.ui.participant.page_drawing import PagePainter
from rtbci.ui.participant.player import Player
from rtbci.ui.participant.presenting import await_presentation
from rtbci.ui.participant.tone import Tone
from rtbci.ui.participant.translating import in_language

logger = logging.getLogger(__name__)

_PATCH = 0.07  # the photodiode patch's side, as a share of the height
_GL_RENDERER, _GL_COLOR_BUFFER_BIT = 0x1F01, 0x4000
_TIME_TO_PAINT = 0.003  # seconds
_FRAMES_TO_JUDGE = 30
_FRAMES_TO_SETTLE = 6  # at one size, as a new window is shown and then stretched over its display
_LONGEST_WITHOUT_PULSE = 1.5  # seconds
_RING_EVERY = 700  # milliseconds
_NO_VSYNC = (
    "This display gives no vertical sync, so stimuli are paced by a timer and their onsets may be "
    "a frame out. Check the graphics driver, or measure them with a photodiode."
)


def small_place(display: QRect) -> QRect:
    """Clear of the side bar and the top buttons of an operator's window that is centred or full."""
    left, top = max(display.width() // 2 - 440, 200), max(display.height() // 2 - 85, 200)
    return QRect(display.left() + left, display.top() + top, 550, 360)


class ParticipantWindow(QObject):
    """`before_frame` runs before each frame; `tell` gets events stamped by `time.perf_counter`."""

    def __init__(
        self,
        settings: ScreenSettings,
        tell: Callable[[list[Event]], None],
        before_frame: Callable[[], None] = lambda: None,
        sound: bool = False,
    ) -> None:
        super().__init__()
        self._tone = Tone() if sound else None
        screens = QGuiApplication.screens()
        if settings.display > len(screens):
            raise InputError(
                f"There is no display {settings.display}. Give --display 1 to {len(screens)}."
            )
        screen = screens[settings.display - 1] if settings.display else screens[-1]
        self.player = Player(screen.refreshRate() or 60.0)
        self._settings, self._tell, self._before_frame = settings, tell, before_frame
        display = WINDOW if settings.windowed else str(settings.display or len(screens))
        self._offset = settings.timing_of(display).offset
        frame = 1000 * self.player.period
        self.details = {"display": display, "offset": self._offset, "frame": frame}
        self._size, self._steady_frames, self._is_playing = QSize(), 0, False
        self._is_paused = False
        self._awaits_pause = False  # schedules from before the engine heard the key are ignored
        self._pulse_due = math.inf
        self._shown: object = None
        self._swaps: list[float] = []
        self._due = time.perf_counter()
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._next_frame)
        self._language, self._pages = ENGLISH, PagePainter()
        self._call: Scene | None = None
        self._bell = QTimer(self)
        if self._tone is not None:
            self._bell.timeout.connect(self._tone.play)
        self._has_vsync = _has_graphics_card()
        self.surface = (_GlSurface if self._has_vsync else _RasterSurface)(
            self._paint, self._swapped
        )
        if not self._has_vsync:
            logger.warning(_NO_VSYNC)
        self.surface.setTitle("rtbci")
        self.surface.setScreen(screen)
        self.surface.setGeometry(screen.geometry())
        self.surface.setCursor(Qt.CursorShape.BlankCursor)
        QObject.installEventFilter(self.surface, self)

    def open(self, leaves_keyboard: bool = False) -> None:
        """With `leaves_keyboard`, another program keeps the keys, and a third of a lone display."""
        if self._settings.windowed:
            place = self.surface.geometry()
            self.surface.setFlag(Qt.WindowType.WindowDoesNotAcceptFocus, leaves_keyboard)
            self.surface.setFlag(Qt.WindowType.WindowStaysOnTopHint)
            self.surface.setGeometry(small_place(place))
            self.surface.unsetCursor()
            self.surface.show()
        elif leaves_keyboard:
            kind = Qt.WindowType
            self.surface.setFlags(
                kind.FramelessWindowHint | kind.WindowDoesNotAcceptFocus | kind.WindowStaysOnTopHint
            )
            place = self.surface.geometry()
            if len(QGuiApplication.screens()) == 1:
                place.setHeight(2 * place.height() // 3)
            self.surface.setGeometry(place)
            self.surface.show()
        else:
            self.surface.showFullScreen()
            self.surface.requestActivate()
        self._timer.start(0)

    def play(self, stimuli: Sequence[Stimulus]) -> None:
        is_pause = list(stimuli) in ([PAUSED], [STOPPED], [FLASHING_AHEAD])
        if is_pause or not self._awaits_pause:
            self._is_paused, self._awaits_pause = is_pause, False
            self.player.load(stimuli)

    def use_language(self, language: str, translations: Catalogue | None = None) -> None:
        if translations is not None:
            use_catalogue(language, translations)
        self._language = language

    def ring(self, ringing: Ringing) -> None:
        self._call = ringing.scene if ringing.is_on else None
        if ringing.is_on:
            self._bell.start(_RING_EVERY)
        else:
            self._bell.stop()

    def feel_pulse(self) -> None:
        """Once this has been called, the stimuli go on only for as long as it keeps being."""
        self._pulse_due = time.perf_counter() + _LONGEST_WITHOUT_PULSE

    def close(self) -> None:
        self._timer.stop()
        self._bell.stop()
        self.surface.close()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            if not event.isAutoRepeat():
                self._on_key(event.key())
            return True
        return False

    def _on_key(self, key: int) -> None:
        if key == Qt.Key.Key_Escape:
            self.close()
        elif key == Qt.Key.Key_Space:
            self._command(RESUME if self._is_paused else PAUSE)
        elif name := COMMAND_KEYS.get(key):
            self._command(name)
        elif getattr(self.player.scene, "keys_mark_moves", False) and not self._is_paused:
            self._tell([Event(time.perf_counter(), MOVE)])

    def _command(self, name: str) -> None:
        if name in (PAUSE, DISARM):  # The flashing must stop even if the engine is slow to say so.
            self.play([PAUSED if name == PAUSE else STOPPED])
            self._awaits_pause = True
        elif name in (RESUME, ARM):
            self._awaits_pause = False
        self._tell([Event(time.perf_counter(), name)])

    def _mind_pulse(self) -> None:
        if time.perf_counter() > self._pulse_due:
            self._pulse_due = math.inf
            if not self._is_paused:
                self.play([WAITING])
                self._tell([Event(time.perf_counter(), NO_SIGNAL)])

    def _next_frame(self) -> None:
        # A process that sleeps may get its core back late, so this frame is spent awake.
        while not self._has_vsync and time.perf_counter() < self._due - _TIME_TO_PAINT:
            pass
        self._before_frame()
        self._mind_pulse()
        if not self.surface.isExposed():
            self._timer.start(20)  # nothing is shown, so nothing may be counted as shown
            return
        self._is_playing = self._is_playing or self._has_settled()
        if self._is_playing:
            self.player.prepare()
        if self._has_vsync or self._shown != self._picture:
            self.surface.present()
        else:
            self._swapped()

    def _has_settled(self) -> bool:
        """The first frames have neither their size nor a known pace, so they carry no stimulus."""
        if self._steady_frames < _FRAMES_TO_SETTLE:
            size, self._size = self._size, self.surface.size()
            self._steady_frames = self._steady_frames + 1 if size == self._size else 0
            return False
        return not self._has_vsync or len(self._swaps) >= _FRAMES_TO_JUDGE

    def _paint(self, painter: QPainter) -> None:
        area = QRectF(0, 0, self.surface.width(), self.surface.height())
        painter.fillRect(area, QColor(colours.BACKGROUND))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        scene = in_language(self.player.scene, self._language)
        if isinstance(scene, PageView):
            self._pages.draw(scene, painter, area)
        else:
            draw(scene, painter, area)
        if self.player.overlay is not None and not isinstance(scene, Notice):
            draw(in_language(self.player.overlay, self._language), painter, area)
        if isinstance(call := self._call and in_language(self._call, self._language), Notice):
            draw_call(call, painter, area)
        if self._settings.photodiode:
            side = _PATCH * area.height()
            patch = QRectF(area.width() - side, 0, side, side)
            painter.fillRect(patch, QColor("white" if self.player.is_onset else "black"))
        self._shown = self._picture

    @property
    def _picture(self) -> object:
        return (
            self.player.scene,
            self.player.overlay,
            self.player.is_onset,
            self._call,
            self._language,
        )

    def _swapped(self) -> None:
        now, period = time.perf_counter(), self.player.period
        is_painted = self._shown == self._picture  # Qt may have put the painting off.
        if self._is_playing and is_painted and (events := self.player.swapped(now)):
            self._tell([replace(e, time=e.time + self._offset / 1000) for e in events])
        if self.player.is_tone_due and self._tone is not None:
            self._tone.play()
        self.player.is_tone_due = False
        if self._has_vsync and len(self._swaps) < _FRAMES_TO_JUDGE:
            self._judge_vsync(now)
        self._due = max(self._due + period, now + period / 2)
        if self.surface.isVisible():
            is_awake = self._has_vsync or self.player.is_onset_next
            self._timer.start(0 if is_awake else max(round(1000 * (self._due - now)), 0))

    def _judge_vsync(self, now: float) -> None:
        self._swaps.append(now)
        if len(self._swaps) == _FRAMES_TO_JUDGE:
            usual = statistics.median(
                b - a for a, b in zip(self._swaps, self._swaps[1:], strict=False)
            )
            if usual < 0.7 * self.player.period:
                self._has_vsync, self._due = False, now
                logger.warning(_NO_VSYNC)


class _GlSurface(QOpenGLWindow):
    def __init__(self, paint: Callable[[QPainter], None], swapped: Callable[[], None]) -> None:
        super().__init__()
        self._paint, self._swapped = paint, swapped
        self._functions: Any = None
        self.frameSwapped.connect(self._await_swap)

    def initializeGL(self) -> None:
        self._functions = _gl_functions(self.context())

    def _await_swap(self) -> None:
        """A driver may only queue the swap. Drawing on the next frame must wait for it."""
        if self._functions is not None:
            self.makeCurrent()
            self._functions.glClear(_GL_COLOR_BUFFER_BIT)
            self._functions.glFinish()
        self._swapped()

    def present(self) -> None:
        self.update()

    def paintGL(self) -> None:
        with QPainter(self) as painter:
            self._paint(painter)


class _RasterSurface(QRasterWindow):
    def __init__(self, paint: Callable[[QPainter], None], swapped: Callable[[], None]) -> None:
        super().__init__()
        self._paint, self._swapped = paint, swapped

    def present(self) -> None:
        self.update()
        # Qt would wait some milliseconds to paint; this paints and flushes now.
        QGuiApplication.sendEvent(self, QEvent(QEvent.Type.UpdateRequest))
        await_presentation()
        self._swapped()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self._paint(painter)


def _gl_functions(context: QOpenGLContext | None) -> Any:
    """None where the context is not desktop OpenGL 2.0 or later."""
    profile = QOpenGLVersionProfile()
    profile.setVersion(2, 0)
    return QOpenGLVersionFunctionsFactory.get(profile, context)


def _has_graphics_card() -> bool:
    """OpenGL in software has no vertical sync, and is far slower than plain painting."""
    if QGuiApplication.platformName() in ("offscreen", "minimal"):
        return False
    context, surface = QOpenGLContext(), QOffscreenSurface()
    surface.create()
    if not context.create() or not context.makeCurrent(surface):
        return False
    functions = _gl_functions(context)
    renderer = str(functions.glGetString(_GL_RENDERER)).lower() if functions else ""
    context.doneCurrent()
    return not any(name in renderer for name in ("llvmpipe", "softpipe", "software", "generic"))
