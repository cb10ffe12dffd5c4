"""From the text of `--source` to an open source."""

from pathlib import Path

from rtbci.core.errors import InputError
from rtbci.sources.base import Source, SourceOptions
from rtbci.sources.interpreted import Interpreted
from rtbci.sources.playback import PlaybackSource
from rtbci.storage.readers import read_recording


def open_source(spec: str, options: SourceOptions) -> Source:
    """Open a file's path, `lsl:NAME` or `sim`."""
    if spec == "sim":
        from rtbci.sources.simulated import SimulatedSource

        return Interpreted(SimulatedSource(options), options.reading)
    if spec.startswith("lsl:"):
        from rtbci.sources.lsl.source import LslSource

        return Interpreted(LslSource(spec.removeprefix("lsl:"), options.lsl_scope), options.reading)
    path = Path(spec)
    if not path.suffix and not path.exists():
        raise InputError(f"There is no source {spec!r}. Give a file's path, lsl:NAME or sim.")
    return PlaybackSource(read_recording(path, options.reading), options.speed)
