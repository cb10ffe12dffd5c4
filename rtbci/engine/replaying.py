"""What a recording that is being replayed noted of its live run."""

from contextlib import suppress
from typing import Any

from rtbci.core.errors import InputError
from rtbci.engine.plan import Request
from rtbci.storage.xdf.reader import recorded_details


def recorded(request: Request) -> dict[str, Any]:
    with suppress(InputError):
        if request.replayed is not None and request.replayed.suffix.lower() == ".xdf":
            return recorded_details(request.replayed)
    return {}
