"""The text files of OpenBCI GUI, OpenViBE, BrainFlow and muse-lsl, and plain CSV."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtbci.core.errors import InputError, listing
from rtbci.core.events import Event
from rtbci.core.labels import described_channels, guessed_type, microvolts_per
from rtbci.core.recording import Recording
from rtbci.storage.boards import BoardLayout, board_layout, board_names, required_layout
from rtbci.storage.readers.columns import Columns, recording_of
from rtbci.storage.readers.headers import distinct
from rtbci.storage.readers.numbers import is_number
from rtbci.storage.readers.table import Table
from rtbci.storage.reading import Reading

_TIME = r"(lsl_)?t(ime)?([ _]?stamps?)?([ _]*[(\[]?(m?s|sec|seconds)[)\]]?)?"
_INDEX = r"|index|samples?([ _](index|number))?|counter|unnamed: 0|epoch|sampling rate"
_EVENTS = r"(event|marker|annotation)s?[ _]?(\d*|channel|names?)"
_MUSE_ELECTRODES, _MUSE_RATE = {"tp9", "af7", "af8", "tp10"}, 256.0
_UNIX_SECONDS = 1e9, 5e9


def read_text_recording(path: Path, reading: Reading) -> Recording:
    table = Table(path)
    names = [name.casefold() for name in table.header or ()]
    if "openbci raw" in table.notes.casefold() or "exg channel 0" in names:
        columns = _openbci(table)
    elif (time := _first(names, r"time:\s*\d.*")) is not None:
        columns = _openvibe(table, names, time)
    elif not names and (layout := _board(table, reading)):
        columns = _brainflow(layout)
    else:
        columns = _plain(table)
    return recording_of(table, columns, reading.rate)


def _openbci(table: Table) -> Columns:
    rate = re.search(r"Sample Rate\W*(\d+)", table.notes, re.IGNORECASE)
    header = table.header
    if header is None:  # Before version 5 the columns had no names.
        count = re.search(r"Number of channels\W*(\d+)", table.notes, re.IGNORECASE)
        exg = range(min(int(count[1]) if count else 8, table.width - 1))
        header = ["Sample Index", *(f"EXG Channel {number}" for number in exg)]
    names = [name.casefold() for name in header]
    wanted = ("exg", "accel", "analog", "digital")
    signals = [n for n, name in enumerate(names) if name.startswith(wanted)]
    types = ["eeg" if names[n].startswith("exg") else "misc" for n in signals]
    return Columns(
        signals,
        described_channels([header[n] for n in signals], types),
        rate=float(rate[1]) if rate else None,
        time=_first(names, "timestamp"),
        counter=_first(names, "sample index"),
        events=_all(names, _EVENTS),
    )


def _openvibe(table: Table, names: Sequence[str], time: int) -> Columns:
    if not (rate := re.fullmatch(r"time:\s*([\d.]+)\s*hz", names[time])):
        raise InputError(f"{table.path} holds OpenViBE spectra or features. Write the signal.")
    events = [n for part in ("id", "date", "duration") for n in _all(names, f"event {part}")]
    others = {time, *events, *_all(names, _INDEX)}
    signals = [n for n in range(len(names)) if n not in others and table.is_numeric(n)]
    labels = [(table.header or [])[n] for n in signals]

    def stimulations(cells: Sequence[str], lag: float) -> Iterator[Event]:
        for name, date, length in zip(*(cell.split(":") for cell in cells), strict=False):
            yield Event(table.number(date) - lag, name, table.number(length))

    return Columns(
        signals,
        described_channels(labels, list(map(guessed_type, labels))),
        rate=table.number(rate[1]),
        time=time,
        events=events if len(events) == 3 else [],
        dated_events=stimulations,
    )


def _board(table: Table, reading: Reading) -> BoardLayout | None:
    """BrainFlow's files do not name their board, but few boards share a layout."""
    if reading.board:
        layout = required_layout(reading.board)
        if layout.width != table.width:
            raise InputError(
                f"{table.path} has {table.width} columns, but the board {reading.board} writes "
                f"{layout.width}. Give the board that made it with --board."
            )
        return layout
    first = [table.number(cell) for cell in table.sample[0]]
    stamps = [n for n, value in enumerate(first) if _UNIX_SECONDS[0] < value < _UNIX_SECONDS[1]]
    if not stamps or stamps == [0]:
        return None
    layouts = {name: board_layout(board) for name, board in board_names().items()}
    fitting = {
        name: layout
        for name, layout in layouts.items()
        if layout and layout.width == table.width and layout.stamp_row in stamps
    }
    on_time = {name: layout for name, layout in fitting.items() if _has_rate(table, layout)}
    fitting = on_time or fitting
    if len(set(fitting.values())) > 1:
        raise InputError(
            f"{table.path} looks like BrainFlow's, from one of the boards {listing(fitting)}. "
            "Say which with --board."
        )
    return next(iter(fitting.values()), None)


def _has_rate(table: Table, layout: BoardLayout) -> bool:
    stamps = list(map(table.number, table.cells(layout.stamp_row)))
    return 0.7 < (stamps[-1] - stamps[0]) * layout.rate / len(stamps) < 1.4


def _brainflow(layout: BoardLayout) -> Columns:
    return Columns(
        layout.rows,
        layout.channels,
        rate=layout.rate,
        time=layout.stamp_row,
        counter=layout.counter_row,
        events=[] if layout.marker_row is None else [layout.marker_row],
    )


def _plain(table: Table) -> Columns:
    header = [name.removeprefix("'") for name in table.header or ()]
    header = header or [f"Ch{number}" for number in range(1, table.width + 1)]
    names = [name.casefold() for name in header]
    events = _all(names, _EVENTS)
    others = {*events, *_all(names, _TIME), *_all(names, _INDEX)}
    signals = [n for n in range(len(names)) if n not in others and table.is_numeric(n)]
    labels, units = ([_without_unit(header[n])[part] for n in signals] for part in (0, 1))
    types = list(map(guessed_type, labels, units))
    sizes = [microvolts_per(unit) or 1.0 for unit in units]
    time = next((n for n in _all(names, _TIME) if table.is_numeric(n)), None)
    return Columns(
        signals,
        described_channels(distinct(labels), types, sizes),
        rate=_stated_rate(table, names),
        time=time,
        time_unit=1e-3 if time is not None and re.search(r"ms\W?$", names[time]) else 1.0,
        events=events,
    )


def _stated_rate(table: Table, names: Sequence[str]) -> float | None:
    if set(names) >= _MUSE_ELECTRODES and len(names) < 10:
        return _MUSE_RATE
    column = _first(names, "sampling rate")  # OpenViBE before version 2
    cells = [] if column is None else list(filter(is_number, table.cells(column)))
    return table.number(cells[0]) if cells and math.isfinite(table.number(cells[0])) else None


def _without_unit(label: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+?)\s*[(\[](\w+)[)\]]", label)
    return (match[1], match[2]) if match and microvolts_per(match[2]) else (label, "")


def _all(names: Sequence[str], pattern: str) -> list[int]:
    return [column for column, name in enumerate(names) if re.fullmatch(pattern, name)]


def _first(names: Sequence[str], pattern: str) -> int | None:
    return next(iter(_all(names, pattern)), None)
