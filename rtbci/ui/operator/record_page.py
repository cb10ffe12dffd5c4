"""Step 4: a protocol on the participant's screen, recorded."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QProgressBar, QSpinBox, QVBoxLayout

from rtbci.core.errors import InputError
from rtbci.core.events import BAD_TRIAL, PAUSE, PAUSES, RESUME
from rtbci.engine.plan import RunPlan
from rtbci.engine.step import Ending, ScopeView, Step
from rtbci.reports.health import minutes_and_seconds
from rtbci.storage.paradigms import SpellerParadigm
from rtbci.tasks.runs import protocol_run
from rtbci.tasks.speller.setup import flashing_warning
from rtbci.ui import theme
from rtbci.ui.operator.page import Page, card, form, open_report, row
from rtbci.ui.operator.response_plot import ResponsePlot
from rtbci.ui.operator.sitting import Sitting

_FREE = "free"


class RecordPage(Page):
    title = "Record"
    purpose = "Record a short run for the calibration to learn from."

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self._paradigms = {n: each for n, each in self.paradigms().items() if each.kind != "talk"}
        words = {name: f"{name}: {each.description}" for name, each in self._paradigms.items()}
        words[_FREE] = "free: No cues, until you stop it"
        self.protocol = self.choice("protocol", words, "self-paced")
        self.text, self.trials = QLineEdit(), QSpinBox()
        self.whole = QCheckBox("Copy the w&hole text, even when less would do")
        self.trials.setRange(0, 1000)
        self.trials.setSpecialValueText("As the protocol has it")
        self.display, self.fast = self.screen_choice(), self.fast_choice()
        self.length, self.about = theme.label("", "lead"), theme.label("", "muted", wraps=True)
        self.start = self.button("&Start recording", self._start, "primary")
        self.pause = self.button(
            "&Pause", lambda: sitting.mark(RESUME if self._is_paused else PAUSE)
        )
        self.spoil = self.button("Mark this trial &bad", lambda: sitting.mark(BAD_TRIAL))
        self.stop = self.button("S&top", sitting.stop)
        self.report = self.button("Open the &report", lambda: open_report(self._report))
        self.clock, self.progress = theme.label("0:00", "figure"), QProgressBar()
        self.progress.setRange(0, 1000)
        self.progress.setTextVisible(False)
        self.outcome = theme.label("", "lead", wraps=True)
        self.response = ResponsePlot()
        self.response.hide()
        self._is_paused = False
        self._report: Path | None = None
        self._recorded_for: str | None = None

        self._form = form(
            {
                "Pr&otocol": self.protocol,
                "Te&xt to copy": self.text,
                "Tr&ials or blocks": self.trials,
                "Participant's s&creen": self.display,
            }
        )
        self.column.addWidget(
            card("", self._form, row(self.whole, self.fast, None), self.length, self.about)
        )
        buttons = row(self.start, self.pause, self.spoil, self.stop, None, self.report)
        standing, results = QVBoxLayout(), QHBoxLayout()
        for widget in (self.clock, self.progress, self.outcome):
            standing.addWidget(widget)
        standing.addStretch()
        results.setSpacing(16)
        results.addLayout(standing, 2)
        results.addWidget(self.response, 3)
        self.column.addWidget(card("", buttons, results), 1)
        for signal in (
            self.protocol.currentIndexChanged,
            self.text.textChanged,
            self.trials.valueChanged,
            self.whole.toggled,
        ):
            signal.connect(self._describe)
        sitting.stepped.connect(self._on_steps)
        sitting.viewed.connect(self._on_views)
        sitting.ended.connect(self._on_end)
        self._describe()

    @property
    def is_done(self) -> bool:
        return self.sitting.profile is not None and self.sitting.profile.user == self._recorded_for

    def refresh(self) -> None:
        is_recording, is_cued = (
            self.sitting.activity == "record",
            self.protocol.currentData() != _FREE,
        )
        choices = self.protocol, self.text, self.whole, self.trials, self.display, self.fast
        for widget in (self.start, *choices):
            widget.setEnabled(not self.sitting.activity)
        for button in (self.pause, self.spoil):
            button.setEnabled(is_recording and is_cued)
        self.stop.setEnabled(is_recording)
        self.report.setEnabled(self._report is not None)
        self.pause.setText("&Go on" if self._is_paused else "&Pause")

    def _choices(self) -> dict[str, object]:
        paradigm = self._paradigms.get(self.protocol.currentData())
        if isinstance(paradigm, SpellerParadigm):
            return {"text": self.text.text() or None, "whole": self.whole.isChecked()}
        return {"trials": self.trials.value() or None} if paradigm else {}

    def _describe(self) -> None:
        paradigm, choices = self._paradigms.get(self.protocol.currentData()), self._choices()
        self._form.setRowVisible(self.text, "text" in choices)
        self._form.setRowVisible(self.trials, "trials" in choices)
        has_own_text = "text" in choices and not choices["text"]
        self.whole.setVisible(has_own_text)
        self.text.setPlaceholderText(getattr(paradigm, "text", ""))
        if isinstance(paradigm, SpellerParadigm):
            self.about.setText(flashing_warning(paradigm.timing.rate))
        else:
            self.about.setText(getattr(paradigm, "instructions", ""))
        try:
            seconds = protocol_run(paradigm, **choices).seconds if paradigm else None  # type: ignore[arg-type]
        except InputError as error:
            self.length.setText(str(error).partition("; it has")[0] + ".")
        else:
            words = "It takes {:.1f} minutes."
            if has_own_text and not self.whole.isChecked():
                words = "It takes at most {:.1f} minutes, and ends when the rest would add little."
            self.length.setText(words.format(seconds / 60) if seconds else "")

    def _start(self) -> None:
        self.sitting.screen, name = self.display.currentData(), self.protocol.currentData()
        paradigm = self._paradigms.get(name)
        flashing = paradigm.timing if isinstance(paradigm, SpellerParadigm) else None
        self.start_run(partial(self._record, name), flashing, self.speed(self.fast))

    def _record(self, name: str) -> None:
        self._is_paused, self._report = False, None
        self.sitting.run(
            "record", (), self.speed(self.fast), False, paradigm=name, **self._choices()
        )
        self.outcome.setText("On the participant's screen, Space pauses and Esc stops.")
        self.progress.setValue(0)
        self.response.clear()
        self.response.setVisible(isinstance(self._paradigms.get(name), SpellerParadigm))

    def _on_steps(self, steps: list[Step]) -> None:
        for event in (event for step in steps for event in step.events):
            if event.name in (*PAUSES, RESUME):
                self._is_paused = event.name == PAUSE
                self.refresh()

    def _on_views(self, views: list[ScopeView]) -> None:
        if self.sitting.activity == "record" and (status := views[-1].status).recording:
            self.clock.setText(minutes_and_seconds(status.time))
            self.progress.setValue(round(1000 * (status.progress or 0)))
            self.response.show_response(status.response, views[-1].info.is_simulated)

    def _on_end(self, plan: RunPlan, ending: Ending | None) -> None:
        if plan.request.activity == "record":
            self._is_paused = False
            self.outcome.setText(ending.verdict if ending else "")
            if ending is not None:
                self._report, self._recorded_for = ending.report, plan.request.user
