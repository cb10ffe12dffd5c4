"""Finds samples that cannot be EEG, at once, before a filter has taken them in."""

from collections.abc import Sequence

import numpy as np

from rtbci.core.stream import Floats, Signal
from rtbci.dsp.compiled import kernel

_STUCK_SECONDS, _FEWEST_STUCK = 0.04, 12  # samples
_GREATEST_STEP = 2000.0  # microvolts from one sample to the next


class Screening:
    """A sample is unfit if it is not finite, has stood still for 40 ms, or leaps by 2 mV."""

    def __init__(self, rate: float, columns: Sequence[int]) -> None:
        self._patience = max(round(_STUCK_SECONDS * rate), _FEWEST_STUCK)
        self._columns = np.array(columns, dtype=np.uint64)
        # Each channel's last raw value, its last referenced one, and how often it has repeated.
        self._memory = np.full((3, len(columns)), np.nan)

    def __call__(self, data: Signal, reference: Floats) -> Signal:
        """The columns less `reference`, which has a value for each row, with NaN where unfit."""
        output = np.empty((len(data), len(self._columns)))
        _screen(data, self._columns, reference, self._memory, self._patience, output)
        return output


@kernel
def _screen(
    data: Signal,
    columns: np.ndarray,
    reference: Floats,
    memory: Floats,
    patience: int,
    output: Signal,
) -> None:
    """Only the raw signal stands still, and only the referenced one is said to leap."""
    # In a loop of its own, the reads from memory overlap, and the next runs in the vector unit.
    for n in range(len(data)):
        for k in range(len(columns)):
            output[n, k] = data[n, columns[k]]
    for n in range(len(data)):
        shared = reference[n]
        for k in range(len(columns)):
            raw = output[n, k]
            value = raw - shared
            repeats = memory[2, k] + 1 if raw == memory[0, k] else 0.0
            has_leapt = abs(value - memory[1, k]) > _GREATEST_STEP
            is_fit = (not has_leapt) & (repeats < patience) & (abs(value) < np.inf)
            output[n, k] = value if is_fit else np.nan
            memory[0, k], memory[1, k], memory[2, k] = raw, value, repeats
