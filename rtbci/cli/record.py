"""`rtbci record`."""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtbci.cli import console, options
from rtbci.cli.running import RunChoices, ScreenChoices, run_headless


@dataclasses.dataclass(frozen=True, kw_only=True)
class ProtocolChoices:
    text: Annotated[
        str | None, Option("--text", metavar="TEXT", help="What a speller run copies.")
    ] = None
    rounds: options.Rounds = None
    tasks: options.Tasks = None
    trials: options.Trials = None


def record(
    paradigm: Annotated[
        str,
        Argument(
            metavar="PARADIGM",
            help="self-paced, attempted, regions, motor, left-right, mental-tasks, free, ...",
        ),
    ],
    run: RunChoices,
    screen: ScreenChoices,
    protocol: ProtocolChoices,
    user: options.User = "unnamed",
) -> None:
    """Run a protocol and record it. Stopping early keeps the recording."""
    record_run(paradigm, run, screen, protocol, user)


def record_run(
    name: str, run: RunChoices, screen: ScreenChoices, protocol: ProtocolChoices, user: str
) -> list[Path]:
    from rtbci.engine.activities import protocol_run
    from rtbci.engine.screens import NoScreen
    from rtbci.storage.paradigms import load_paradigm
    from rtbci.storage.profiles import Profile
    from rtbci.tasks.speller.setup import warning_for

    plan = run.plan(user, Path(name).stem)
    if name != "free":
        paradigm = load_paradigm(name, run.home)
        run.require_live()
        window = screen.maker(run, sound=getattr(paradigm, "tone", False))
        is_flashing = window and paradigm.kind == "speller"
        task = protocol_run(
            paradigm,
            seed=run.seed,
            text=protocol.text,
            rounds=protocol.rounds,
            tasks=options.parse_names(protocol.tasks),
            trials=protocol.trials,
            opening=warning_for(Profile(user, run.home)) if is_flashing else [],
        )
        keys = " Space pauses, B marks a trial bad, and Esc stops." if window else ""
        console.say(f"This run takes {task.seconds / 60:.1f} minutes.{keys}")
        plan = dataclasses.replace(plan, make_task=lambda: task, make_screen=window or NoScreen)
    engine = run_headless(plan, run.printer)
    paths = engine.archive.paths if engine.archive else []
    for path in paths:
        console.say(f"Recorded {path}")
        if run.json:
            console.show_json({"event": "recording", "time": engine.time, "path": str(path)})
    return paths
