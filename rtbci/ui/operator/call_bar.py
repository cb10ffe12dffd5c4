"""A person's call, which shows and sounds until someone answers it."""

from collections.abc import Sequence
from contextlib import suppress

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QFrame, QSizePolicy, QWidget

from rtbci.core.decisions import Call
from rtbci.core.errors import InputError, listing
from rtbci.core.events import ANSWER
from rtbci.engine.step import Step
from rtbci.storage.profiles import Profile
from rtbci.storage.talk.state import is_calling, set_calling
from rtbci.ui import theme
from rtbci.ui.clipped import ClippedLabel
from rtbci.ui.operator.page import row
from rtbci.ui.operator.sitting import Sitting, attempt
from rtbci.ui.participant.tone import Tone

HEIGHT = 58  # pixels; it covers the page's heading and no more

_LONGEST_NAME = 20  # characters, so that the word "calling" always has room
_BESIDE = 300  # pixels that the names leave for the button; messages get only what is spare
_EVERY = 1000  # milliseconds between two sounds, and two looks at the profiles


class CallBar(QFrame):
    """It lies over the window, so nothing moves. It tells of anyone in the home, chosen or not."""

    def __init__(self, sitting: Sitting, window: QWidget) -> None:
        super().__init__(window)
        self.callers: list[str] = []
        self.words = ClippedLabel("", "call")
        self.answer = theme.button("Answer (F7)", lambda: attempt(self._answer), "answer")
        self.words.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.covered = ClippedLabel("", "under call", lines=3)  # the messages that it lies over
        self._mute = theme.label("", "heading")
        self._sitting, self._window = sitting, window
        self._heard: set[str] = set()  # A private run stores nothing, not even its call.
        self._tone: Tone | None = None
        self.setProperty("role", "call")
        self.setLayout(layout := row(self.words, self.covered, self._mute, self.answer))
        layout.setStretch(1, 1)
        layout.setContentsMargins(18, 4, 18, 4)
        self.hide()
        QShortcut(QKeySequence("F7"), window).activated.connect(self.answer.click)
        sitting.stepped.connect(self._on_steps)
        self._timer = QTimer(self)
        self._timer.timeout.connect(lambda: attempt(self._ring))
        self._timer.start(_EVERY)
        attempt(self._look)

    def stop(self) -> None:
        self._timer.stop()

    def _on_steps(self, steps: Sequence[Step]) -> None:
        calls = [each for step in steps for each in step.decisions if isinstance(each, Call)]
        if calls and (plan := self._sitting.plan):
            (self._heard.add if calls[-1].is_on else self._heard.discard)(plan.request.user)
            self._look()

    def _look(self) -> None:
        callers, home = set[str](), self._sitting.home
        for user in Profile.users(home):
            with suppress(InputError, OSError):
                callers |= {user} if is_calling(Profile(user, home)) else set()
        self._heard -= callers  # A stored call follows its person through a change of name.
        callers |= self._heard
        self.callers = sorted(callers)
        names = listing((_shortened(name) for name in self.callers), 2)
        self.words.setText(f"{names} {'are' if len(callers) > 1 else 'is'} calling")
        self.words.ensurePolished()
        wanted = self.words.fontMetrics().horizontalAdvance(self.words.text()) + 12
        self.words.setFixedWidth(max(min(wanted, self._window.width() - _BESIDE), 0))
        self.setVisible(bool(callers))
        self.raise_()

    def _ring(self) -> None:
        self._look()
        if self.callers:
            QApplication.alert(self._window)
            self._tone = self._tone or Tone(
                lambda _: self._mute.setText("This computer has no sound.")
            )
            self._tone.play()

    def _answer(self) -> None:
        if not (callers := self.callers):
            return
        self._sitting.mark(ANSWER)
        self._heard.clear()
        for user in callers:
            set_calling(Profile(user, self._sitting.home), False)
        self._look()


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[:12]}\N{HORIZONTAL ELLIPSIS}{name[-7:]}"
