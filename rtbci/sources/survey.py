"""What there is to connect to: the presets, and the LSL streams that can be seen."""

import os
from dataclasses import dataclass

from rtbci.core.errors import InputError
from rtbci.core.libraries import require_lsl
from rtbci.storage.devices import Device, load_device
from rtbci.storage.toml_files import named_files

_SEARCH = 2.0  # seconds


@dataclass(frozen=True)
class FoundStream:
    name: str
    type: str
    channels: int
    rate: float
    host: str
    source_id: str
    is_signal: bool
    presets: tuple[str, ...]  # those that expect a stream of this name


def presets(home: str | os.PathLike[str] | None = None) -> dict[str, Device | InputError]:
    """A lab's faulty file does not hide the others."""
    found: dict[str, Device | InputError] = {}
    for name in named_files("devices", home):
        try:
            found[name] = load_device(name, home)
        except InputError as error:
            found[name] = error
    return found


def live_streams(
    lsl_scope: str | None = None, home: str | os.PathLike[str] | None = None
) -> list[FoundStream]:
    require_lsl()
    from rtbci.sources.lsl import discovery, scope

    scope.configure(lsl_scope)
    patterns = {name: d.streams for name, d in presets(home).items() if isinstance(d, Device)}
    return [
        FoundStream(
            stream.name(),
            stream.type(),
            stream.channel_count(),
            stream.nominal_srate(),
            stream.hostname(),
            stream.source_id(),
            discovery.is_signal(stream),
            tuple(name for name in patterns if discovery.matches(stream, patterns[name])),
        )
        for stream in discovery.list_streams(_SEARCH)
    ]
