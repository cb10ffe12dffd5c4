"""How a recording is going: its traces, the events that count, and what is wrong."""

import logging

from PyQt6.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from rtbci.core.decisions import RunCaution
from rtbci.core.errors import listing
from rtbci.core.events import FLASH, MOVE
from rtbci.dsp.quality import GOOD, Change
from rtbci.engine.step import ScopeView, Step
from rtbci.reports.health import minutes_and_seconds
from rtbci.tasks.marked_run import NO_MARKS
from rtbci.tasks.tally import Tally
from rtbci.ui import theme
from rtbci.ui.operator.page import row
from rtbci.ui.operator.response_plot import ResponsePlot
from rtbci.ui.operator.scope import Scope
from rtbci.ui.operator.steady_label import SteadyLabel

logger = logging.getLogger(__name__)

_MOST_TRACES = 16  # More would take the cores from the participant's window.


class RecordWatch(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.clock, self.progress = theme.label("", "result"), QProgressBar()
        self.progress.setRange(0, 1000)
        self.progress.setTextVisible(False)
        self.counts, self.outcome = SteadyLabel("heading", 2), SteadyLabel(lines=3)
        self.warning = SteadyLabel("warning", 3)
        self.scope, self.response = Scope(), ResponsePlot()
        self.clock.setMinimumWidth(90)
        pictures, column = row(), QVBoxLayout(self)
        pictures.addWidget(self.scope, 1)
        pictures.addWidget(self.response, 1)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addLayout(row(self.clock, self.progress))
        for label in (self.counts, self.outcome, self.warning):
            column.addWidget(label)
        column.addLayout(pictures, 1)
        self.begin(Tally())

    def begin(self, tally: Tally, has_flashes: bool = False, cure: str = "") -> None:
        """`cure` is what to do if no movement is marked."""
        self.tally, self._cure = tally, cure
        self._caution: RunCaution | None = None
        self.clock.setText("0:00")
        self.progress.setValue(0)
        self.counts.tell(str(tally))
        self.outcome.tell("")
        self.response.clear()
        self.response.setVisible(has_flashes)
        self.restart_signal()

    def restart_signal(self) -> None:
        self._bad: dict[str, str] = {}
        self._names: tuple[str, ...] = ()
        self.scope.clear(())
        self._warn()

    def see_steps(self, steps: list[Step], is_recording: bool) -> None:
        events = [event for step in steps for event in step.events]
        self.scope.mark(event for event in events if not event.name.startswith(FLASH))
        for change in filter(None, map(Change.of, events)):
            self._bad.pop(change.channel, None)
            if change.state != GOOD:
                self._bad[change.channel] = change.state
        if is_recording:
            self.tally.see(events)
            self.counts.tell(str(self.tally))
            for decision in (decision for step in steps for decision in step.decisions):
                if isinstance(decision, RunCaution):
                    self._caution = decision
                    logger.warning("%s", self._caution_text)
            if (caution := self._caution) and caution.kind == NO_MARKS:
                is_mended = any(e.name == MOVE and e.time > caution.time for e in events)
                self._caution = None if is_mended else caution
        self._warn()

    def see_views(self, views: list[ScopeView], is_recording: bool) -> None:
        info, status = views[-1].info, views[-1].status
        if info.eeg_names != self._names:
            self._names = info.eeg_names
            self.scope.clear(self._names)
            self.scope.show_only(self._names[:: -(-len(self._names) // _MOST_TRACES) or 1], 100.0)
        for view in views:
            if view.info.eeg_names == self._names:
                self.scope.add(view)
        if is_recording and status.recording:
            self.clock.setText(minutes_and_seconds(status.time))
            self.progress.setValue(round(1000 * (status.progress or 0)))
            self.response.show_response(status.response, info.is_simulated)

    def end(self, verdict: str) -> None:
        self._caution = None
        shortfall = self.tally.shortfall_so_far if verdict else ""
        self.outcome.tell(f"{shortfall} {verdict}".strip(), "warning" if shortfall else "")
        self._warn()

    @property
    def _caution_text(self) -> str:
        if self._caution is None:
            return ""
        return self._caution.text + f" {self._cure}" * (self._caution.kind == NO_MARKS)

    def _warn(self) -> None:
        bad = listing((f"{name} ({state})" for name, state in self._bad.items()), 8)
        lines = self._caution_text, f"Electrodes to check: {bad}." * bool(self._bad)
        self.warning.tell("\n".join(filter(None, lines)))
