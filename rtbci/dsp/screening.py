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
    previous_raw, previous, repeats = memory[0], memory[1], memory[2]
    for n in range(len(data)):
        for k in range(len(columns)):
            raw = data[n, columns[k]]
            value = raw - reference[n]
            repeats[k] = repeats[k] + 1 if raw == previous_raw[k] else 0.0
            has_leapt = abs(value - previous[k]) > _GREATEST_STEP
            is_fit = (not has_leapt) & (repeats[k] < patience) & (abs(value) < np.inf)
            output[n, k] = value if is_fit else np.nan
            previous_raw[k], previous[k] = raw, value
