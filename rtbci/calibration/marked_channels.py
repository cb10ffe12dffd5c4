"""The channels that were marked bad when their recording was reviewed."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from rtbci.calibration.bad_spans import Unmarked
from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording
from rtbci.decoders.base import Model, leaving_out

logger = logging.getLogger(__name__)


def marked_channels(recordings: Sequence[Recording]) -> set[str]:
    return {name for recording in recordings for name in recording.bad_channels}


def without_marked_channels(unmarked: Unmarked, model: Model) -> Unmarked:
    """For an evaluation. They leave the reference, but a finished model cannot give up its own."""
    if not (marked := sorted(marked_channels(unmarked.recordings))):
        return unmarked
    for each in unmarked.recordings:
        used = [each.info.names[n] for n in each.info.indices(model.channels)]
        if needed := [name for name in used if name in each.bad_channels]:
            raise InputError(
                f"The profile needs {listing(needed)}, marked bad in {each.info.name}. "
                "Calibrate without that electrode, or remove its mark on the Recordings page."
            )
    note = f"Left out {listing(marked, len(marked))}, marked bad."
    logger.warning("%s", note)
    kept = [replace(r, info=leaving_out(r.info, r.bad_channels)) for r in unmarked.recordings]
    return replace(unmarked, recordings=kept, notes=[*unmarked.notes, note])
