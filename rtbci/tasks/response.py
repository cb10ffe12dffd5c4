"""What a copy run has shown of the P300 so far. Windows import this, so it needs nothing heavy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Response:
    """The mean signal after a flash at the best `channel`, in microvolts at `rate` Hz."""

    channel: str
    rate: float
    target: tuple[float, ...]
    other: tuple[float, ...]
    targets: int  # flashes of the attended place
    auc: float | None  # held out; None until there are enough selections
    sentence: str

    @property
    def figures(self) -> str:
        auc = "" if self.auc is None else f", held-out AUC {self.auc:.2f}"
        return f"{self.targets} target flashes{auc}"
