"""From the text of `--source` to an open source."""

from functools import partial
from pathlib import Path

from rtbci.core.errors import InputError, listing
from rtbci.core.libraries import require_brainflow, require_lsl
from rtbci.sources.base import Source, SourceOptions
from rtbci.sources.biosemi import BioSemi
from rtbci.sources.interpreted import Interpreted
from rtbci.sources.playback import PlaybackSource
from rtbci.sources.supervisor import Supervised
from rtbci.storage.devices import Device, load_device
from rtbci.storage.readers import read_recording
from rtbci.storage.toml_files import named_files


def open_source(spec: str, options: SourceOptions) -> Source:
    """Open a file's path, a preset's name or path, `lsl:NAME`, `brainflow:BOARD` or `sim`."""
    if spec == "sim":
        from rtbci.sources.simulated import SimulatedSource, sitting_of

        return Interpreted(SimulatedSource(options, sitting=sitting_of(options)), options.reading)
    if spec.startswith("lsl:"):
        return Supervised(partial(_connect_stream, spec.removeprefix("lsl:"), options))
    if spec.startswith("brainflow:"):
        board = spec.removeprefix("brainflow:")
        return Supervised(lambda: Interpreted(_board(board, {}, options), options.reading))
    presets, path = named_files("devices", options.home), Path(spec)
    if spec in presets or path.suffix.lower() == ".toml":
        return _open_device(spec, load_device(spec, options.home), options)
    if not path.suffix and not path.exists():
        raise InputError(
            f"There is no source {spec!r}. Give a file's path, lsl:NAME, brainflow:BOARD, sim, or "
            f"one of the presets {listing(presets)}."
        )
    return PlaybackSource(read_recording(path, options.reading), options.speed)


def _open_device(name: str, device: Device, options: SourceOptions) -> Source:
    if device.adapter == "mindset" and not _is_published(device, options):
        from rtbci.sources.mindset import open_mindset

        return Interpreted(open_mindset(options), device.reading(options.reading))
    return Supervised(partial(_connect_device, name, device, options))


def _connect_stream(name: str, options: SourceOptions) -> Source:
    require_lsl()
    from rtbci.sources.lsl.source import LslSource

    return Interpreted(LslSource(name, options.lsl_scope), options.reading)


def _connect_device(name: str, device: Device, options: SourceOptions) -> Source:
    if device.adapter == "brainflow":
        source = _board(device.board or "", device.connection, options)
    else:
        require_lsl()
        from rtbci.sources.lsl.source import LslSource

        stream = options.reading.stream
        source = LslSource(stream or name, options.lsl_scope, () if stream else device.streams)
    if device.adapter == "biosemi":
        source = BioSemi(source, device.cms_in_range)
    return Interpreted(source, device.reading(options.reading))


def _board(name: str, preset: dict[str, str | int], options: SourceOptions) -> Source:
    require_brainflow()
    from rtbci.sources.brainflow import BrainFlowSource

    return BrainFlowSource(name, {**preset, **options.connection})


def _is_published(device: Device, options: SourceOptions) -> bool:
    """Whether `rtbci emulate` already runs this device, rather than we must."""
    if options.reading.stream or options.connection or options.speed != 1:
        return bool(options.reading.stream)
    try:
        require_lsl()
    except InputError:
        return False
    from rtbci.sources.lsl import discovery, scope

    scope.configure(options.lsl_scope)
    return any(discovery.matches(stream, device.streams) for stream in discovery.list_streams())
