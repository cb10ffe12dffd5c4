"""`rtbci record`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtbci.cli import console, options
from rtbci.cli.running import RunChoices, ScreenChoices, run_headless
from rtbci.core.errors import InputError


def record(
    paradigm: Annotated[
        str, Argument(metavar="PARADIGM", help="A protocol or layout; `free` has no cues.")
    ],
    run: RunChoices,
    screen: ScreenChoices,
    user: options.User = "unnamed",
    text: Annotated[
        str | None, Option("--text", metavar="TEXT", help="What a speller run copies.")
    ] = None,
    rounds: options.Rounds = None,
) -> None:
    """Run a protocol and record it. Stopping early keeps the recording."""
    record_run(paradigm, run, screen, user, text, rounds)


def record_run(
    name: str,
    run: RunChoices,
    screen: ScreenChoices,
    user: str,
    text: str | None = None,
    rounds: int | None = None,
) -> list[Path]:
    from rtbci.engine.screens import NoScreen
    from rtbci.storage.paradigms import load_speller
    from rtbci.storage.profiles import Profile
    from rtbci.tasks.speller.copying import copy_run
    from rtbci.tasks.speller.setup import warning_for

    plan = run.plan(user, Path(name).stem)
    if name != "free":
        if run.is_file:
            raise InputError("A file cannot follow cues. Give a live --source, or sim.")
        paradigm, window = load_speller(name, run.home), screen.maker(run)
        opening = warning_for(Profile(user, run.home)) if window else []
        task = copy_run(
            paradigm, paradigm.text if text is None else text, rounds, run.seed, opening
        )
        console.say(f"This run takes {task.seconds / 60:.1f} minutes.")
        plan = replace(plan, make_task=lambda: task, make_screen=window or NoScreen)
    engine = run_headless(plan, run.printer)
    paths = engine.archive.paths if engine.archive else []
    for path in paths:
        console.say(f"Recorded {path}")
        if run.json:
            console.show_json({"event": "recording", "time": engine.time, "path": str(path)})
    return paths
