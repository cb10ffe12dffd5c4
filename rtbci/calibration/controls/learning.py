"""How much more recording would help."""

import numpy as np
from scipy import special

from rtbci.calibration.controls.contrast import Contrast
from rtbci.calibration.statistics import separation_with_more

_SUREST = 0.99  # a flexible classifier is never wrong on its training, which tells nothing more
_FEW_ERRORS, _LITTLE = 0.03, 0.1


def errors_saved(contrast: Contrast) -> float:
    """The share of the held-out errors that twice as much recording is expected to save."""
    classes, count = contrast.column("label"), len(contrast.labels)
    is_right = contrast.column("support").argmax(axis=1) == classes
    own = np.mean([is_right[classes == n].mean() for n in range(count)])
    # Each error is shared among the other classes, so this is the accuracy between two of them.
    pairwise = 1 - (1 - np.array([own, contrast.accuracy])) / (count - 1)
    seen, new = special.ndtri(pairwise.clip(0.5 + 1e-6, _SUREST))
    signal, noise = seen * new, max(seen * (seen - new), 0)
    doubled = separation_with_more(signal, noise, 2) if noise else new
    return float(1 - special.ndtr(-doubled) / special.ndtr(-new))


def more_recording(saved: float, contrast: Contrast) -> str:
    if saved < _LITTLE or 1 - contrast.accuracy < _FEW_ERRORS:
        return "More recording would help little."
    return f"Twice as much recording might save up to {100 * round(saved, 1):.0f}% of the errors."
