"""The frame around the pages: the steps, the way on, the disarm button and the status bar."""

import logging
from collections.abc import Sequence
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QFrame, QStackedWidget, QVBoxLayout, QWidget

from rtbci.core.events import ARM
from rtbci.engine.plan import RunPlan
from rtbci.engine.step import Step
from rtbci.ui import theme
from rtbci.ui.operator.banner import Banner
from rtbci.ui.operator.calibrate_page import CalibratePage
from rtbci.ui.operator.call_bar import HEIGHT, CallBar
from rtbci.ui.operator.check_page import CheckPage
from rtbci.ui.operator.connect_page import ConnectPage
from rtbci.ui.operator.page import Page, row
from rtbci.ui.operator.record_page import RecordPage
from rtbci.ui.operator.sitting import MONITOR, Sitting
from rtbci.ui.operator.status_bar import StatusBar
from rtbci.ui.operator.talk_page import TalkPage
from rtbci.ui.operator.use_page import WITH_SWITCH, UsePage
from rtbci.ui.operator.user_page import UserPage
from rtbci.ui.run_controls import RunControls

STEPS = (UserPage, ConnectPage, CheckPage, RecordPage, CalibratePage, UsePage, TalkPage)


class OperatorWindow(QWidget):
    """With one page only, it has no steps."""

    def __init__(self, sitting: Sitting, kinds: Sequence[type[Page]] = STEPS) -> None:
        super().__init__()
        self.sitting = sitting
        self.banner = Banner()
        self.banner.listen()
        self.steps = [theme.button("", partial(self.go_to, n), "step") for n in range(len(kinds))]
        self.pages = [kind(sitting) for kind in kinds]
        self.next = theme.button("", lambda: self.go_to(self._stack.currentIndex() + 1))
        self.controls, self.status = RunControls(), StatusBar(sitting)
        self._title, self._purpose = theme.label("", "title"), theme.label("", "muted")
        self._user = theme.label("", "muted", wraps=True)
        self._stack = QStackedWidget()
        self._lay_out()
        self.call = CallBar(sitting, self)
        for number in range(len(kinds)):
            QShortcut(QKeySequence(f"Ctrl+{number + 1}"), self).activated.connect(
                partial(self.go_to, number)
            )
        QShortcut(QKeySequence("Esc"), self).activated.connect(sitting.stop)
        self.controls.hide()
        self.controls.asked.connect(sitting.mark)
        sitting.stepped.connect(self.controls.show_steps)
        sitting.stepped.connect(self._on_steps)
        sitting.started.connect(self._on_start)
        sitting.changed.connect(self._refresh)
        if UsePage in kinds:
            sitting.resumed.connect(lambda: self.go_to(kinds.index(UsePage)))
        self.setWindowTitle("rtbci")
        self.resize(1280, 690)
        self.restoreGeometry(sitting.memory.value("geometry", b""))
        sitting.changed.emit()

    def go_to(self, number: int) -> None:
        self._stack.setCurrentIndex(number)
        self.banner.dismiss()
        self._refresh()

    def resizeEvent(self, _: object) -> None:
        self.call.setGeometry(0, 0, self.width(), HEIGHT)

    def closeEvent(self, _: object) -> None:
        self.call.stop()
        self.sitting.memory.setValue("geometry", self.saveGeometry())
        self.sitting.memory.sync()
        for page in self.pages:
            page.close_work()
        self.sitting.close()
        self.banner.stop_listening()

    def _lay_out(self) -> None:
        side = QFrame()
        side.setProperty("role", "bar")
        side.setFixedWidth(176)
        steps, main = QVBoxLayout(side), QVBoxLayout()
        steps.setContentsMargins(12, 16, 12, 12)
        for widget in (theme.label(" rtbci", "brand"), *self.steps):
            steps.addWidget(widget)
        steps.addStretch()
        steps.addWidget(self._user)
        for page in self.pages:
            self._stack.addWidget(page)
        main.setContentsMargins(18, 12, 18, 12)
        main.setSpacing(10)
        main.addLayout(heading := row(self._title, self._purpose, None, self.next))
        heading.setSpacing(16)
        heading.setAlignment(self._purpose, Qt.AlignmentFlag.AlignVCenter)
        main.addWidget(self.banner)
        main.addWidget(self._stack, 1)
        main.addWidget(self.controls)
        whole = QVBoxLayout(self)
        whole.setContentsMargins(0, 0, 0, 0)
        whole.setSpacing(1)
        whole.addLayout(row(side, main), 1)
        whole.addWidget(self.status)
        side.setVisible(len(self.pages) > 1)

    def _on_start(self, plan: RunPlan) -> None:
        activity = plan.request.activity
        if self.banner.level >= logging.ERROR and (
            activity != MONITOR or self.sitting.info is None
        ):
            self.banner.dismiss()  # the operator has moved on from it
        self.controls.reset(activity in WITH_SWITCH, activity != MONITOR)

    def _on_steps(self, steps: Sequence[Step]) -> None:
        is_armed = any(event.name == ARM for step in steps for event in step.events)
        if is_armed and self.banner.level < logging.ERROR:
            self.banner.dismiss()  # It told of the state that has just ended.

    def _refresh(self) -> None:
        current = self._stack.currentIndex()
        for number, (button, page) in enumerate(zip(self.steps, self.pages, strict=True)):
            button.setText(f"{number + 1}   {page.title}" + "  \N{CHECK MARK}" * page.is_done)
            theme.set_tone(button, "current" if number == current else "")
        self._title.setText(self.pages[current].title)
        self._purpose.setText(self.pages[current].purpose)
        self._user.setText(f"User: {self.sitting.profile.user}" if self.sitting.profile else "")
        self.next.setVisible(current + 1 < len(self.pages))
        if current + 1 < len(self.pages):
            self.next.setText(f"&Next: {self.pages[current + 1].title}  \N{RIGHTWARDS ARROW}")
            theme.set_tone(self.next, "current" if self.pages[current].is_done else "")
