"""`rtbci record`."""

from typing import Annotated

from typer import Argument

from rtbci.cli import console, options
from rtbci.cli.groups import with_groups
from rtbci.cli.running import RunChoices, run_headless
from rtbci.core.errors import InputError


@with_groups
def record(
    paradigm: Annotated[str, Argument(metavar="PARADIGM", help="`free` has no cues.")],
    run: RunChoices,
    user: options.User = "unnamed",
) -> None:
    """Run a protocol and record it. Ctrl-C stops, and keeps the recording."""
    if paradigm != "free":
        raise InputError(f"There is no paradigm {paradigm!r}. Use free.")
    engine = run_headless(run.plan(user, paradigm), lambda _step: None)
    for path in engine.archive.paths if engine.archive else ():
        console.say(f"Recorded {path}")
        if run.json:
            console.show_json({"event": "recording", "time": engine.time, "path": str(path)})
