"""A recording through a decoder, as fast as it will go."""

import math
from collections.abc import Iterator

from rtbci.core.decisions import Decision
from rtbci.core.recording import Recording
from rtbci.decoders.base import Model
from rtbci.engine.loop import Engine
from rtbci.sources.playback import PlaybackSource


def replay(model: Model, recording: Recording) -> Iterator[Decision]:
    """The decisions that the model would have made live."""
    engine = Engine(PlaybackSource(recording, math.inf), model.decoder)
    for step in engine.run():
        yield from step.decisions
