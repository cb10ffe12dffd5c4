"""From the text of `--source` to an open source."""

from functools import partial
from pathlib import Path

from rtbci.core.errors import InputError, listing
from rtbci.sources.base import Source, SourceOptions
from rtbci.sources.interpreted import Interpreted
from rtbci.sources.libraries import require_brainflow, require_lsl
from rtbci.sources.playback import PlaybackSource
from rtbci.sources.supervisor import Supervised
from rtbci.storage.devices import Device, load_device
from rtbci.storage.readers import read_recording
from rtbci.storage.toml_files import named_files


def open_source(spec: str, options: SourceOptions) -> Source:
    """Open a file's path, a preset's name or path, `lsl:NAME`, `brainflow:BOARD` or `sim`."""
    if spec == "sim":
        from rtbci.sources.simulated import SimulatedSource

        return Interpreted(SimulatedSource(options), options.reading)
    if spec.startswith("lsl:"):
        return Supervised(partial(_connect_stream, spec.removeprefix("lsl:"), options))
    if spec.startswith("brainflow:"):
        device = Device(adapter="brainflow", board=spec.removeprefix("brainflow:"))
        return Supervised(partial(_connect_device, device, options))
    presets, path = named_files("devices", options.home), Path(spec)
    if spec in presets or path.suffix.lower() == ".toml":
        return Supervised(partial(_connect_device, load_device(spec, options.home), options))
    if not path.suffix and not path.exists():
        raise InputError(
            f"There is no source {spec!r}. Give a file's path, lsl:NAME, brainflow:BOARD, sim, or "
            f"one of the presets {listing(presets)}."
        )
    return PlaybackSource(read_recording(path, options.reading), options.speed)


def _connect_stream(name: str, options: SourceOptions) -> Source:
    require_lsl()
    from rtbci.sources.lsl.source import LslSource

    return Interpreted(LslSource(name, options.lsl_scope), options.reading)


def _connect_device(device: Device, options: SourceOptions) -> Source:
    if device.adapter == "brainflow":
        require_brainflow()
        from rtbci.sources import brainflow

        source = brainflow.connect(device, options)
    elif device.adapter == "mindset":
        from rtbci.sources import mindset

        source = mindset.connect(device, options)
    else:
        require_lsl()
        from rtbci.sources.lsl import amplifiers

        source = amplifiers.connect(device, options)
    return Interpreted(source, device.reading(options.reading))
