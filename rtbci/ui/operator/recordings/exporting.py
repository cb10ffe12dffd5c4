"""The button that exports a recording."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QMenu, QPushButton

from rtbci.core.errors import InputError
from rtbci.meaning.reading import Reading
from rtbci.storage.errands import export_file, export_to_bids
from rtbci.ui.operator.asking import Errand, Question, new_file
from rtbci.ui.operator.sitting import Sitting, attempt

logger = logging.getLogger(__name__)

FORMATS = {
    ".fif": "FIF, for MNE",
    ".edf": "EDF",
    ".bdf": "BDF",
    ".vhdr": "BrainVision",
    ".csv": "CSV",
}
_BIDS = "The recording is added to the data set under these names, of letters and digits only."


class ExportButton(QPushButton):
    """`chosen` gives the recording, and how to read it."""

    def __init__(
        self,
        sitting: Sitting,
        chosen: Callable[[], tuple[Path, Reading]],
        on_change: Callable[[], None],
    ) -> None:
        super().__init__("&Export")
        self.errand = Errand(sitting, on_change)
        self._sitting, self._chosen = sitting, chosen
        self.setMenu(menu := QMenu(self))
        for suffix, name in FORMATS.items():
            loss = "" if suffix == ".fif" else " (leaves out bad channels)"
            menu.addAction(f"{name}{loss}…", partial(attempt, partial(self._as_file, suffix)))
        menu.addAction("Add to a BIDS data set…", partial(attempt, self._to_bids))

    def _as_file(self, suffix: str) -> None:
        path, reading = self._chosen()
        if out := new_file(self, path.stem, suffix, FORMATS[suffix]):
            self.errand.start(partial(export_file, path, reading, out), _tell)

    def _to_bids(self) -> None:
        path, reading = self._chosen()
        if not (root := QFileDialog.getExistingDirectory(self, "The BIDS data set's folder")):
            return

        def start(*names: str) -> None:
            if not all(name.isascii() and name.isalnum() for name in names):
                raise InputError("BIDS allows only letters and digits in Subject and Task.")
            self.errand.start(partial(export_to_bids, path, reading, Path(root), *names), _tell)

        user = self._sitting.profile.user if self._sitting.profile else ""
        subject = "".join(letter for letter in user if letter.isascii() and letter.isalnum())
        Question(self, _BIDS, "&Export", start, {"&Subject": subject, "&Task": "bci"})


def _tell(written: Path) -> None:
    logger.info("Wrote %s.", written)
