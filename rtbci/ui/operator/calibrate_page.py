"""Step 5: a calibration in the background, and then its verdict."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QFileDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QProgressBar,
)

from rtbci.calibration.keeping import FinishedCalibration, calibrate_files
from rtbci.core.errors import InputError
from rtbci.core.naming import as_control, reworded
from rtbci.core.registry import method_for, methods
from rtbci.engine.job import Job
from rtbci.engine.plan import RunPlan
from rtbci.engine.step import Ending
from rtbci.meaning.reading import Reading
from rtbci.reports.health import minutes_and_seconds
from rtbci.ui import colours, theme
from rtbci.ui.operator.page import Grid, Page, card, form, open_report, row, select
from rtbci.ui.operator.settings_form import SettingsForm, align_labels
from rtbci.ui.operator.sitting import Sitting, attempt

_EVENTS = "Rename events"
_PATH = Qt.ItemDataRole.UserRole


class CalibratePage(Page):
    title = "Calibrate"
    purpose = "Tune a decoder to this person, and score it on signal that it has not seen."

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.kind = self.choice("kind", {name: each.caption for name, each in methods().items()})
        self.forms = {name: SettingsForm(each, sitting.memory) for name, each in methods().items()}
        self.events, self.files = QLineEdit(), QListWidget()
        self.events.setPlaceholderText("If need be: T1=move, T2=move")
        self.add = self.button("Add &files\N{HORIZONTAL ELLIPSIS}", self._add_files)
        self.start = self.button("&Calibrate", self._start, "primary")
        self.cancel = self.button("Cance&l", self._cancel)
        self.report = self.button(
            "Open the &report", lambda: open_report(self.kept.page if self.kept else None)
        )
        self.verdict = theme.label("Tick the recordings to learn from.", "lead", wraps=True)
        self.progress, self.scores, self.plot = (
            QProgressBar(),
            Grid(),
            theme.plot("% of the search"),
        )
        self.progress.setTextVisible(False)
        self.plot.setLabel("left", "Best fitness")
        self.scores.setMinimumHeight(200)
        self.plot.setXRange(0, 100)
        self.curve = self.plot.plot(pen={"color": colours.ACCENT, "width": 2}, antialias=True)
        self.kept: FinishedCalibration | None = None
        self._job: Job | None = None
        self._points: list[tuple[float, float]] = []
        self._first: tuple[float, float] | None = (
            None  # when progress was first heard, and how much
        )
        self._user = self._started = ""

        shared = form({"F&or": self.kind, "Rename &events": self.events})
        align_labels(shared)
        left = card(
            "Recordings",
            self.files,
            shared,
            *self.forms.values(),
            row(self.add, None, self.cancel, self.start),
        )
        left.setFixedWidth(400)
        right = card(
            "", self.verdict, self.progress, self.plot, self.scores, row(None, self.report)
        )
        self.column.addLayout(row(left, right))
        self.kind.currentIndexChanged.connect(self.refresh)
        sitting.ticked.connect(lambda: attempt(self._collect))
        sitting.busy_with.append(lambda: "A calibration" * (self._job is not None))
        sitting.ended.connect(self._on_end)

    @property
    def is_done(self) -> bool:
        return self.kept is not None and self.kept.accepted

    def refresh(self) -> None:
        profile = self.sitting.profile
        if (user := profile.user if profile else "") != self._user:
            self._user, self.kept = user, None
            self.files.clear()
            for settings in self.forms.values():
                settings.forget_person()
        known = {item.data(_PATH) for item in self._items()}
        for path in sorted(profile.recordings.glob("*.xdf")) if profile else ():
            if str(path) not in known:
                self._list(path, is_ticked=False)
        for name, settings in self.forms.items():
            settings.setVisible(name == self.kind.currentData())
        self.start.setEnabled(self._job is None)
        self.cancel.setEnabled(self._job is not None)
        self.progress.setVisible(self._job is not None)
        self.report.setEnabled(self.kept is not None)
        self.scores.setVisible(self.kept is not None)

    def close_work(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._job = None

    def _items(self) -> list[QListWidgetItem]:
        return [item for n in range(self.files.count()) if (item := self.files.item(n))]

    def _list(self, path: Path, is_ticked: bool) -> None:
        item = QListWidgetItem(path.name)
        item.setData(_PATH, str(path))
        item.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)
        self.files.insertItem(0, item)

    def _add_files(self) -> None:
        for name in QFileDialog.getOpenFileNames(self, "Add recordings", str(self.sitting.home))[0]:
            self._list(Path(name), is_ticked=True)

    def _on_end(self, plan: RunPlan, ending: Ending | None) -> None:
        """Make ready for the recording that has just been made."""
        if plan.request.activity == "practice" and ending and ending.recordings and not self._job:
            attempt(partial(self._offer_practice, ending.recordings))
        name = plan.request.paradigm or ""
        if (
            plan.request.activity != "record"
            or not ending
            or name not in (known := self.paradigms())
        ):
            return
        method = method_for(name, known[name].kind)
        select(self.kind, method.name)
        self.forms[method.name].put("paradigm", name)
        self.kept = None
        self.refresh()
        for item in self._items():
            is_new = Path(item.data(_PATH)) in ending.recordings
            item.setCheckState(Qt.CheckState.Checked if is_new else Qt.CheckState.Unchecked)
        self._tell("The new recording is ticked. Tick any others like it, and calibrate.")

    def _offer_practice(self, paths: Sequence[Path]) -> None:
        """Tick the run beside the recordings that the switch in use was calibrated on."""
        switch = self.sitting.require_profile().load("switch")
        lenders = switch.settings.get("idle_minutes_from", {}).keys()
        names = ({each["name"] for each in switch.inputs} - lenders) | {p.name for p in paths}
        select(self.kind, "switch")
        self.refresh()
        for item in self._items():
            is_wanted = item.text() in names
            item.setCheckState(Qt.CheckState.Checked if is_wanted else Qt.CheckState.Unchecked)
        self._tell("The practice run is ticked. Calibrate on it and the movements to learn more.")

    def _start(self) -> None:
        profile, kind = self.sitting.require_profile(), self.kind.currentData()
        ticked = [each for each in self._items() if each.checkState() == Qt.CheckState.Checked]
        if not ticked:
            raise InputError("No recording is ticked. Tick one, or record one in step 4.")
        pairs = [text.partition("=") for text in self.events.text().split(",") if text.strip()]
        if not all(old.strip() and new.strip() for old, _, new in pairs):
            raise InputError("Rename events in pairs, as in T1=move, T2=move.")
        reading = Reading(events={old.strip(): new.strip() for old, _, new in pairs})
        self._started = kind
        with self._naming_controls():
            settings = self.forms[kind].settings()
        files = [Path(item.data(_PATH)) for item in reversed(ticked)]
        self._job = Job(
            partial(calibrate_files, methods()[kind], profile, files, reading, settings)
        )
        self.kept, self._points, self._first = None, [], None
        self.curve.setData([], [])
        self.progress.setValue(0)
        self._tell("Reading the recordings\N{HORIZONTAL ELLIPSIS}")
        self.sitting.changed.emit()

    def _cancel(self) -> None:
        self.close_work()
        self._tell("Cancelled.")
        self.sitting.changed.emit()

    def _collect(self) -> None:
        if (job := self._job) is None:
            return
        if heard := attempt(partial(self._poll, job)):
            self._show_progress(heard)
        if not job.running:
            self._job, self.kept = None, job.result
            self._show_verdict()
            self.sitting.changed.emit()

    def _poll(self, job: Job) -> list[tuple[float, float]]:
        with self._naming_controls():
            return job.poll()

    @contextmanager
    def _naming_controls(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            namers = self.forms[self._started].namers | {"--event": as_control(_EVENTS)}
            raise InputError(reworded(error.with_options, namers)) from None

    def _show_progress(self, heard: list[tuple[float, float]]) -> None:
        share, now = heard[-1][0], time.monotonic()
        self._points += [(100 * done, fitness) for done, fitness in heard if math.isfinite(fitness)]
        self.curve.setData([x for x, _ in self._points], [y for _, y in self._points])
        self.progress.setValue(round(100 * share))
        self._first = began, first_share = self._first or (now, share)
        left = ""
        if share > first_share + 0.05:
            seconds = (1 - share) * (now - began) / (share - first_share)
            left = f" About {minutes_and_seconds(seconds + 3)} left."
        self._tell(f"Searching.{left} The fitness flatters; the honest score comes at the end.")

    def _show_verdict(self) -> None:
        if self.kept is None:
            self._tell("The calibration did not finish. The profile stays as it was.", "warning")
            return
        report, accepted = self.kept.report, self.kept.accepted
        state = "This calibration is now in use." if accepted else "The profile stays as it was."
        words = " ".join([report.verdict, state, *(each.text for each in report.cautions)])
        self._tell(words, "good" if report.good else "warning")
        table = next(table for table in report.tables if table.in_terminal)
        self.scores.name_columns(*table.header)
        self.scores.fill(table.rows)

    def _tell(self, words: str, tone: str = "") -> None:
        self.verdict.setText(words)
        theme.set_tone(self.verdict, tone)
