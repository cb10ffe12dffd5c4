"""Plays a schedule frame by frame. It is told of each buffer swap, and reads no clock."""

import math
from collections.abc import Iterable
from dataclasses import replace

from rtbci.core.events import LATE, Event
from rtbci.core.words import Words
from rtbci.tasks.base import Notice, Playlist, Scene, Stimulus


class Player:
    def __init__(self, refresh_rate: float) -> None:
        self.period = 1 / refresh_rate
        self.frames = self.late_frames = self.onsets = self.late_onsets = 0
        self.scene: Scene = Notice(Words("Getting ready"))  # for the coming frame
        self.overlay: Scene | None = None
        self.is_tone_due = False
        self.is_onset = False  # whether that scene began with an event
        self.playlist = Playlist()
        self._events: list[Event] = []
        self._frames_left = 0
        self._is_new = False
        self._last_swap: float | None = None

    def load(self, stimuli: Iterable[Stimulus]) -> None:
        self.playlist, self._frames_left = Playlist(stimuli), 0

    @property
    def frames_held(self) -> float:
        """For how many frames from the coming one nothing begins. Ask after `prepare`."""
        if self._is_new:
            return 0
        return self._frames_left if self.playlist.coming else math.inf

    def next_within(self, seconds: float) -> Stimulus | None:
        """The next stimulus to be seen, if it begins that soon."""
        if self._frames_left * self.period > seconds:
            return None
        return next((stimulus for stimulus in self.playlist.coming if stimulus.seconds), None)

    def prepare(self) -> None:
        """Choose the coming frame's scene. However late it is, no stimulus is skipped."""
        while self._frames_left <= 0 and self.playlist.coming:
            stimulus = self.playlist.take()
            self.scene, self.is_onset, self._is_new = stimulus.scene, bool(stimulus.events), True
            self._events += stimulus.events
            self.is_tone_due |= stimulus.tone
            frames = round(stimulus.seconds / self.period)
            self._frames_left = max(frames, 1) if stimulus.seconds else 0

    def swapped(self, stamp: float) -> list[Event]:
        """The events of what has just appeared, with `stamp` as their time."""
        gone = 0 if self._last_swap is None else (stamp - self._last_swap) / self.period
        missed, self._last_swap = max(round(gone) - 1, 0), stamp
        self.frames += 1 + missed
        self.late_frames += missed
        self._frames_left -= 1 if self._is_new else 1 + missed
        events, self._events, self._is_new = self._events, [], False
        if events:
            self.onsets += 1
            self.late_onsets += missed > 0
            events += [Event(stamp, LATE, missed * self.period)] if missed else []
        return [replace(event, time=stamp) for event in events]
