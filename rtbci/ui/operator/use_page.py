"""Step 6: the person works the switch, types or steers."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QGridLayout, QLineEdit

from rtbci.core.decisions import (
    Activation,
    Classification,
    Hold,
    RunCaution,
    SwitchLevel,
    Wakefulness,
)
from rtbci.core.errors import InputError
from rtbci.core.registry import classifiers, methods
from rtbci.engine.plan import RunPlan
from rtbci.engine.resuming import CHECK, Findings
from rtbci.engine.step import Ending, ScopeView, Step
from rtbci.storage.paradigms import load_speller
from rtbci.tasks.speller.setup import usual_layout
from rtbci.ui import theme
from rtbci.ui.lamp import Lamp
from rtbci.ui.level_trace import LevelTrace
from rtbci.ui.operator.conversation import Conversation
from rtbci.ui.operator.page import Page, card, form, open_report, row, select
from rtbci.ui.operator.sitting import Sitting

# Each one's words, and the calibrations that it needs.
ACTIVITIES: dict[str, tuple[str, tuple[str, ...]]] = {
    "switch": ("Brain switch", ("switch",)),
    "practice": ("Switch practice", ("switch",)),
    "scan": ("Scanning keyboard", ("switch",)),
    "spell": ("P300 speller", ("speller",)),
    "hybrid": ("Speller woken by the switch", ("speller", "switch")),
    "uncalibrated": ("Speller with no calibration", ()),
}
WITH_SWITCH = tuple(name for name, (_, needs) in ACTIVITIES.items() if "switch" in needs)
_DRAW_EVERY = 3  # frames, which leaves the cores to the participant's window
_SPELLING = ("spell", "hybrid", "uncalibrated")
_TYPING = ("scan", *_SPELLING)
_CARE = {"fast": "Fast", "usual": "Usual", "careful": "Careful"}
_OUTPUTS = {
    "lsl": ("LSL markers", "Name: rtbci"),
    "osc": ("OSC", "127.0.0.1:9000"),
    "keys": ("Keys", "space, or left=a,right=d"),
    "speech": ("Speech", "The switch says: Yes"),
}


class UsePage(Page):
    title = "Use"
    purpose = "Choose what the person will do, and where it should go."

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self._activities = ACTIVITIES | {
            name: (f"Feedback: {methods()[name].caption}", (name,)) for name in classifiers()
        }
        self.activity = self.choice(
            "activity", {name: words for name, (words, _) in self._activities.items()}
        )
        kinds = {name: each.kind for name, each in self.paradigms().items()}
        self._talks = [name for name, kind in kinds.items() if kind == "talk"]
        layouts = {name: name for name, kind in kinds.items() if kind in ("speller", "talk")}
        self.keyboard = self.choice("layout", {"": "The usual"} | layouts)
        self.text, self.display, self.fast = QLineEdit(), self.screen_choice(), self.fast_choice()
        self.care = self.choice("care", _CARE, "usual")
        self.adapts = QCheckBox("Learn &while typing")
        self.adapts.setChecked(True)
        self.borrows = QCheckBox("&Begin from the other users")
        self.private = QCheckBox("&Private: store nothing")
        self.text.setPlaceholderText("None: type freely")
        # Outputs reach other programs, so none is ever on because it was last time.
        self.outputs = {name: QCheckBox(words) for name, (words, _) in _OUTPUTS.items()}
        self.details = {
            name: self.field(f"output/{name}", hint) for name, (_, hint) in _OUTPUTS.items()
        }
        self.start = self.button("&Start", self._start, "primary")
        self.stop = self.button("S&top", sitting.stop)
        self.report = self.button("&Report", lambda: open_report(self._report))
        self.lamp, self.trace = Lamp(), LevelTrace()
        self.lamp.setFixedSize(130, 130)
        self.result, self.note = (
            theme.label("", role, wraps=True) for role in ("result", "warning")
        )
        self.cautions = theme.label("", "warning", wraps=True)  # They outlast the banner's.
        self.cautions.hide()
        self.conversation = Conversation()
        self.activations = self._frames = 0
        self._report: Path | None = None
        self._kinds: list[str] = []
        self._is_awake = False

        self._form = form(
            {
                "&Activity": self.activity,
                "&Layout": self.keyboard,
                "Te&xt to copy": self.text,
                "Spee&d": self.care,
                "S&creen": self.display,
            }
        )
        grid = QGridLayout()
        for number, name in enumerate(_OUTPUTS):
            grid.addWidget(self.outputs[name], number, 0)
            grid.addWidget(self.details[name], number, 1)
        buttons = row(self.start, self.stop, None, self.report)
        left = card(
            "",
            self._form,
            self.adapts,
            self.borrows,
            row(self.private, self.fast),
            theme.label("Outputs", "heading"),
            grid,
            None,
            buttons,
        )
        left.setFixedWidth(370)
        heading = row(self.lamp, self.result, self.conversation)
        self.column.addLayout(row(left, card("", heading, self.cautions, self.note, self.trace)))
        self.activity.currentIndexChanged.connect(self.refresh)
        sitting.stepped.connect(self._on_steps)
        sitting.viewed.connect(self._on_views)
        sitting.ended.connect(self._on_end)
        sitting.started.connect(self._on_start)
        sitting.resumed.connect(self._on_resumption)

    @property
    def _running(self) -> str | None:
        plan = self.sitting.plan
        activity = plan.request.activity if plan else None
        return activity if activity in (*ACTIVITIES, "classify") else None

    def refresh(self) -> None:
        kinds = self.sitting.profile.kinds() if self.sitting.profile else []
        if kinds != self._kinds:
            self._kinds = kinds
            usable = [
                name
                for name, (_, needs) in self._activities.items()
                if needs and set(needs) <= set(kinds)
            ]
            if usable and self.activity.currentData() not in usable:
                select(self.activity, usable[0])
        for control in (self.keyboard, self.text):
            self._form.setRowVisible(control, self.activity.currentData() in _TYPING)
        self._form.setRowVisible(self.care, self.activity.currentData() in _SPELLING)
        self.adapts.setVisible(self.activity.currentData() in ("spell", "hybrid"))
        self.borrows.setVisible(self.activity.currentData() == "uncalibrated")
        choices = (self.activity, self.keyboard, self.text, self.display, self.fast, self.start)
        for widget in (
            *choices,
            self.care,
            self.adapts,
            self.borrows,
            self.private,
            *self.outputs.values(),
            *self.details.values(),
        ):
            widget.setEnabled(not self.sitting.activity)
        self.stop.setEnabled(self.sitting.activity not in (None, "record"))
        self.report.setEnabled(self._report is not None)

    def _start(self) -> None:
        name, sitting = self.activity.currentData(), self.sitting
        profile = sitting.require_profile()
        if lacking := [kind for kind in self._activities[name][1] if kind not in profile.kinds()]:
            raise InputError(
                f"{profile.user} has no {lacking[0]} calibration. Record and calibrate one in "
                "steps 4 and 5."
            )
        flashing = None
        if name in _SPELLING and not Path(sitting.spec or "").is_file():
            layout = self.keyboard.currentData() or usual_layout(profile)
            flashing = load_speller(layout, sitting.home).timing
        sitting.screen = self.display.currentData()
        self.start_run(partial(self._use, name), flashing, self.speed(self.fast))

    def _use(self, name: str) -> None:
        choices: dict[str, str | bool | None] = {}
        if name in _TYPING:
            choices = {
                "paradigm": self.keyboard.currentData() or None,
                "text": self.text.text() or None,
            }
        elif name not in WITH_SWITCH:
            name, choices = "classify", {"decoder": name}
        if name in _SPELLING:
            choices["care"] = self.care.currentData()
        if name == "uncalibrated":
            name, choices["no_calibration"], choices["borrow"] = (
                "spell",
                True,
                self.borrows.isChecked(),
            )
        elif name in _SPELLING:
            choices["no_adapt"] = not self.adapts.isChecked()
        ticked = [kind for kind, box in self.outputs.items() if box.isChecked()]
        outputs = tuple(f"{kind}:{self.details[kind].text().strip()}" for kind in ticked)
        self.sitting.run(name, outputs, self.speed(self.fast), self.private.isChecked(), **choices)
        self._clear()

    def _on_resumption(self, findings: Findings) -> None:
        self._clear()
        if findings.advice:
            self.cautions.setText(str(findings))
            self.cautions.show()

    def _on_start(self, plan: RunPlan) -> None:
        """The controls show the run that is under way, whichever page began it."""
        if not self._running:
            return
        request = plan.request
        self.conversation.begin(request.paradigm in self._talks)
        self.result.setVisible(request.paradigm not in self._talks)
        select(self.activity, "uncalibrated" if request.no_calibration else request.activity)
        if request.activity in _TYPING:
            select(self.keyboard, request.paradigm or "")
        if request.activity in _SPELLING:
            select(self.care, request.care)
        self.private.setChecked(plan.is_private)
        details = dict(output.partition(":")[::2] for output in plan.outputs)
        for kind, box in self.outputs.items():
            box.setChecked(kind in details)
            self.details[kind].setText(details.get(kind, self.details[kind].text()))

    def _clear(self) -> None:
        self._report, self.activations, self._is_awake = None, 0, False
        self.trace.clear_all()
        self.result.setText("Starting\N{HORIZONTAL ELLIPSIS}")
        self.note.clear()
        self.cautions.clear()
        self.cautions.hide()
        self.setFocus()  # or a key that the switch presses would click a button

    def _on_steps(self, steps: list[Step]) -> None:
        for step in steps if self._running else ():
            kept = (
                d for d in step.decisions if not (self._is_awake and isinstance(d, SwitchLevel))
            )
            self.trace.add(Step(step.time, step.events, tuple(kept)))
            for decision in step.decisions:
                self.conversation.see(decision)
                if isinstance(decision, Activation):
                    self.activations += 1
                    self.lamp.flash()
                elif isinstance(decision, Hold):
                    self.note.setText(str(decision))
                elif isinstance(decision, RunCaution):
                    self.cautions.setText(f"{self.cautions.text()}\n{decision.text}".strip())
                    self.cautions.show()
                elif isinstance(decision, Wakefulness):
                    self._is_awake = decision.is_awake
                elif isinstance(decision, Classification):
                    self.result.setText(f"{decision.label}  {decision.probability:.0%}")
                elif getattr(decision, "choice", None):
                    self.lamp.flash()

    def _on_views(self, views: list[ScopeView]) -> None:
        if not self._running:
            return
        if self._running not in WITH_SWITCH or self._is_awake:
            for status in (view.status for view in views):
                levels = () if status.margin is None else (SwitchLevel(status.time, status.margin),)
                self.trace.add(Step(status.time, (), levels))
        if self._running != "classify":
            self.result.setText(
                views[-1].status.summary[-120:] or f"Activations: {self.activations}"
            )
        self._frames += 1
        if self.isVisible() and not self._frames % _DRAW_EVERY:
            self.trace.redraw()

    def _on_end(self, plan: RunPlan, ending: Ending | None) -> None:
        if plan.request.activity not in ("record", CHECK):
            self._report = ending.report if ending else None
            verdict, learned = (ending.verdict[-160:], ending.learned) if ending else ("", "")
            self.result.setText(verdict)
            self.note.setText(f"{verdict} {learned}" if self.result.isHidden() else learned)
