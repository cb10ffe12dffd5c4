"""A stream's description, and the chunks in which its samples travel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtbci.core.channels import Channel, standard_name
from rtbci.core.errors import InputError, listing
from rtbci.core.events import Event

Signal = NDArray[np.float64]


@dataclass(frozen=True)
class StreamInfo:
    """What a source delivers. `rate` is the nominal number of samples a second."""

    name: str
    rate: float
    channels: tuple[Channel, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @property
    def eeg_names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels if channel.type == "eeg")

    def indices(self, wanted: Sequence[str]) -> list[int]:
        """The columns of the wanted channels, however either side spells them."""
        present = [standard_name(name).casefold() for name in self.names]
        keys = [standard_name(name).casefold() for name in wanted]
        if missing := [name for name, key in zip(wanted, keys, strict=True) if key not in present]:
            raise InputError(
                f"{self.name} lacks the channels {listing(missing)}; it has {listing(self.names)}. "
                "Use a source that has them, or calibrate on a recording from this one."
            )
        return [present.index(key) for key in keys]


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive samples, shaped (samples, channels), in microvolts. There may be none.

    `start` counts sample periods from the source's first sample, lost ones included, so row i
    lies at (start + i) / rate seconds. `after_gap` says that the first row does not continue the
    previous chunk's signal. `events` are those that became known with this chunk; they may lie
    before or after its samples.
    """

    data: Signal
    start: int
    events: tuple[Event, ...] = ()
    after_gap: bool = False

    def __len__(self) -> int:
        return len(self.data)

    @property
    def stop(self) -> int:
        return self.start + len(self.data)

    def split(self, size: int) -> Iterator["Chunk"]:
        """The same signal in parts of at most `size` samples. The first part has the events."""
        yield Chunk(self.data[:size], self.start, self.events, self.after_gap)
        for row in range(size, len(self), size):
            yield Chunk(self.data[row : row + size], self.start + row)
