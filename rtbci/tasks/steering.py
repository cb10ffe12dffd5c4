"""Feedback with something to aim at: a ball and targets, or a game of catching stars.

Both show the very sum that the trial is judged by, and give no help, so the score is an accuracy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from rtbci.core.events import CUE, Event
from rtbci.core.words import Words
from rtbci.storage.protocols import CuedClass, CuedProtocol, CueTiming
from rtbci.tasks.base import Scene, Task
from rtbci.tasks.feedback import Feedback

TARGETS, GAME = "targets", "game"
TIME_TO_STEER = 3.0  # seconds of decisions in each trial
USUAL_TRIALS = 10  # of each class

_RESULT_STAYS = 1.5  # seconds
_FRAMES = 20  # a second
_FULL_PULL = 0.25  # the share of the way from guessing to certainty that reaches a target
_POINTS, _MOST_BONUS = 10, 5
_INSTRUCTIONS = {
    TARGETS: Words(
        "Do the task of the marked target, and the ball moves to it. Keep your eyes still."
    ),
    GAME: Words(
        "Do the task below the falling star, and the basket moves there. Keep your eyes still."
    ),
}


@dataclass(frozen=True)
class Arena(Scene):
    """`pull` is how far towards each class's place the ball or basket has come, from 0 to 1."""

    is_game: bool
    labels: tuple[str, ...]
    wanted: int | None
    pull: tuple[float, ...]
    elapsed: float  # the share of the trial
    is_hit: bool | None  # None until the trial has been judged
    score: str
    stars: int


class Steering(Feedback):
    def __init__(self, kind: str, labels: Sequence[str], lead: float, run: Task) -> None:
        super().__init__(labels, lead, run)
        self.points = 0
        self._is_game = kind == GAME
        sides = [("right" in each.lower()) - ("left" in each.lower()) for each in labels]
        self._places = sorted(range(len(labels)), key=sides.__getitem__)  # from left to right
        self._last: tuple[Event, tuple[float, ...]] | None = None

    @property
    def summary(self) -> str:
        return super().summary + f" Points: {self.points}." * (self._is_game and self.trials > 0)

    @property
    def _streak(self) -> int:
        return sum(1 for _ in takewhile(lambda each: each[1], reversed(self._outcomes)))

    def _judge(self, cue: Event) -> None:
        super()._judge(cue)
        self.points += _POINTS * min(self._streak, _MOST_BONUS)
        shares, pull = self._so_far(cue), [0.0] * len(self._labels)
        if shares is not None:
            pull[shares.argmax()] = 1.0
        self._last = cue, tuple(pull)

    def _scene(self, now: float) -> Scene:
        cue, pull, elapsed, is_hit = None, (0.0,) * len(self._labels), 0.0, None
        if self._open:
            cue = self._open[0]
            passed = round(_FRAMES * max(now - cue.time, 0)) / _FRAMES
            elapsed = min(passed / (self._end_of(cue) - cue.time), 1.0)
            pull = self._pull(cue, passed) or pull
        elif self._last and now < self._end_of(self._last[0]) + _RESULT_STAYS:
            (cue, pull), elapsed, is_hit = self._last, 1.0, self._outcomes[-1][1]
        labels = tuple(self._labels[n] for n in self._places)
        pull = tuple(pull[n] for n in self._places)
        wanted = labels.index(cue.name.removeprefix(CUE)) if cue else None
        score = self.score
        if self._is_game:
            score = Words("Points: {points}    In a row: {n}", points=self.points, n=self._streak)
        return Arena(self._is_game, labels, wanted, pull, elapsed, is_hit, score, self.right)

    def _pull(self, cue: Event, passed: float) -> tuple[float, ...]:
        if (shares := self._so_far(cue)) is None:
            return ()
        chance = 1 / len(shares)
        lead = np.maximum(shares - chance, 0) / (_FULL_PULL * (1 - chance))
        steered = np.clip((passed - self._lead) / (self._end_of(cue) - cue.time - self._lead), 0, 1)
        return tuple((steered * lead / max(lead.sum(), 1)).round(2).tolist())


def steering_protocol(kind: str, labels: Sequence[str], like: CuedProtocol | None) -> CuedProtocol:
    """It has the words of the protocol that it is `like`. The cross stays up in place of a sign."""
    known = like.classes if like else {}
    words = {label: known[label].instruction if label in known else label for label in labels}
    return CuedProtocol(
        kind="cued",
        instructions=_INSTRUCTIONS[kind].template,
        classes={label: CuedClass(instruction=each) for label, each in words.items()},
        trials=USUAL_TRIALS,
        tone=True,
        timing=CueTiming(fixation=_RESULT_STAYS + 2.0, jitter=0.5, trial=0.5, rest=20),
        rest_every=20,
    )
