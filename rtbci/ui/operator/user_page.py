"""Step 1: whose sitting this is, and what they already have."""

from functools import partial

from PyQt6.QtWidgets import QLineEdit, QListWidget, QVBoxLayout

from rtbci.core.errors import InputError
from rtbci.storage.library import recordings_of
from rtbci.storage.profiles import Profile
from rtbci.ui.operator.page import Grid, Page, card, open_report, row
from rtbci.ui.operator.resume_card import ResumeCard
from rtbci.ui.operator.sitting import Sitting, attempt
from rtbci.ui.operator.user_actions import UserActions


class UserPage(Page):
    title = "User"
    purpose = "Choose who is wearing the cap, or add someone new."

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.users, self.name = QListWidget(), QLineEdit()
        self.name.setPlaceholderText("A new name or code")
        self.add = self.button("&Add", self._add)
        self.calibrations = Grid("In use", "For", "Made", "Score on unseen data")
        self.recordings = Grid("Size", "File")
        self.revert = self.button("Use this &one", self._revert)
        self.report = self.button("Open its &report", self._open_report)
        self.resume, self.manage = ResumeCard(sitting), UserActions(sitting)
        self._listed: list[tuple[str, int, str | None]] = []

        people = card("Users", self.users, row(self.name, self.add), self.manage)
        owned = QVBoxLayout()
        people.setFixedWidth(320)
        owned.addWidget(
            card("Calibrations", self.calibrations, row(self.revert, self.report, None)), 3
        )
        owned.addWidget(card("Recordings", self.recordings), 2)
        self.column.addWidget(self.resume)
        self.column.addLayout(row(people, owned), 1)
        self.name.returnPressed.connect(self.add.click)
        # Not the current row, which Qt sets by itself when the list gets the focus.
        self.users.itemSelectionChanged.connect(lambda: attempt(self._choose_selected))
        self.calibrations.itemSelectionChanged.connect(self._offer)
        sitting.user_changed.connect(self._forget)
        if (last := sitting.memory.value("user", "", str)) in Profile.users(sitting.home):
            attempt(lambda: sitting.choose_user(last))

    @property
    def is_done(self) -> bool:
        return self.sitting.profile is not None

    def refresh(self) -> None:
        profile, names = self.sitting.profile, Profile.users(self.sitting.home)
        self.users.blockSignals(True)
        if names != [
            item.text() for n in range(self.users.count()) if (item := self.users.item(n))
        ]:
            self.users.clear()
            self.users.addItems(names)
        self.users.setCurrentRow(
            names.index(profile.user) if profile and profile.user in names else -1
        )
        self.users.blockSignals(False)
        self.users.setEnabled(not self.sitting.activity)
        self._listed, rows = [], []
        for kind in profile.kinds() if profile else ():
            assert profile is not None
            active = attempt(partial(profile.active_number, kind))
            for number, made, summary, report in reversed(profile.summaries(kind)):
                self._listed.append((kind, number, report))
                mark = "\N{CHECK MARK}" if number == active else ""
                rows.append([mark, f"{kind} {number}", made[:16].replace("T", " "), summary])
        self.calibrations.fill(rows)
        self.calibrations.resizeRowsToContents()
        files = sorted(recordings_of(profile), reverse=True) if profile else []
        self.recordings.fill([f"{path.stat().st_size / 1e6:.1f} MB", path.name] for path in files)
        self._offer()

    def close_work(self) -> None:
        self.manage.close_work()

    def _forget(self) -> None:
        """At once, since listing the next user's files may fail."""
        self._listed = []
        self.calibrations.fill(())
        self.recordings.fill(())
        self.name.clear()

    def _offer(self) -> None:
        for button in (self.revert, self.report):
            button.setEnabled(bool(self.calibrations.selectedItems()))

    def _choose_selected(self) -> None:
        for item in self.users.selectedItems():
            self._choose(item.text())

    def _choose(self, name: str) -> None:
        if name:
            try:
                self.sitting.choose_user(name)
            except InputError:
                self.refresh()  # The list must not point at someone who was not chosen.
                raise
            self.sitting.memory.setValue("user", name)

    def _add(self) -> None:
        if not self.name.text().strip():
            raise InputError("Type a name or a code for the new user, such as p07.")
        self.sitting.require_rest()
        profile = Profile(self.name.text().strip(), self.sitting.home)
        profile.create()
        self._choose(profile.user)
        self.name.clear()

    def _revert(self) -> None:
        kind, number, _ = self._listed[self.calibrations.currentRow()]
        self.sitting.require_profile().revert(kind, number)
        self.sitting.changed.emit()

    def _open_report(self) -> None:
        *_, name = self._listed[self.calibrations.currentRow()]
        open_report(self.sitting.require_profile().reports / name if name else None)
