"""Sending and receiving markers."""

import logging
import math
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from rtbci.core.assembler import Marker
from rtbci.sources.lsl.clocks import SenderClock, is_unix_time
from rtbci.sources.lsl.description import EMULATOR, channel_field

_log = logging.getLogger(__name__)

_CONNECT_TIMEOUT = 3.0
_BUFFER = 3600  # in hundreds of markers


class MarkerOutlet:
    """Two text channels: the event's name, and its duration in seconds."""

    def __init__(self, name: str, source_id: str) -> None:
        stream = pylsl.StreamInfo(name, "Markers", 2, 0.0, pylsl.cf_string, source_id)
        stream.set_channel_labels(["name", "duration"])
        self._outlet = pylsl.StreamOutlet(stream, max_buffered=_BUFFER)

    def wait_for_consumer(self, timeout: float) -> bool:
        return bool(self._outlet.wait_for_consumers(timeout))

    def send(self, marker: Marker) -> None:
        self._outlet.push_sample([marker.name, str(float(marker.duration))], marker.stamp)


class MarkerListener:
    """Receives from every `wanted` stream, present or future.

    A thread does the subscribing, which can take seconds and must not hold up the signal.
    """

    def __init__(
        self, wanted: Callable[[pylsl.StreamInfo], bool], seen: Iterable[pylsl.StreamInfo] = ()
    ) -> None:
        self._wanted = wanted
        self._inlets: dict[str, _MarkerInlet] = {}  # replaced whole, as two threads use it
        self._unreachable: set[str] = set()
        self._listed = {stream.uid(): stream for stream in seen}
        self._subscribe()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="LSL discovery", daemon=True)
        self._thread.start()

    def is_listed(self, uid: str) -> bool:
        """Whether that stream, of whatever kind, has lately answered discovery."""
        return uid in self._listed

    def hears(self, source_id: str) -> bool:
        return any(inlet.source_id == source_id for inlet in self._inlets.values())

    def pull(self) -> list[Marker]:
        """The markers that have come, stamped by this computer's LSL clock."""
        return [marker for inlet in self._inlets.values() for marker in inlet.pull()]

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._inlets = {}

    def _watch(self) -> None:
        resolver = pylsl.ContinuousResolver(forget_after=5.0)
        # A new resolver lists nothing at first, which must not look as if all had gone.
        at_first, settled = self._listed, pylsl.local_clock() + 5.0
        while not self._closing.wait(0.2):
            listed = {stream.uid(): stream for stream in resolver.results()}
            self._listed = listed if pylsl.local_clock() > settled else at_first | listed
            self._subscribe()

    def _subscribe(self) -> None:
        self._inlets = {
            uid: inlet
            for uid, inlet in self._inlets.items()
            if uid in self._listed or inlet.has_more()
        }
        for uid, stream in self._listed.items():
            if uid in self._inlets or not self._wanted(stream):
                continue
            try:
                self._inlets = self._inlets | {uid: _MarkerInlet(stream)}
            except (LostError, LslTimeoutError):
                if uid not in self._unreachable:
                    self._unreachable.add(uid)
                    _log.warning("The marker stream %s does not answer.", stream.name())


class _MarkerInlet:
    def __init__(self, stream: pylsl.StreamInfo) -> None:
        self.source_id = stream.source_id()
        self._name = stream.name()
        # A restarted sender is subscribed anew, so liblsl's own recovery would double its markers.
        # An emulator never restarts, and recovery keeps what it sent readable after it has gone.
        recover = self.source_id.startswith(EMULATOR)
        self._inlet = pylsl.StreamInlet(stream, _BUFFER, recover=recover, as_numpy=True)
        labels = channel_field(self._inlet.info(_CONNECT_TIMEOUT), "label")
        self._has_durations = labels[1:2] == ["duration"]
        self._inlet.open_stream(_CONNECT_TIMEOUT)
        self._clock = SenderClock(self._inlet, stream.hostname())
        self._was_unix_time = False

    def has_more(self) -> bool:
        return bool(self._inlet.samples_available())

    def pull(self) -> list[Marker]:
        markers: list[Marker] = []
        with suppress(LostError):
            while self.has_more():
                markers += map(self._marker, *self._inlet.pull_chunk(max_samples=64))
        return markers

    def _marker(self, values: Sequence[bytes | float], stamp: float) -> Marker:
        if is_unix_time(stamp) and not self._was_unix_time:
            self._was_unix_time = True
            _log.warning(
                "The markers of %s are stamped in Unix time; converting them. "
                "Stamp them with LSL's local_clock() to be exact.",
                self._name,
            )
        duration = _seconds(values[1]) if self._has_durations else 0.0
        return Marker(float(stamp + self._clock.offset(stamp)), _text(values[0]), duration)


def _text(value: bytes | float) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.15g}"


def _seconds(value: bytes | float) -> float:
    try:
        seconds = float(value)
    except ValueError:
        return 0.0
    return seconds if 0 <= seconds < math.inf else 0.0
