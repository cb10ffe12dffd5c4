"""A few bits by which a signal is known again after an export, which changes its file's hash."""

import numpy as np

from rtbci.core.recording import Recording

_BITS, _AGREEMENT = 128, 0.9
_STEP = 0.1  # seconds; a mean over so long has no mains in it


def sketch_of(recording: Recording) -> str | None:
    """Which way the first EEG channel bends at each step of its start. None if it is flat or brief.

    Neither the unit, an offset, nor a format's rounding changes that much.
    """
    info, step = recording.info, max(round(_STEP * recording.info.rate), 1)
    count = (_BITS + 2) * step
    if not info.eeg_names or recording.sample_count < count:
        return None
    first = recording.segments[0].row
    signal = recording.samples[first : first + count][:, info.indices(info.eeg_names[:1])]
    bends = np.diff(np.nan_to_num(signal, posinf=0, neginf=0).reshape(-1, step).mean(axis=1), 2)
    if np.count_nonzero(bends) < _AGREEMENT * _BITS:
        return None
    return np.packbits(bends > 0).tobytes().hex()


def are_alike(one: str | None, other: str | None) -> bool:
    if not (one and other):
        return False
    return (int(one, 16) ^ int(other, 16)).bit_count() <= (1 - _AGREEMENT) * _BITS
