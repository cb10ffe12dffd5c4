"""The editor's buttons for whole books: import, export and earlier versions."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QFileDialog, QMenu, QMessageBox, QPushButton, QWidget

from rtbci.core.errors import InputError
from rtbci.storage.profiles import Profile
from rtbci.storage.talk.earlier_books import revert_book, versions
from rtbci.storage.talk.open_board.exporting import export_boards
from rtbci.storage.talk.open_board.importing import import_boards
from rtbci.ui.operator.page import row
from rtbci.ui.operator.sitting import attempt
from rtbci.ui.signals import qt_signal

logger = logging.getLogger(__name__)

_VERSIONS_OFFERED = 20


class BookFiles(QWidget):
    changed = qt_signal()

    def __init__(self) -> None:
        super().__init__()
        self.profile: Profile | None = None
        self.page = ""
        self.earlier, self.imports, self.exports = QMenu(self), QMenu(self), QMenu(self)
        self.earlier.aboutToShow.connect(lambda: attempt(self._list_versions))
        _offer(self.imports, "Add to these boards…", partial(self._import, False))
        _offer(self.imports, "Replace these boards…", partial(self._import, True))
        _offer(self.exports, "All pages, as an .obz file…", partial(self._export, ".obz"))
        _offer(self.exports, "This page, as an .obf file…", partial(self._export, ".obf"))
        self.summary = QMessageBox(self)
        self.summary.setWindowTitle("Boards imported")
        self.summary.setTextFormat(Qt.TextFormat.PlainText)
        self.setLayout(layout := row())
        layout.setContentsMargins(0, 0, 0, 0)
        menus = {"Earlier versions": self.earlier, "Import": self.imports, "Export": self.exports}
        for text, menu in menus.items():
            layout.addWidget(button := QPushButton(text))
            button.setMenu(menu)

    def _import(self, replace: bool) -> None:
        kinds = "Open Board Format (*.obz *.obf);;All files (*)"
        name = QFileDialog.getOpenFileName(self, "Import boards", "", kinds)[0]
        if name and self.profile:
            with _waiting():
                headline, *notes = import_boards(self.profile, Path(name), replace).summary()
            self.changed.emit()
            if notes:  # too much for the banner, and worth reading at leisure
                self.summary.setText("\n\n".join([headline, *notes]))
                self.summary.open()
            else:
                logger.info("%s", headline)

    def _export(self, suffix: str) -> None:
        if self.profile is None:
            return
        usual, kinds = f"{self.profile.user}{suffix}", f"Open Board Format (*{suffix})"
        if name := QFileDialog.getSaveFileName(self, "Export boards", usual, kinds)[0]:
            path = Path(name if name.lower().endswith(suffix) else name + suffix)
            if path != Path(name) and path.exists():  # The dialog did not ask about this name.
                raise InputError(f"{path} exists. Choose it in the list, or type another name.")
            with _waiting():
                summary = export_boards(self.profile, path, self.page if suffix == ".obf" else None)
            logger.info("%s", " ".join(summary))

    def _list_versions(self) -> None:
        self.earlier.clear()
        kept = versions(self.profile) if self.profile else []
        for version in kept[::-1][:_VERSIONS_OFFERED]:
            _offer(self.earlier, str(version), partial(self._revert, version.number))
        if not kept and (none := self.earlier.addAction("There are none yet")):
            none.setEnabled(False)

    def _revert(self, number: int) -> None:
        if self.profile:
            numbers = revert_book(self.profile, number)
            self.changed.emit()
            logger.info("Version %d is back. The boards it replaces are version %d.", *numbers)


def _offer(menu: QMenu, text: str, action: Callable[[], object]) -> None:
    menu.addAction(text, lambda: attempt(action))


@contextmanager
def _waiting() -> Iterator[None]:
    QGuiApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QGuiApplication.restoreOverrideCursor()
