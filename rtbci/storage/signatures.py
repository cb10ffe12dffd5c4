"""A signal's signature as the JSON values of a profile's signal.json."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from rtbci.core.signature import BANDS, MOST_ELECTRODES, Signature
from rtbci.decoders.soundness import require_channels, require_shape


class _Stored(BaseModel):
    channels: tuple[str, ...] = Field(max_length=MOST_ELECTRODES)
    levels: list[list[Annotated[float, Field(ge=-1e4, le=1e4)] | None]]


def signature_values(signature: Signature) -> dict[str, Any]:
    levels = np.where(np.isnan(signature.levels), np.array(None), signature.levels.round(2))
    return {"channels": signature.channels, "levels": levels.tolist()}


def signature_from(values: dict[str, Any]) -> Signature:
    """Raises ValueError if they are not those of a signature."""
    stored = _Stored.model_validate(values)
    levels, count = np.array(stored.levels, dtype=np.float64), len(stored.channels)
    require_channels(stored.channels)
    require_shape("levels", levels, len(BANDS), count * (count + 1) // 2)
    return Signature(stored.channels, levels)
