"""Where 10-20 electrodes lie on a flat map of the head."""

import math
import re

from rtbci.core.channels import electrode_name

Position = tuple[float, float]

TEN_TWENTY = (
    *("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"),
    *("F7", "F8", "T7", "T8", "P7", "P8", "Cz", "Fz", "Pz"),
)

# Tenths of the way from nasion to inion.
_ROWS = {"N": 0, "Fp": 1, "AF": 2, "F": 3, "FT": 4, "FC": 4, "T": 5, "C": 5}
_ROWS |= {"TP": 6, "CP": 6, "P": 7, "PO": 8, "O": 9, "I": 10}
_HATBAND = 0.8  # the radius of the ring through Fpz, T7, Oz and T8


def scalp_position(label: str) -> Position | None:
    """(x, y) seen from above, or None for a label that is no 10-20 electrode.

    Cz is at the origin and the nose at (0, 1); x grows to the right. The distance from the origin
    is that along the scalp, so the nasion, the inion and the ears lie on the unit circle.
    """
    parts = re.fullmatch(r"(\D+)(z|\d+)", electrode_name(label) or "")
    if parts is None:
        return None
    row = _ROWS[parts[1]]
    midline = (5 - row) / 5
    if parts[2] == "z":
        return 0.0, midline
    side = -1 if int(parts[2]) % 2 else 1
    column = (int(parts[2]) + 1) // 2
    if abs(midline) >= _HATBAND:  # these rows run round the head, not across it
        return _on_ring(abs(midline), side * column * 18 if row < 5 else 180 - side * column * 18)
    if column == 5:
        return _on_ring(1.0, side * row * 18)
    x, y = _on_ring(_HATBAND, side * row * 18)
    return x * column / 4, midline + (y - midline) * column / 4


def _on_ring(radius: float, degrees_from_nose: float) -> Position:
    angle = math.radians(degrees_from_nose)
    return radius * math.sin(angle), radius * math.cos(angle)
