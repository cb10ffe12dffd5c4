"""The User page's buttons that rename, export and remove the chosen user."""

import logging
import unicodedata
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtWidgets import QLabel

from rtbci.core.errors import InputError
from rtbci.storage import personal_data
from rtbci.storage.errands import export_person
from rtbci.storage.in_use import using
from rtbci.storage.library import recordings_of
from rtbci.storage.profiles import Profile
from rtbci.storage.renaming import check_rename, rename_user
from rtbci.ui.operator.asking import Errand, Question, new_file
from rtbci.ui.operator.page import Page, row
from rtbci.ui.operator.sitting import Sitting

logger = logging.getLogger(__name__)


class UserActions(Page):
    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.rename = self.button("Rena&me…", self._ask_to_rename)
        self.export = self.button("&Export…", self._export)
        self.remove = self.button("Remo&ve…", self._ask_to_remove)
        self.errand = Errand(sitting, self.refresh)
        self._during_run = ExitStack()  # which tells other programs, even of a private run
        self.column.addLayout(buttons := row(self.rename, self.export, self.remove))
        buttons.setSpacing(4)
        sitting.busy_with.append(lambda: "An export" * self.errand.is_running)

    def refresh(self) -> None:
        profile, is_running = self.sitting.profile, bool(self.sitting.activity)
        for button in (self.rename, self.export, self.remove):
            button.setEnabled(profile is not None and not is_running and not self.errand.is_running)
        self._during_run.close()
        if profile and is_running:
            self._during_run.enter_context(using(profile.folder))

    def close_work(self) -> None:
        self.errand.finish()
        self._during_run.close()

    def _free_profile(self) -> Profile:
        self.sitting.require_rest()
        self.sitting.require_no_work()
        personal_data.require_unused(profile := self.sitting.require_profile())
        return profile

    def _ask_to_rename(self) -> None:
        user = self._free_profile().user
        text = (
            f"The calibrations, recordings and reports of {user} move to the new name. Inside "
            "earlier recordings and reports the old name stays, so this makes nobody anonymous."
        )
        Question(self, text, "&Rename", self._rename, {"&New name": user}).fields[0].selectAll()

    def _rename(self, name: str) -> None:
        old, sitting = self._free_profile(), self.sitting
        check_rename(old, name)
        sitting.let_go_of(old.folders)
        sitting.forget_user()  # first, so that whatever a page still has to save is moved too
        user = old.user
        try:
            user = rename_user(old, name).user
        finally:
            sitting.memory.sync()
            sitting.memory.setValue("user", user)
            sitting.choose_user(user)
        logger.info("The user is now called %s.", user)

    def _export(self, news: QLabel | None = None) -> None:
        """`news` is that of a question, which hides the banner."""
        profile = self._free_profile()

        def tell(count: int) -> None:
            logger.info("%s", words := f"Wrote the {count} files of {profile.user} to {out}.")
            if news is not None and not sip.isdeleted(news):
                news.setText(words)

        if out := new_file(self, profile.user, ".zip", "Zip file"):
            self.errand.start(partial(export_person, profile, out), tell)
            logger.info("Exporting to %s…", out)

    def _ask_to_remove(self) -> None:
        profile = self._free_profile()
        files = personal_data.files_of(profile)
        outside = sum(name.startswith("elsewhere/") for name in files)
        text = (
            f"This deletes all {len(files)} files of {profile.user} for good: calibrations, "
            "recordings with their marks and notes, typed text, boards and reports."
            + f" That includes {outside} outside the home folder." * bool(outside)
            + f"\n\nTo keep a copy, export first. To go on, type {profile.user}."
        )
        question = Question(self, text, "&Remove for good", self._remove, {"&Name": ""})
        export = self.button("&Export first…", partial(self._export, question.news))
        export.setAutoDefault(False)
        question.buttons.insertWidget(0, export)

    def _remove(self, typed: str) -> None:
        profile, sitting = self._free_profile(), self.sitting
        if unicodedata.normalize("NFC", typed) != profile.user:
            raise InputError(f"Nothing was removed. Type {profile.user} exactly, or cancel.")
        theirs: list[Path] = [*profile.folders, *recordings_of(profile)]
        sitting.let_go_of(theirs)
        sitting.forget_user()
        try:
            count = personal_data.erase(profile)
        except OSError:
            sitting.choose_user(profile.user)  # so that it can be tried again
            raise
        sitting.changed.emit()
        logger.info("The user is removed, with %d files. Exports that you made remain.", count)
