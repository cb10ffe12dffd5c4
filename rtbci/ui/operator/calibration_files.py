"""The recordings that can be ticked for a calibration, and the events of those that are."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem

from rtbci.calibration.input_files import Census, InputFile, take_censuses
from rtbci.engine.job import Job
from rtbci.storage.marks import marks_file

_PATH = Qt.ItemDataRole.UserRole


class FileList(QListWidget):
    """The latest is at the top."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Recordings")
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def paths(self) -> list[Path]:
        return list(self._by_path())

    def ticked(self) -> list[Path]:
        """In the order in which they were listed."""
        items = reversed(self._by_path().items())
        return [path for path, item in items if item.checkState() == Qt.CheckState.Checked]

    def offer(self, path: Path, is_ticked: bool) -> None:
        if (item := self._by_path().get(path)) is None:
            item = QListWidgetItem(path.name)
            item.setData(_PATH, str(path))
            item.setCheckState(Qt.CheckState.Unchecked)
            self.insertItem(0, item)
        if is_ticked:
            item.setCheckState(Qt.CheckState.Checked)

    def tick_only(self, paths: Collection[Path]) -> None:
        for path, item in self._by_path().items():
            item.setCheckState(Qt.CheckState.Checked if path in paths else Qt.CheckState.Unchecked)

    def drop(self, paths: Collection[Path]) -> None:
        for path, item in self._by_path().items():
            if path in paths:
                self.takeItem(self.row(item))

    def _by_path(self) -> dict[Path, QListWidgetItem]:
        items = (self.item(number) for number in range(self.count()))
        return {Path(item.data(_PATH)): item for item in items if item is not None}


class Censuses:
    """Reads each file's events in the background, and again only if it or its reading changes."""

    def __init__(self) -> None:
        self._known: dict[str, Census] = {}
        self._job: Job | None = None
        self._asked: list[str] = []

    def of(self, files: Sequence[InputFile]) -> list[Census] | None:
        """None until all have been read."""
        by_key = {_key(file): file for file in files}
        if not (missing := [key for key in by_key if key not in self._known]):
            return [self._known[key] for key in by_key]
        if self._job is None:
            self._asked = missing
            self._job = Job(partial(take_censuses, [by_key[key] for key in missing]))
        return None

    def collect(self) -> bool:
        """Whether more is known now."""
        if (job := self._job) is None:
            return False
        try:
            job.poll()
            found = job.result
        except Exception as error:  # It is shown in the place of the events, and not tried again.
            found = [Census(fault=str(error).strip().rpartition("\n")[2])] * len(self._asked)
        if job.running:
            return False
        self._job = None
        self._known |= zip(self._asked, found, strict=True)
        return True

    def forget(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._job, self._known = None, {}


def _key(file: InputFile) -> str:
    """Marks that are made in a review are events too."""
    return repr((file, _state(file.path), _state(marks_file(file.path))))


def _state(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
