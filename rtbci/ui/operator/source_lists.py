"""What there is to connect to. Streams come and go in their own list, so no other row moves."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QHeaderView

from rtbci.sources.survey import FoundStream, presets
from rtbci.storage.devices import Device
from rtbci.ui.operator.page import Grid
from rtbci.ui.operator.reading_form import with_controls
from rtbci.ui.signals import qt_signal

Entries = Mapping[str, tuple[str, str]]  # a name and a description for each source's spec

_STOPPED = "Has stopped."
_NAME_WIDTH = 210  # pixels


class SourceLists(QObject):
    """`found` has the running streams and `known` the rest. One source is chosen in the two."""

    chose = qt_signal()

    def __init__(self, home: Path, chosen: str) -> None:
        super().__init__()
        self.found, self.known = Grid("Source", ""), Grid("Source", "")
        self.chosen, self._home = chosen, home
        self.devices: dict[str, Device] = {}
        self._own: dict[str, tuple[str, str]] = {}  # files and streams that have been chosen
        self._entries: dict[Grid, Entries] = {self.found: {}, self.known: {}}
        for grid, name in ((self.found, "Found now"), (self.known, "Other sources")):
            grid.setAccessibleName(name)
            grid.setWordWrap(False)
            header = grid.horizontalHeader()
            assert header is not None
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
            header.resizeSection(0, _NAME_WIDTH)
            header.hide()
            grid.itemSelectionChanged.connect(partial(self._on_selection, grid))
        self.list_known()
        self.choose(chosen if _own_entry(chosen) or chosen in self.specs else "sim")

    @property
    def specs(self) -> list[str]:
        return [spec for entries in self._entries.values() for spec in entries]

    def choose(self, spec: str) -> None:
        if spec not in self.specs and (entry := _own_entry(spec)):
            self._own[spec] = entry
            self.list_known()
        if spec in self.specs:
            self.chosen = spec
            self._mark(next(grid for grid, entries in self._entries.items() if spec in entries))
            self.chose.emit()

    def list_known(self) -> None:
        entries = {"sim": ("Simulated participant", "For trying rtbci with no hardware")}
        self.devices = {}
        for name, device in presets(self._home).items():
            if isinstance(device, Device):
                self.devices[name] = device
            words = device.description if isinstance(device, Device) else str(device)
            entries[name] = name, with_controls(words)
        self._fill(self.known, entries | self._own)

    def drop_missing_files(self) -> None:
        if gone := [spec for spec in self._own if not _own_entry(spec)]:
            self._own = {spec: entry for spec, entry in self._own.items() if spec not in gone}
            self.list_known()
            if self.chosen in gone:
                self.choose("sim")

    def list_found(self, streams: Sequence[FoundStream], emulated: str = "") -> None:
        """`emulated` is the name of the stream that the window's own emulator sends."""
        fresh = {}
        for stream in streams:
            facts = f"{stream.channels} channels at {stream.rate:g} Hz on {stream.host}"
            label = "Simulated. " * (stream.name == emulated)
            for name in stream.presets:
                fresh[name] = name, f"{label}This preset fits {stream.name}: {facts}"
            fresh[f"lsl:{stream.name}"] = stream.name, f"{label}The stream as it is: {facts}"
        # Rows keep their order, and none goes from under the pointer.
        kept = {
            spec: (name, _STOPPED)
            for spec, (name, _) in self._entries[self.found].items()
            if spec in fresh or (self.found.isVisible() and self.found.underMouse())
        }
        self._fill(self.found, kept | fresh)
        if self.chosen not in self.specs or not any(g.selectedItems() for g in self._entries):
            self.choose(self.chosen)

    def _fill(self, grid: Grid, entries: Entries) -> None:
        if entries == self._entries[grid]:
            return
        had_choice, self._entries[grid] = bool(grid.selectedItems()), entries
        grid.blockSignals(True)
        grid.fill(entries.values())
        grid.blockSignals(False)
        if had_choice and self.chosen in entries:
            self._mark(grid)

    def _mark(self, holder: Grid) -> None:
        for grid, entries in self._entries.items():
            grid.blockSignals(True)
            if grid is holder:
                grid.setCurrentCell(list(entries).index(self.chosen), 0)
                grid.selectRow(grid.currentRow())
            else:
                grid.clearSelection()
            grid.blockSignals(False)

    def _on_selection(self, grid: Grid) -> None:
        if items := grid.selectedItems():
            self.chosen = list(self._entries[grid])[items[0].row()]
            (self.known if grid is self.found else self.found).clearSelection()
            self.chose.emit()


def _own_entry(spec: str) -> tuple[str, str] | None:
    if spec.startswith("lsl:"):
        return spec.removeprefix("lsl:"), "An LSL stream that was chosen earlier"
    path = Path(spec)
    is_file = path.is_absolute() and path.exists()
    return (path.name, "A recording, played as if live") if is_file else None
