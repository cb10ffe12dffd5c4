"""Tables for the fields that hold many values. An empty cell or row is left out."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from rtbci.core.errors import InputError


class FieldTable(QTableWidget):
    def __init__(self, rows: int, columns: int) -> None:
        super().__init__(rows, columns)
        self.setTabKeyNavigation(False)
        if header := self.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setMinimumSectionSize(38)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)

    def _cells(self) -> list[list[str]]:
        rows = (
            [self.item(row, column) for column in range(self.columnCount())]
            for row in range(self.rowCount())
        )
        texts = ([item.text().strip() if item else "" for item in row] for row in rows)
        return [row for row in texts if any(row)]

    def _fill(self, rows: Sequence[Sequence[str]]) -> None:
        self.clearContents()
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                self.setItem(row, column, QTableWidgetItem(text))


class SymbolTable(FieldTable):
    def value(self) -> list[list[str]]:
        return [list(filter(None, row)) for row in self._cells()]

    def put(self, groups: Sequence[Sequence[str]]) -> None:
        self._fill(groups)


class SectionTable(FieldTable):
    """Named sections, one a row. There is always an empty row for another."""

    def __init__(self, kind: type[BaseModel]) -> None:
        self._fields = kind.model_fields
        super().__init__(1, 1 + len(self._fields))
        titles = (info.title or name for name, info in self._fields.items())
        self.setHorizontalHeaderLabels(["Name", *titles])
        if header := self.horizontalHeader():
            header.setStretchLastSection(True)
        self.itemChanged.connect(self._make_room)

    def value(self) -> dict[str, dict[str, str]]:
        sections: dict[str, dict[str, str]] = {}
        for name, *texts in self._cells():
            if not name or name in sections:
                raise InputError(f"Each row of {self.accessibleName()} needs a name of its own.")
            sections[name] = dict(zip(self._fields, texts, strict=True))
        return sections

    def put(self, sections: Mapping[str, Any]) -> None:
        self.setRowCount(len(sections) + 1)
        self._fill(
            [
                [name, *(str(getattr(section, key)) for key in self._fields)]
                for name, section in sections.items()
            ]
        )

    def _make_room(self, item: QTableWidgetItem) -> None:
        self.setRowCount(max(self.rowCount(), item.row() + 2))
