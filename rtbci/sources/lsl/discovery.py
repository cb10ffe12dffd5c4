"""Finding one stream by its name."""

import time

import pylsl

from rtbci.core.errors import InputError, listing
from rtbci.sources.lsl.description import is_marker_stream

WAIT = 8.0  # seconds; enough for a sender that was started just before us
_ROUND = 0.7  # liblsl asks its known peers half a second into a search


def find_signal(name: str) -> tuple[pylsl.StreamInfo, list[pylsl.StreamInfo]]:
    """The one signal with this name or source_id, and every stream that was seen."""
    if not name:
        raise InputError("lsl: needs a stream's name after it, as in lsl:BioSemi.")
    deadline = time.monotonic() + WAIT
    while True:
        seen = pylsl.resolve_streams(_ROUND)
        named = [stream for stream in seen if name in (stream.name(), stream.source_id())]
        signals = [s for s in named if not is_marker_stream(s) and s.nominal_srate() > 0]
        if signals or time.monotonic() > deadline:
            break
    if len(signals) == 1:
        return signals[0], seen
    if signals:
        found = sorted(f"{stream.source_id()!r} on {stream.hostname()}" for stream in signals)
        raise InputError(
            f"Several LSL streams match {name!r}: {listing(found)}. "
            "Stop all but one, or choose by source id, as in lsl:ID."
        )
    if named:
        raise InputError(
            f"The LSL stream {name!r} holds markers or has no regular rate. Name the EEG stream."
        )
    raise InputError(
        f"There is no LSL stream named {name!r}; streams found: "
        f"{listing(sorted(stream.name() for stream in seen))}. Start the amplifier's connector, "
        "and add --lsl-scope link if it runs on another computer."
    )
