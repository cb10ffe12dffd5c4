"""The controls of a run's options: the usual ones on the page, and the rest under More."""

from collections.abc import Callable, Mapping
from typing import Any

from PyQt6.QtWidgets import QDialog, QFormLayout, QVBoxLayout, QWidget

from rtbci.core.errors import InputError
from rtbci.core.naming import as_control, reworded
from rtbci.storage.described import look_of
from rtbci.storage.toml_files import validated
from rtbci.ui import theme
from rtbci.ui.operator.field_controls import control_for
from rtbci.ui.operator.page import form, row
from rtbci.ui.operator.run_options import RunOptions


class OptionsForm:
    """It adds the usual ones to `layout`. The page places the button `more`."""

    def __init__(self, kind: type[RunOptions], page: QWidget, layout: QFormLayout) -> None:
        self._kind, self._fields, self._taken = kind, kind.model_fields, list[str]()
        self.controls = {name: control_for(name, info) for name, info in self._fields.items()}
        self.dialog, self._rest = QDialog(page), form({})
        self.dialog.setWindowTitle("More options")
        self.dialog.setMinimumWidth(460)
        self.more = theme.button("", self._open)
        self._layouts = {
            name: layout if look_of(info).is_usual else self._rest
            for name, info in self._fields.items()
        }
        for name in sorted(self.controls, key=lambda name: name in RunOptions.model_fields):
            self.controls[name].add_to(self._layouts[name])
        column = QVBoxLayout(self.dialog)
        column.addLayout(self._rest)
        column.addStretch()
        column.addLayout(row(None, theme.button("&Done", self.dialog.accept, "primary")))
        self.on_change(self._count)
        self.reset()

    def __getitem__(self, name: str) -> Any:
        return self.controls[name].widget

    def on_change(self, action: Callable[[], object]) -> None:
        for control in self.controls.values():
            control.changed.connect(lambda *_: action())

    def offer(self, kind: str, is_enabled: bool) -> None:
        """Show those that this kind of run takes."""
        self._taken = self._kind.taken_by(kind)
        for name, control in self.controls.items():
            self._layouts[name].setRowVisible(control.widget, name in self._taken)
            control.widget.setEnabled(is_enabled)
        self._count()

    def put(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            self.controls[name].put(value)

    def reset(self) -> None:
        self.put({name: info.default for name, info in self._fields.items()})

    def chosen(self) -> RunOptions:
        options = validated(self._kind, {name: self.controls[name].get() for name in self._taken})
        if options.out and (options.out.suffix.lower() != ".xdf" or options.out.exists()):
            raise InputError(self.reworded("--out must be a new file whose name ends in .xdf."))
        if getattr(options, "no_lm", False) and getattr(options, "lm_text", None):
            raise InputError(self.reworded("--no-lm and --lm-text contradict each other."))
        return options

    def reworded(self, message: str) -> str:
        namers = {
            "--" + name.replace("_", "-"): as_control(info.title or name)
            for name, info in self._fields.items()
        }
        return reworded(message, namers)

    def _open(self) -> None:
        self.dialog.adjustSize()
        self.dialog.open()

    def _count(self) -> None:
        """What is out of sight must not be forgotten."""
        count = sum(
            self.controls[name].get() != self._fields[name].default
            for name in self._taken
            if self._layouts[name] is self._rest
        )
        self.more.setText(f"&More ({count} set)" if count else "&More\N{HORIZONTAL ELLIPSIS}")
