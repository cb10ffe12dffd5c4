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
    whole: Annotated[
        bool, Option("--whole", help="Copy a speller's whole text, even when less would do.")
    ] = False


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
    plan = run.plan(
        "record",
        user,
        None if name == "free" else screen,
        paradigm=name,
        text=protocol.text,
        rounds=protocol.rounds,
        tasks=tuple(options.parse_names(protocol.tasks)),
        trials=protocol.trials,
        whole=protocol.whole,
    )
    engine = run_headless(plan, run.printer)
    paths = engine.archive.paths if engine.archive else []
    for path in paths:
        console.say(f"Recorded {path}")
        if run.json:
            console.show_json({"event": "recording", "time": engine.time, "path": str(path)})
    return paths
