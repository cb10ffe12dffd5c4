"""What a report says, apart from how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

from rtbci.core.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    in_terminal: bool = True


class Plot(Protocol):
    @property
    def title(self) -> str: ...

    @property
    def caption(self) -> str: ...

    def draw(self, figure: "Figure") -> None: ...


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result. `kind` is for programs, and `text` for people."""

    kind: str
    text: str


@dataclass(frozen=True)
class Report:
    """`verdict` is the result in plain words; `good` is whether it can be relied on."""

    title: str
    verdict: str
    good: bool
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    cautions: Sequence[Caution] = ()
    units: Mapping[str, str] = field(default_factory=dict)  # of the settings that have one

    def with_cautions(self, cautions: Sequence[Caution]) -> "Report":
        """Their texts join the notes, so that whatever shows a report shows them."""
        notes = [*self.notes, *(caution.text for caution in cautions)]
        return replace(self, notes=notes, cautions=(*self.cautions, *cautions))

    @property
    def shown_notes(self) -> list[str]:
        """With the cautions among them named as such, since a verdict may point to those."""
        cautions = {caution.text for caution in self.cautions}
        return [f"Caution: {note}" if note in cautions else note for note in self.notes]

    def as_simulated(self) -> "Report":
        return replace(self, verdict=f"Simulated. {self.verdict}")

    def about(self, recordings: Sequence[Recording]) -> "Report":
        """The same, labelled if any of the recordings behind it is simulated."""
        return self.as_simulated() if any(each.info.is_simulated for each in recordings) else self


def percent(share: float, interval: tuple[float, float] | None = None) -> str:
    bounds = f" ({100 * interval[0]:.0f}-{100 * interval[1]:.0f})" if interval else ""
    return f"{100 * share:.0f}%{bounds}"
