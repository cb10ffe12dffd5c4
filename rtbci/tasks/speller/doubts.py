"""What the operator should know of a speller run's text, or of why there is none."""

from collections import Counter

from rtbci.core.decisions import Selection
from rtbci.core.errors import listing
from rtbci.reports.content import Caution

_UNSURE = 0.5
_MANY_EMPTY = 6


class Doubts:
    def __init__(self) -> None:
        self.foreign: set[str] = set()  # flashes' codes that the layout lacks
        self._counts: Counter[str] = Counter()

    def note(self, selection: Selection) -> None:
        is_unsure = (selection.probability or 0) < _UNSURE
        kind = "empty" if selection.choice is None else "unsure" if is_unsure else "sure"
        self._counts[kind] += selection.flashes > 0

    def cautions(self, is_led: bool = False) -> list[Caution]:
        counts = self._counts
        if self.foreign:
            text = (
                f"Selections with the flashes {listing(sorted(self.foreign))} typed nothing, since "
                "this layout lacks those. Name the layout that was shown, as in --paradigm "
                "matrix6x6."
            )
            return [Caution("labels", text)]
        if counts["unsure"]:
            text = (
                f"Of {counts['unsure'] + counts['sure']} choices, {counts['unsure']} were under "
                f"{_UNSURE:.0%} sure, so the text may not be what the person meant."
            )
            return [Caution("weak", text)]
        if not counts.total() and not is_led:
            text = (
                "No selection was completed. In a recording, one needs a select/ event and flashes "
                "with codes, such as flash/3; `rtbci info` lists the events."
            )
            return [Caution("labels", text)]
        if counts["empty"] >= _MANY_EMPTY and not counts["sure"]:
            text = (
                f"All {counts['empty']} selections were empty. If the person was trying, check the "
                "electrodes, and calibrate on copy spelling to see whether they have a P300."
            )
            return [Caution("weak", text)]
        return []
