"""What the commands that run the engine have in common."""

import dataclasses
import gc
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rtbci.cli import console, options
from rtbci.cli.groups import SourceChoices
from rtbci.core.decisions import (
    Activation,
    Classification,
    Hold,
    Sensitivity,
    SwitchLevel,
    Text,
    Wakefulness,
)
from rtbci.engine.plan import Request, RunPlan

if TYPE_CHECKING:
    from rtbci.engine.loop import Engine
    from rtbci.engine.screens import Screen
    from rtbci.engine.step import Step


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
    def printer(self) -> Callable[["Step"], None]:
        return print_json if self.json else PlainPrinter()

    def plan(
        self,
        activity: str,
        user: str,
        screen: "ScreenChoices | None" = None,
        sensitivity: int = 0,
        **choices: Any,
    ) -> RunPlan:
        """`choices` are the other fields of the plan's request."""
        options.check_positive("--duration", self.duration)
        return RunPlan(
            self.source,
            self.source_options(),
            Request(activity, user, self.home, seed=self.seed, **choices),
            self.duration,
            self.out,
            tuple(getattr(self, "output", None) or ()),
            sensitivity,
            screen.opener(self) if screen else None,
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class UseChoices(RunChoices):
    output: Annotated[
        list[str] | None,
        Option(
            "--output",
            metavar="KIND[:HOW]",
            help="Also send to lsl[:NAME], osc[:HOST:PORT], keys[:KEY] or speech. Repeatable.",
        ),
    ] = None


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

    def opener(self, run: RunChoices) -> Callable[[bool, bool], "Screen"] | None:
        """What opens the participant's window, if there is to be one."""
        from rtbci.storage.screen_settings import screen_settings
        from rtbci.ui.participant.remote import WindowScreen

        settings = screen_settings(
            run.home,
            display=self.display,
            offset=self.screen_offset,
            photodiode=self.photodiode or None,
        )
        return partial(WindowScreen, settings) if wants_window(run.headless) else None


def wants_window(headless: bool) -> bool:
    from rtbci.ui.application import display_available

    if headless or display_available():
        return not headless
    console.say("There is no display to use, so this runs headless.")
    return False


def run_headless(plan: RunPlan, on_step: Callable[["Step"], object]) -> "Engine":
    """Run until the end, Ctrl-C or SIGTERM. Gives the engine, closed."""
    with plan.make_engine() as engine, _stop_requests() as stopping:
        gc.freeze()  # a full collection of everything imported would delay a decision
        for step in engine.run(stopping.is_set):
            on_step(step)
    gc.unfreeze()
    if engine.task is not None and engine.task.summary:
        console.say(engine.task.summary)
    return engine


def print_json(step: "Step") -> None:
    for decision in step.decisions:
        if not isinstance(decision, SwitchLevel | Hold):
            console.show_json(decision.as_json())


class PlainPrinter:
    """X"""

    def __init__(self) -> None:
        self._label: str | None = None

    def __call__(self, step: "Step") -> None:
        for decision in step.decisions:
            if isinstance(decision, Activation):
                console.show(f"{decision.time:8.2f} s  activation")
            elif (
                isinstance(decision, Hold) and decision.reason not in (None, "blink")
            ) or isinstance(decision, Sensitivity):
                console.say(f"{decision.time:8.2f} s  {decision}")
            elif isinstance(decision, Wakefulness):
                console.show(
                    f"{decision.time:8.2f} s  {'awake' if decision.is_awake else 'asleep'}"
                )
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
