"""Controls for a method's settings, made from their description."""

from functools import partial

from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from rtbci.core.method import Method
from rtbci.core.naming import Namer
from rtbci.core.settings import Settings
from rtbci.ui.operator.page import select
from rtbci.ui.operator.setting_fields import SettingFields

PERSONAL = "eyes_or_muscles"  # decided for one person, and never carried over to the next
LAYOUT = "paradigm"
_USUAL_IF_UNSAID = 3
_SHARED = {each.name for each in Settings.described()}


class SettingsForm(QWidget):
    """It shows the usual settings. Its owner finds a place for the others, which are in `more`."""

    def __init__(self, method: Method, memory: QSettings) -> None:
        super().__init__()
        self._method, self._memory = method, memory
        shown = [s for s in method.settings.described() if s.takes_text and s.name != "home"]
        own = [each for each in shown if each.name not in _SHARED]
        usual = [each for each in shown if each.is_usual] or own[:_USUAL_IF_UNSAID]
        listed = [LAYOUT] if method.learns_from == "speller" else []
        self.usual = SettingFields(usual, listed)
        self.more = SettingFields([each for each in shown if each not in usual], listed)
        self._parts = {name: part for part in (self.usual, self.more) for name in part.controls}
        self.controls = self.usual.controls | self.more.controls
        # Only choices are remembered: a text such as a list of channels may not suit the next user.
        self._remembered = {
            each.name: box
            for each in shown
            if each.choices and isinstance(box := self.controls[each.name], QComboBox)
        }
        for name, box in self._remembered.items():
            select(box, memory.value(self._key(name), box.currentData(), str))
            box.activated.connect(partial(self._remember, name))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.usual)

    @property
    def namers(self) -> dict[str, Namer]:
        return self.usual.namers | self.more.namers

    def put(self, name: str, text: str) -> None:
        if name in self._parts:
            self._parts[name].put(name, text)

    def offer_layouts(self, names: list[str]) -> None:
        if self._method.learns_from == "speller" and isinstance(
            self.controls.get(LAYOUT), QComboBox
        ):
            self._parts[LAYOUT].offer(LAYOUT, names)

    def reset(self) -> None:
        self.usual.reset()
        self.more.reset()
        for name in self._remembered:
            self._memory.remove(self._key(name))

    def forget_person(self) -> None:
        for name in self.controls.keys() - self._remembered.keys():
            self.put(name, "")

    def texts(self) -> dict[str, str]:
        return self.usual.texts() | self.more.texts()

    def settings(self) -> Settings:
        return self._method.settings(**self.texts())  # type: ignore[arg-type]

    def _key(self, name: str) -> str:
        return f"settings/{self._method.name}/{name}"

    def _remember(self, name: str, _index: int) -> None:
        self._memory.setValue(self._key(name), self._remembered[name].currentData())
