"""Where a board's buttons go, and how a board that is too large becomes several pages."""

import math
from collections.abc import Sequence
from typing import TypeVar

from rtbci.storage.talk.book import MOST_COLUMNS, MOST_ROWS, Key
from rtbci.storage.talk.open_board.fields import Fields, fields_of, list_of, text_of

T = TypeVar("T")
Grid = Sequence[Sequence[T | None]]


def order_of(board: Fields) -> list[list[str]]:
    """The identifiers of its buttons, row by row. An empty one is an empty place."""
    grid = fields_of(board.get("grid"))
    order = list_of(grid.get("order"))
    if not any(isinstance(row, list) for row in order):
        order = _rows(order, _columns(board, len(order)))
    return [[text_of(cell) for cell in list_of(row)] for row in order]


def in_order(board: Fields, buttons: Sequence[Fields]) -> Grid[Fields]:
    """For a board with no grid. Buttons that are placed freely are read from the top left."""
    if all(type(each.get(side)) in (int, float) for each in buttons for side in ("top", "left")):
        buttons = sorted(buttons, key=lambda each: (each["top"], each["left"]))
    return _rows(buttons, _columns(board, len(buttons)))


def is_too_large(grid: Grid[Key]) -> bool:
    return len(grid) > MOST_ROWS or any(len(row) > MOST_COLUMNS for row in grid)


def parts_of(grid: Grid[Key]) -> list[Grid[Key]]:
    """Parts that fit, with neighbours kept together. If several, each has a row to spare."""
    if not is_too_large(grid):
        return [grid]
    rows = [row for row in grid if any(row)]
    used = sorted({column for row in rows for column, key in enumerate(row) if key})
    place = {column: number for number, column in enumerate(used)}
    fits = len(rows) <= MOST_ROWS and len(used) <= MOST_COLUMNS
    height = MOST_ROWS if fits else _even_share(len(rows), MOST_ROWS - 1)
    width = _even_share(len(used), MOST_COLUMNS)
    parts: dict[tuple[int, int], dict[int, list[Key | None]]] = {}
    for number, row in enumerate(rows):
        for column, key in enumerate(row):
            if key:
                across, within = divmod(place[column], width)
                part = parts.setdefault((number // height, across), {})
                part.setdefault(number, [None] * width)[within] = key
    return [list(parts[at].values()) for at in sorted(parts)] or [[]]


def squared(grid: Grid[Key]) -> tuple[tuple[Key | None, ...], ...]:
    width = max([1, *map(len, grid)])
    return tuple((*row, *[None] * (width - len(row))) for row in grid or [[]])


def _even_share(count: int, most: int) -> int:
    return math.ceil(count / math.ceil(count / most)) if count else 1


def _columns(board: Fields, count: int) -> int:
    stated = text_of(fields_of(board.get("grid")).get("columns"))[:6]
    square = min(math.ceil(math.sqrt(count)), MOST_COLUMNS)
    return (int(stated) if stated.isdecimal() else 0) or square or 1


def _rows(items: Sequence[T], columns: int) -> list[Sequence[T]]:
    return [items[start : start + columns] for start in range(0, len(items), columns)]
