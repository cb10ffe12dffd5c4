"""Carries the engine's news to another process without ever making the engine wait."""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from rtbci.core.decisions import Decision, SwitchLevel
from rtbci.core.events import Event
from rtbci.engine.step import Ending, ScopeView, Step

_DISPLAY_ONLY = (SwitchLevel,)
_MOST_DISPLAY_ONLY = 4096
_MOST_VIEWS = 600
_MOST_WARNINGS = 1000
_PAUSE = 0.005  # seconds between reports, so that a fast replay cannot flood the reader


@dataclass(frozen=True)
class EngineMessage:
    """Everything since the last report. Warnings are (logger's name, level, message)."""

    step: Step | None
    warnings: tuple[tuple[str, int, str], ...]
    is_last: bool
    error: Exception | None
    views: tuple[ScopeView, ...] = ()
    ending: Ending | None = None
    stays: bool = False  # whether the process is there for another run after its last message


class Outbox(logging.Handler):
    """While the reader is away, steps merge into one.

    Every event and decision is kept, except the oldest of those that are only for display.
    """

    def __init__(self, connection: Connection) -> None:
        super().__init__(logging.INFO)
        self._connection = connection
        self._changed = threading.Condition()
        self._time: float | None = None
        self._events: list[Event] = []
        self._decisions: list[Decision] = []
        self._display: deque[Decision] = deque(maxlen=_MOST_DISPLAY_ONLY)
        self._warnings: deque[tuple[str, int, str]] = deque(maxlen=_MOST_WARNINGS)
        self._views: deque[ScopeView] = deque(maxlen=_MOST_VIEWS)
        self._ending: Ending | None = None
        self._finished = self._stays = False
        self._delivered = threading.Event()  # the last message of a run, or the reader has gone
        self._is_unread = False
        self._error: Exception | None = None
        threading.Thread(target=self._send_all, daemon=True).start()

    def put(self, step: Step, views: Sequence[ScopeView] = ()) -> None:
        with self._changed:
            self._views += views
            self._time = step.time
            self._events += step.events
            for decision in step.decisions:
                kept = self._display if isinstance(decision, _DISPLAY_ONLY) else self._decisions
                kept.append(decision)
            self._changed.notify()

    def emit(self, record: logging.LogRecord) -> None:
        with self._changed:
            self._warnings.append((record.name, record.levelno, record.getMessage()))
            self._changed.notify()

    def finish(
        self, error: Exception | None = None, ending: Ending | None = None, stays: bool = False
    ) -> None:
        """End a run. Waits until the reader has been sent everything, or has gone."""
        with self._changed:
            if self._is_unread:
                return
            self._finished, self._error, self._ending, self._stays = True, error, ending, stays
            self._delivered.clear()
            self._changed.notify()
        self._delivered.wait()

    def _send_all(self) -> None:
        try:
            with suppress(OSError):
                while True:
                    self._connection.send(report := self._next_report())
                    if report.is_last:
                        self._delivered.set()
                        if not report.stays:
                            return
                    time.sleep(_PAUSE)
        finally:
            with self._changed:
                self._is_unread = True
                self._delivered.set()

    def _next_report(self) -> EngineMessage:
        with self._changed:
            self._changed.wait_for(
                lambda: self._time is not None or self._warnings or self._finished
            )
            step = None
            if self._time is not None:
                decisions = sorted((*self._display, *self._decisions), key=lambda d: d.known_at)
                step = Step(self._time, tuple(self._events), tuple(decisions))
            warnings, views = tuple(self._warnings), tuple(self._views)
            report = EngineMessage(
                step, warnings, self._finished, self._error, views, self._ending, self._stays
            )
            self._time, self._finished, self._error, self._ending = None, False, None, None
            for sent in (self._events, self._decisions, self._display, self._warnings, self._views):
                sent.clear()
            return report
