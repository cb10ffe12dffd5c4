"""Channels marked bad are listed as such where a format has a list, and otherwise left out."""

import logging
from dataclasses import dataclass, replace

from rtbci.core.channels import BAD
from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording, Samples
from rtbci.core.stream import Signal
from rtbci.meaning.channels import as_kind

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Columns:
    samples: Samples
    kept: list[int]

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: slice, /) -> Signal:
        return self.samples[rows][:, self.kept]


def listed_as_bad(recording: Recording) -> Recording:
    info, bad = recording.info, recording.bad_channels
    channels = (as_kind(c, BAD, "it is marked bad") if c.name in bad else c for c in info.channels)
    reference = tuple(name for name in info.reference if name not in bad)
    return replace(recording, info=replace(info, channels=tuple(channels), reference=reference))


def without_bad_channels(recording: Recording) -> Recording:
    if not (bad := recording.bad_channels):
        return recording
    info = listed_as_bad(recording).info
    if not (kept := [n for n, name in enumerate(info.names) if name not in bad]):
        raise InputError("Every channel is marked bad, so none is left to export. Remove a mark.")
    logger.warning("The export lacks %s, marked bad. FIF and BIDS keep such.", listing(bad))
    info = replace(info, channels=tuple(info.channels[n] for n in kept))
    return replace(recording, info=info, samples=_Columns(recording.samples, kept), bad_channels=())
