"""Whether the response to some events comes from the eyes.

The eyes' field falls steeply from the forehead backwards, and is nearly even behind the centre.
The brain's responses peak at the centre or behind it. Both are measured against the mean of the
hind electrodes, so the amplifier's reference does not matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rtbci.calibration.controls.contrast import Contrast
from rtbci.calibration.controls.measures import Measures
from rtbci.core.scalp import scalp_position
from rtbci.core.stream import Floats
from rtbci.reports.content import Caution

_SMOOTHED = 8  # samples, which leaves what is slower than about 8 Hz
_FRONT, _BEHIND, _TEMPLES = 0.35, 0.05, 0.6  # on the scalp map, where Fz lies at 0.4 and Cz at 0
_NEAR_THE_CENTRE = 0.45
_FEWEST_BEHIND, _FEWEST_EVENTS = 3, 10
_STEEPER = 2.0  # times the largest response behind; the brain's stay under 1.5
_ABOVE_NOISE = 4.0  # times the power that chance leaves in a mean
_SMALLEST = 1.5  # microvolts RMS


@dataclass(frozen=True)
class EyeEvidence:
    """The largest mean response in front and behind, in microvolts RMS with noise taken out."""

    electrode: str
    front: float
    behind: float
    is_clear: bool  # of the noise

    @property
    def is_from_the_eyes(self) -> bool:
        return self.is_clear and self.front > max(_STEEPER * self.behind, _SMALLEST)

    def caution(self, events: str) -> Caution:
        return Caution(
            "eyes",
            f"The response to the {events} is {self.front:.1f} µV at {self.electrode}, and at most "
            f"{self.behind:.1f} µV from the centre backwards. Blinks or glances do that, and the "
            "brain does not.",
        )


def eye_evidence(contrast: Contrast, measures: Measures, eog: Sequence[str]) -> EyeEvidence | None:
    """From the epochs of the contrast's second class. None if the cap cannot tell."""
    places = {name: place for name in measures.names if (place := scalp_position(name))}
    front = list(dict.fromkeys([*(name for name, (_, y) in places.items() if y >= _FRONT), *eog]))
    behind = [name for name, (x, y) in places.items() if y <= _BEHIND and abs(x) <= _TEMPLES]
    has_centre = any(np.hypot(*places[name]) <= _NEAR_THE_CENTRE for name in behind)
    if not front or len(behind) < _FEWEST_BEHIND or not has_centre:
        return None
    epochs = measures.of_channels([*front, *behind])[contrast.column("label") > 0]
    slow = ndimage.uniform_filter1d(epochs.astype(float), _SMOOTHED, axis=-1)
    powers, noises = _response_powers(slow.transpose(0, 2, 1), len(front))
    if not np.isfinite(powers[: len(front)]).any() or not np.isfinite(powers[len(front) :]).any():
        return None
    strongest, sizes = int(np.nanargmax(powers[: len(front)])), np.sqrt(np.clip(powers, 0, None))
    return EyeEvidence(
        front[strongest],
        float(sizes[strongest]),
        float(np.nanmax(sizes[len(front) :])),
        bool(powers[strongest] > _ABOVE_NOISE * noises[strongest]),
    )


def _response_powers(epochs: Floats, in_front: int) -> tuple[Floats, Floats]:
    """For each channel, the power of the mean less what noise adds to it, and what that is."""
    epochs = epochs - epochs[..., in_front:].mean(axis=2, keepdims=True)
    powers, noises = np.full((2, epochs.shape[2]), np.nan)
    for channel, own in enumerate(np.moveaxis(epochs, 2, 0)):
        if len(own := own[np.isfinite(own).all(axis=1)]) >= _FEWEST_EVENTS:
            noises[channel] = own.var(axis=0, ddof=1).mean() / len(own)
            powers[channel] = np.square(own.mean(axis=0)).mean() - noises[channel]
    return powers, noises
