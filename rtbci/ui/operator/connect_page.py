"""Step 2: where the signal comes from, and what its channels are called."""

import glob
import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QStackedWidget

from rtbci.core.channels import Channel, electrode_name
from rtbci.core.errors import InputError, listing
from rtbci.engine.job import Job
from rtbci.sources.base import SourceOptions
from rtbci.sources.emulation.preset import SCOPE, emulate_preset
from rtbci.storage.devices import Device, save_device
from rtbci.ui import theme
from rtbci.ui.clipped import ClippedLabel
from rtbci.ui.operator.page import Grid, Page, card, row
from rtbci.ui.operator.reading_form import NAMES, NETWORK, ReadingForm
from rtbci.ui.operator.sitting import Sitting, attempt
from rtbci.ui.operator.source_lists import SourceLists
from rtbci.ui.operator.stream_watch import StreamWatch

logger = logging.getLogger(__name__)


class ConnectPage(Page):
    title = "Connect"
    purpose = "Start the amplifier's own program, then choose it here."

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.lists = SourceLists(sitting.home, sitting.memory.value("source", "sim", str))
        self.sources, self.watch = self.lists.known, StreamWatch(sitting.home)
        self.searching = ClippedLabel("", "muted")
        self.search = self.button("&Search again", self._search)
        self.network = QCheckBox(NETWORK)
        self.file = self.button("Open a &file\N{HORIZONTAL ELLIPSIS}", self._ask_for_file)
        self.emulate = self.button("", self._emulate)
        self.more = theme.button("", self._show_options)
        self.connect_button = self.button("&Connect", self._connect, "primary")
        self.state = ClippedLabel("", "muted", lines=3)
        self.channels, self.options = Grid("Its label", "Type", NAMES), ReadingForm()
        self.rename = self.button("&Use these names", self._rename)
        self.preset = QLineEdit()
        self.preset.setPlaceholderText("A name for this cap")
        self.save = self.button("Save as &preset", self._save)
        self._shown: tuple[Channel, ...] = ()
        self._choices: dict[str, dict[str, str]] = {}  # what More holds for each source
        self._emulator: Job | None = None
        self._emulated = self._on_air = ""  # its preset, and its stream once that can be found
        self._lay_out()
        for grid in (self.lists.found, self.lists.known):
            grid.activated.connect(self.connect_button.click)
        self.lists.chose.connect(self._on_choice)
        self.options.edited.connect(self._on_edit)
        self.network.toggled.connect(self.search.click)
        sitting.source_changed.connect(self._on_source)
        sitting.ticked.connect(lambda: attempt(self._collect))
        self._on_choice()

    def _lay_out(self) -> None:
        self.lists.found.setFixedHeight(124)
        self.more.setCheckable(True)
        self.more.setFixedWidth(120)
        self.emulate.setFixedWidth(150)
        finding = row(
            theme.label("Found now", "heading"), self.searching, self.network, self.search
        )
        finding.setStretch(1, 1)
        left = card(
            "",
            finding,
            self.lists.found,
            theme.label("Other sources", "heading"),
            self.sources,
            row(self.file, self.emulate, None, self.more, self.connect_button),
        )
        self._right = QStackedWidget()
        self._right.addWidget(
            card("Channels", self.state, self.channels, self.rename, row(self.preset, self.save))
        )
        hint = ClippedLabel("For the chosen source alone. Connect applies them.", "muted")
        self._right.addWidget(card("How to read it", hint, self.options, None))
        self._right.setFixedWidth(380)
        self.column.addLayout(row(left, self._right))

    @property
    def is_done(self) -> bool:
        return self.sitting.info is not None and not self.sitting.is_silent

    @property
    def _specs(self) -> list[str]:
        return self.lists.specs

    def choose(self, spec: str) -> None:
        self.lists.choose(spec)

    def open_file(self, path: str | Path) -> None:
        if not (path := Path(path).absolute()).exists():
            raise InputError(f"There is no file {path}. Open another.")
        self.choose(str(path))
        self._connect()

    def refresh(self) -> None:
        self.lists.drop_missing_files()
        info = self.sitting.info
        if info is None:
            words = "Connecting\N{HORIZONTAL ELLIPSIS}" if self.sitting.plan else "Not connected."
        else:
            unnamed = [name for name in info.eeg_names if not electrode_name(name)]
            advice = f" Type the 10-20 names of {listing(unnamed, 4)} below." if unnamed else ""
            words = f"{len(info.eeg_names)} EEG channels at {info.rate:g} Hz.{advice}\n{info.name}"
            if self.sitting.is_silent:
                words = f"No signal. Check the amplifier and its own program.\n{info.name}"
            if info.channels != self._shown:
                self._shown = info.channels
                self.channels.fill(([c.label or c.name, c.type, c.name] for c in info.channels), 2)
        self.state.setText(words)
        for button in (self.rename, self.save):
            button.setEnabled(self.channels.rowCount() > 0)
        self.emulate.setText("Stop the &emulator" if self._emulator else "&Emulate it")
        self.emulate.setEnabled(bool(self._emulator) or self.lists.chosen in self.lists.devices)

    def close_work(self) -> None:
        self.watch.stop()
        self._end_emulator()

    def showEvent(self, event: object) -> None:
        super().showEvent(event)
        attempt(self._search)

    def hideEvent(self, _: object) -> None:
        self.watch.stop()
        self.lists.list_found(())

    @property
    def _scope(self) -> str | None:
        return "link" if self.network.isChecked() else None

    def _search(self) -> None:
        self.watch.start(self._scope)
        self.lists.list_known()
        self.options.offer(self.lists.devices)

    def _collect(self) -> None:
        if self.isVisible():
            attempt(self.watch.poll)
            streams, words = self.watch.streams, "The search has failed."
            self.lists.list_found(streams or (), self._on_air)
            if self.watch.is_on:
                words = "Searching\N{HORIZONTAL ELLIPSIS}" if streams is None else "Nothing."
            self.searching.setText("" if streams else words)
        if self._emulator is None:
            return
        news = attempt(self._emulator.poll)
        if not self._emulator.running:
            self._end_emulator()
            self.refresh()
        elif news:
            self._on_air = str(news[0][0])
            self.choose(self._emulated)
            self._connect()
            logger.info(
                "%s is emulated: its signal is simulated, and so is every result.", self._emulated
            )

    def _on_choice(self) -> None:
        device = self.lists.devices.get(self.lists.chosen)
        is_board = device is not None and device.adapter == "brainflow"
        usual = {"--serial-port": self.sitting.memory.value("port", "", str)} if is_board else {}
        self.options.put(self._choices.get(self.lists.chosen, usual))
        self._on_edit()
        self.refresh()

    def _on_edit(self) -> None:
        self._choices[self.lists.chosen] = values = self.options.values()
        self.more.setText(f"&More: {len(values)} set" if values else "&More")

    def _on_source(self) -> None:
        self._shown = ()
        self.channels.fill([])
        if self.sitting.spec not in (None, self.lists.chosen):
            self.choose(self.sitting.spec or "")

    def _show_options(self) -> None:
        self._right.setCurrentIndex(self.more.isChecked())

    def _ask_for_file(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Play a recording", str(self.sitting.home))[0]:
            self.open_file(path)

    def _emulate(self) -> None:
        self.sitting.require_rest()
        if self._emulator is None:
            self._emulated, seed = self.lists.chosen, self.sitting.options.seed
            self._emulator = Job(partial(emulate_preset, self._emulated, self.sitting.home, seed))
            logger.info("Starting an emulator of %s\N{HORIZONTAL ELLIPSIS}", self._emulated)
        else:
            self._end_emulator()
            logger.info("The emulator has stopped.")
        self.refresh()

    def _end_emulator(self) -> None:
        if self._emulator is not None:
            self._emulator.cancel()
        self._emulator, self._emulated, self._on_air = None, "", ""

    def _connect(self) -> None:
        spec, seed, home = self.lists.chosen, self.sitting.options.seed, self.sitting.home
        scope = SCOPE if spec == self._emulated else self._scope
        reading, connection = self.options.reading(home), self.options.connection()
        self.sitting.connect_to(spec, SourceOptions(1, seed, scope, reading, connection, home))
        self.sitting.memory.setValue("source", spec)
        if port := connection.get("serial_port"):
            self.sitting.memory.setValue("port", port)

    def _names(self) -> dict[str, str]:
        """Each EEG channel's name as the table has it, by its label."""
        names = {}
        for number, channel in enumerate(self._shown):
            name = self.channels.text(number, 2).strip() or channel.name
            if channel.type == "eeg" or name != channel.name:
                names[channel.label or channel.name] = name
        return names

    def _rename(self) -> None:
        assert self.sitting.spec is not None
        reading = replace(self.sitting.options.reading, channels=self._names())
        self.sitting.connect_to(self.sitting.spec, replace(self.sitting.options, reading=reading))

    def _save(self) -> None:
        spec, name, sitting = self.sitting.spec or "", self.preset.text().strip(), self.sitting
        names = self._names()
        if len({each.casefold() for each in names.values()}) < len(names):
            raise InputError("Two channels have one name. Give each its own.")
        device = self.lists.devices.get(spec)
        if device is None:
            if not spec.startswith("lsl:"):
                raise InputError("A preset stands for an amplifier. Connect to one first.")
            device = Device(adapter="lsl", streams=(glob.escape(spec.removeprefix("lsl:")),))
        connection = device.connection | dict(sitting.options.connection)
        update = {"channels": names, "connection": connection, "description": f"Saved from {spec}"}
        reading = sitting.options.reading
        update["types"] = device.types | dict(reading.types)
        read = {"unit": reading.unit, "reference": reading.reference}
        kept = update | {key: value for key, value in read.items() if value is not None}
        name = save_device(name, device.model_copy(update=kept), sitting.home).stem
        self._choices[name] = self._choices.get(spec, {})
        self.lists.list_known()
        self.choose(name)
        self._connect()
        logger.info("The preset %s is saved, and is among the sources from now on.", name)
