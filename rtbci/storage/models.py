"""A decoder's model as JSON values and an .npz archive of its arrays. Nothing is pickled."""

import io
from typing import Any

import numpy as np

from rtbci.decoders.base import Model
from rtbci.decoders.registry import model_class


class UnknownMethodError(LookupError):
    """The model was made by a method that this release lacks."""


def pack(model: Model) -> tuple[dict[str, Any], bytes]:
    """Each array is replaced by {"array": its name in the archive}."""
    arrays: dict[str, Any] = {}

    def without_arrays(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name] = value
            return {"array": name}
        if isinstance(value, dict):
            return {key: without_arrays(item, f"{name}.{key}") for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [without_arrays(item, f"{name}.{n}") for n, item in enumerate(value)]
        return value

    values = without_arrays(model.model_dump(), "model")
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    return values, archive.getvalue()


def unpack(values: dict[str, Any], archive: bytes) -> Model:
    kind = model_class(values["method"])
    if kind is None:
        raise UnknownMethodError(values["method"])
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:

        def with_arrays(value: Any) -> Any:
            if isinstance(value, dict):
                if value.keys() == {"array"}:
                    return arrays[value["array"]]
                return {key: with_arrays(item) for key, item in value.items()}
            return [with_arrays(item) for item in value] if isinstance(value, list) else value

        return kind.model_validate(with_arrays(values))
