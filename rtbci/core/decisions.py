"""What decoders and tasks conclude."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar


@dataclass(frozen=True)
class Decision:
    """`time` is that of the newest sample that the decision needed, in seconds."""

    event: ClassVar[str]
    time: float

    def as_json(self) -> dict[str, Any]:
        return {"event": self.event, **asdict(self), "time": round(self.time, 6)}


@dataclass(frozen=True)
class Activation(Decision):
    """The brain switch fired."""

    event = "activation"


@dataclass(frozen=True)
class SwitchLevel(Decision):
    """The switch's running score, for display. It fires when `level` rises above 0."""

    event = "level"
    level: float
