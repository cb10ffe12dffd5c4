"""What the commands that run the engine have in common."""

import dataclasses
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rtbci.cli import console, options
from rtbci.cli.groups import SourceChoices
from rtbci.core.decisions import Activation, Classification, SwitchLevel, Text
from rtbci.core.errors import InputError

if TYPE_CHECKING:
    from rtbci.engine.loop import Engine, Step
    from rtbci.engine.screens import Screen
    from rtbci.engine.setup import RunPlan
    from rtbci.storage.profiles import Calibration


@dataclasses.dataclass(frozen=True, kw_only=True)
class RunChoices(SourceChoices):
    duration: options.Duration = None
    out: Annotated[
        Path | None,
        Option("--out", metavar="FILE", help="Where to record. Default: the user's recordings."),
    ] = None
    headless: options.Headless = False
    json: options.Json = False

    @property
    def is_file(self) -> bool:
        return Path(self.source).is_file() and not self.source.lower().endswith(".toml")

    @property
    def printer(self) -> Callable[["Step"], None]:
        return print_json if self.json else PlainPrinter()

    def require_live(self) -> None:
        if self.is_file:
            raise InputError("A file cannot follow cues. Give a live --source, or sim.")

    def plan(self, user: str, name: str, calibration: "Calibration | None" = None) -> "RunPlan":
        """`name` is the paradigm's or the command's. A run with no decoder is always recorded."""
        from rtbci.engine.archive import Destination
        from rtbci.engine.setup import RunPlan
        from rtbci.storage.profiles import Profile

        options.check_positive("--duration", self.duration)
        profile = Profile(user, self.home)
        details = {"user": profile.user, "paradigm": name, "source": self.source}
        identity = {"profile": calibration.identity()} if calibration else {}
        choices = self.source_options()
        if self.source == "sim":
            # A recording and the run that uses it must not have the same noise.
            sitting = {"sitting": "1" if calibration else "2"}
            choices = dataclasses.replace(choices, connection={**sitting, **choices.connection})
        return RunPlan(
            self.source,
            choices,
            calibration.model if calibration else None,
            self.duration,
            Destination(profile.recordings, name, self.out, details | identity),
            always_record=calibration is None or self.out is not None,
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class ScreenChoices:
    display: Annotated[
        int | None,
        Option("--display", metavar="N", help="The participant's display, from 1. Default: last."),
    ] = None
    photodiode: Annotated[
        bool, Option("--photodiode", help="Light a patch at the top right with each stimulus.")
    ] = False
    screen_offset: Annotated[
        float | None,
        Option("--screen-offset", metavar="MS", help="How late the light comes. It is remembered."),
    ] = None

    def maker(
        self, run: RunChoices, *, sound: bool = False, has_cues: bool = True
    ) -> Callable[[], "Screen"] | None:
        """What opens the participant's window. None with no window, or for cues in a file."""
        from rtbci.storage.screen_settings import screen_settings
        from rtbci.ui.participant.remote import WindowScreen

        settings = screen_settings(
            run.home,
            display=self.display,
            offset=self.screen_offset,
            photodiode=self.photodiode or None,
        )
        if (run.is_file and has_cues) or not wants_window(run.headless):
            return None
        if has_cues and options.parse_speed(run.speed) != 1:
            raise InputError("A window runs in real time. Leave out --speed, or add --headless.")
        return partial(WindowScreen, settings, sound)


def wants_window(headless: bool) -> bool:
    from rtbci.ui.application import display_available

    if headless or display_available():
        return not headless
    console.say("There is no display to use, so this runs headless.")
    return False


def run_headless(plan: "RunPlan", on_step: Callable[["Step"], object]) -> "Engine":
    """Run until the end, Ctrl-C or SIGTERM. Gives the engine, closed."""
    with plan.make_engine() as engine, _stop_requests() as stopping:
        for step in engine.run(stopping.is_set):
            on_step(step)
    return engine


def print_json(step: "Step") -> None:
    for decision in step.decisions:
        if not isinstance(decision, SwitchLevel):
            console.show_json(decision.as_json())


class PlainPrinter:
    """Prints activations, text, and each change of class."""

    def __init__(self) -> None:
        self._label: str | None = None

    def __call__(self, step: "Step") -> None:
        for decision in step.decisions:
            if isinstance(decision, Activation):
                console.show(f"{decision.time:8.2f} s  activation")
            elif isinstance(decision, Text):
                console.show(f"{decision.time:8.2f} s  {decision.text}")
            elif isinstance(decision, Classification) and decision.label != self._label:
                self._label = decision.label
                console.show(f"{decision.time:8.2f} s  {decision.label}")


@contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    """A signal ends the run between two steps, so that no chunk is left half handled."""
    stopping = threading.Event()
    previous = {
        number: signal.signal(number, lambda *_: stopping.set())
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stopping
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
