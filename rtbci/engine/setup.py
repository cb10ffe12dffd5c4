"""Making an engine from things that can be sent to another process."""

from rtbci.decoders.base import Model
from rtbci.engine.loop import Engine
from rtbci.sources.base import SourceOptions
from rtbci.sources.opening import open_source


def make_engine(
    model: Model, spec: str, options: SourceOptions, duration: float | None = None
) -> Engine:
    source = open_source(spec, options)
    try:
        return Engine(source, model.decoder(source.info), duration)
    except BaseException:
        source.close()
        raise
