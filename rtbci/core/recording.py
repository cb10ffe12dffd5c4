"""A finished recording: continuous segments of samples, and events, on one timeline."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Protocol, Self

from rtbci.core.events import BOUNDARY, GAP, Event, renamed
from rtbci.core.stream import Chunk, Signal, StreamInfo


class Samples(Protocol):
    """Rows of microvolts. An array will do; a file reader may fetch them only when sliced."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Signal: ...


@dataclass(frozen=True)
class Segment:
    """`length` unbroken samples, stored from `row` on, the first at timeline sample `start`."""

    start: int
    row: int
    length: int

    @property
    def stop(self) -> int:
        return self.start + self.length

    def within(self, start: int, stop: int) -> "Segment":
        first = max(start, self.start)
        return Segment(first, self.row + first - self.start, max(min(stop, self.stop) - first, 0))


@dataclass(frozen=True, eq=False)
class Recording:
    """Segments and events are in order of time."""

    info: StreamInfo
    samples: Samples
    segments: tuple[Segment, ...]
    events: tuple[Event, ...] = ()
    path: Path | None = None
    has_trigger_events: bool = False  # whether `events` already tell what its stim channels hold
    began: datetime | None = None  # when its first sample was taken, if it says
    bad_channels: tuple[str, ...] = ()  # marked in review; a replay still hears them
    note: str = ""  # written in review

    @classmethod
    def from_samples(
        cls,
        info: StreamInfo,
        samples: Samples,
        events: Iterable[Event] = (),
        path: Path | None = None,
    ) -> Self:
        """One row a sample period. Cuts at boundaries, and drops the filler rows under gaps."""
        events = tuple(sorted(events))
        whole = Segment(0, 0, len(samples))
        segments, resume = [], 0
        for event in events:
            if event.name in (BOUNDARY, GAP):
                cut = round(event.time * info.rate)
                segments.append(whole.within(resume, cut))
                filler = round(event.duration * info.rate) if event.name == GAP else 0
                resume = max(resume, cut + filler)
        segments.append(whole.within(resume, whole.stop))
        return cls(info, samples, tuple(s for s in segments if s.length), events, path)

    @property
    def sample_count(self) -> int:
        return sum(segment.length for segment in self.segments)

    @property
    def span(self) -> tuple[float, float]:
        """When the first sample lies and the last one ends, in seconds."""
        if not self.segments:
            return 0.0, 0.0
        return self.segments[0].start / self.info.rate, self.segments[-1].stop / self.info.rate

    def times_of(self, name: str) -> list[float]:
        return [event.time for event in self.events if event.name == name]

    def with_events_renamed(self, names: Mapping[str, str]) -> Self:
        return replace(self, events=renamed(self.events, names))

    def cropped(self, start: float, stop: float) -> Self:
        """The part from `start` up to `stop` seconds. Times keep their meaning."""
        first, last = round(start * self.info.rate), round(stop * self.info.rate)
        parts = (segment.within(first, last) for segment in self.segments)
        return replace(
            self,
            segments=tuple(part for part in parts if part.length),
            events=tuple(event for event in self.events if start <= event.time < stop),
        )

    def chunks(self, size: int = 8192) -> Iterator[Chunk]:
        """The recording as a source would deliver it, at most `size` samples at a time."""
        times = [event.time for event in self.events]
        delivered = 0
        for number, segment in enumerate(self.segments):
            for start in range(segment.start, segment.stop, size):
                part = segment.within(start, start + size)
                is_last = part.stop == self.segments[-1].stop
                due = len(times) if is_last else bisect_left(times, part.stop / self.info.rate)
                yield Chunk(
                    self.samples[part.row : part.row + part.length],
                    part.start,
                    self.events[delivered:due],
                    after_gap=number > 0 and start == segment.start,
                )
                delivered = due
