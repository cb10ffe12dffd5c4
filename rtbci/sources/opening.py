"""From the text of `--source` to an open source."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rtbci.core.errors import InputError
from rtbci.core.events import Event, renamed
from rtbci.core.stream import Chunk
from rtbci.sources.base import Source, SourceOptions
from rtbci.sources.playback import PlaybackSource
from rtbci.storage.readers import read_recording


def open_source(spec: str, options: SourceOptions) -> Source:
    """Open a file's path, `lsl:NAME` or `sim`."""
    source = _open(spec, replace(options, event_names={}))
    return _EventsRenamed(source, options.event_names) if options.event_names else source


def _open(spec: str, options: SourceOptions) -> Source:
    if spec == "sim":
        from rtbci.sources.simulated import SimulatedSource

        return SimulatedSource(options)
    if spec.startswith("lsl:"):
        from rtbci.sources.lsl.source import LslSource

        return LslSource(spec.removeprefix("lsl:"), options.lsl_scope)
    path = Path(spec)
    if not path.suffix and not path.exists():
        raise InputError(f"There is no source {spec!r}. Give a file's path, lsl:NAME or sim.")
    return PlaybackSource(read_recording(path), options.speed)


class _EventsRenamed(Source):
    def __init__(self, source: Source, names: Mapping[str, str]) -> None:
        self.info = source.info
        self._source = source
        self._names = names

    def read(self, timeout: float = 0.1) -> Chunk | None:
        chunk = self._source.read(timeout)
        if chunk is None or not chunk.events:
            return chunk
        return replace(chunk, events=renamed(chunk.events, self._names))

    def announce(self, event: Event) -> None:
        self._source.announce(event)

    def close(self) -> None:
        self._source.close()
