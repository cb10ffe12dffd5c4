"""Making an engine from things that can be sent to another process."""

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass

import numpy as np

from rtbci.core.channels import Channel
from rtbci.core.stream import Chunk, StreamInfo
from rtbci.decoders.base import Decoder, Model
from rtbci.decoders.front_end import warn_if_filtered
from rtbci.engine.archive import Destination
from rtbci.engine.loop import Engine
from rtbci.engine.screens import NoScreen, Screen
from rtbci.sources.base import SourceOptions
from rtbci.sources.opening import open_source
from rtbci.tasks.base import Task

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunPlan:
    """A live source is recorded to `destination`; a file only if `always_record` is set."""

    spec: str
    options: SourceOptions
    model: Model | None = None
    duration: float | None = None
    destination: Destination | None = None
    always_record: bool = False
    make_task: Callable[[], Task] | None = None
    make_screen: Callable[[], Screen] | None = NoScreen  # None if another program presents

    def make_engine(self) -> Engine:
        task = self.make_task() if self.make_task else None
        if self.model is not None:
            _warm_up(self.model)
        with ExitStack() as on_failure:
            source = on_failure.enter_context(open_source(self.spec, self.options))
            screen = None
            if task is not None and self.make_screen is not None:
                source.open_stimuli()
                screen = on_failure.enter_context(closing(self.make_screen()))
            engine = Engine(
                source,
                self._decoder if self.model else None,
                self.duration,
                self.destination if source.is_live or self.always_record else None,
                task,
                screen,
            )
            on_failure.pop_all()
        recording = f", recording to {engine.archive.paths[0]}" if engine.archive else ""
        logger.info("Listening to %s%s.", source.info.name, recording)
        return engine

    def _decoder(self, info: StreamInfo) -> Decoder:
        assert self.model is not None
        warn_if_filtered(info, self.model.needed_band)
        return self.model.decoder(info)


def _warm_up(model: Model) -> None:
    """Load the kernels before connecting, or the first samples would queue up behind that."""
    channels = tuple(map(Channel, model.channels))
    info = StreamInfo("warm-up", 256.0, channels, reference=model.channels)
    noise = np.random.default_rng(0).normal(0, 10, (1024, len(channels)))
    model.decoder(info).process(Chunk(noise, 0))
