"""`rtbci emulate`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtbci.cli import console, options


def emulate(
    what: Annotated[str, Argument(metavar="sim|FILE", help="What to publish.")],
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The stream's name.")
    ] = "rtbci-emulator",
    speed: options.Speed = "1",
    duration: options.Duration = None,
    seed: options.Seed = 0,
    lsl_scope: options.LslScope = None,
) -> None:
    """Publish the simulated participant, or a recording, on LSL."""
    from rtbci.sources.base import SourceOptions
    from rtbci.sources.emulator import Emulator
    from rtbci.sources.opening import open_source
    from rtbci.sources.playback import PlaybackSource
    from rtbci.storage.readers import read_recording

    options.check_positive("--duration", duration)
    pace = options.parse_speed(speed)
    if what == "sim":
        source = open_source(what, SourceOptions(speed=pace, seed=seed))
    else:
        recording = read_recording(Path(what))
        first, last = recording.span
        duration = min(duration or last, last - first)
        source = PlaybackSource(recording, pace)
    # Only the simulation in real time is like an amplifier, which runs whether or not it is heard.
    waits = what != "sim" or pace != 1
    with source, suppress(KeyboardInterrupt):
        emulator = Emulator(source, name, duration, lsl_scope)
        start = " It starts when a consumer connects." if waits else ""
        console.say(f"Publishing {source.info.name} as lsl:{name}.{start} Ctrl-C stops it.")
        emulator.run(wait_for_consumer=waits)
