"""The LSL streams that are running now, kept fresh by one process for as long as anyone looks."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast

from rtbci.engine.job import Job
from rtbci.sources.survey import FoundStream, live_streams

_TRUSTED = 8.0  # seconds for which a search counts as current; each takes 2 s


class StreamWatch:
    """`streams` is None unless a search has just ended."""

    def __init__(self, home: Path) -> None:
        self.streams: list[FoundStream] | None = None
        self._home, self._heard = home, 0.0
        self._job: Job | None = None

    @property
    def is_on(self) -> bool:
        return self._job is not None and self._job.running

    def start(self, lsl_scope: str | None) -> None:
        self.stop()
        self._job = Job(partial(_keep_searching, lsl_scope, self._home))

    def stop(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._job = self.streams = None

    def poll(self) -> None:
        if self._job is not None and (searches := self._job.poll()):
            self.streams, self._heard = cast("tuple[list[FoundStream], float]", searches[-1])
        if not self.is_on or abs(time.time() - self._heard) > _TRUSTED:
            self.streams = None


def _keep_searching(lsl_scope: str | None, home: Path, tell: Callable[..., None]) -> None:
    while True:
        # By the wall clock, which also runs while the computer sleeps.
        tell([each for each in live_streams(lsl_scope, home) if each.is_signal], time.time())
