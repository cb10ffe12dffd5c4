"""What the commands that run the engine have in common."""

import dataclasses
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rtbci.cli import console, options
from rtbci.cli.groups import SourceChoices

if TYPE_CHECKING:
    from rtbci.engine.loop import Engine, Step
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

    def plan(self, user: str, name: str, calibration: "Calibration | None" = None) -> "RunPlan":
        """`name` is the paradigm's or the command's. A run with no decoder is always recorded."""
        from rtbci.engine.archive import Destination
        from rtbci.engine.setup import RunPlan
        from rtbci.storage.profiles import Profile

        options.check_positive("--duration", self.duration)
        profile = Profile(user, self.home)
        details = {"user": profile.user, "paradigm": name, "source": self.source}
        identity = {"profile": calibration.identity()} if calibration else {}
        return RunPlan(
            self.source,
            self.source_options(),
            calibration.model if calibration else None,
            self.duration,
            Destination(profile.recordings, name, self.out, details | identity),
            always_record=calibration is None or self.out is not None,
        )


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
