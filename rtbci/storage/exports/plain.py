"""BrainVision and CSV, which are simple enough to write a block at a time."""

import csv
from collections import defaultdict
from pathlib import Path

from rtbci.core.events import BOUNDARY
from rtbci.core.labels import VOLTAGE_TYPES
from rtbci.core.recording import Recording
from rtbci.storage.exports.filling import filled_blocks, marked_events, one_line
from rtbci.storage.readers.headers import distinct


def write_brainvision(recording: Recording, path: Path) -> None:
    info, samples, markers = recording.info, path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    with samples.open("wb") as file:
        for block in filled_blocks(recording):
            file.write(block.astype("<f4").tobytes())
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={samples.name}"]
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *common,
        f"MarkerFile={markers.name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(info.channels)}",
        f"SamplingInterval={1e6 / info.rate}",
        "\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]",
    ]
    for n, (channel, name) in enumerate(zip(info.channels, distinct(info.names), strict=True), 1):
        unit = "\N{MICRO SIGN}V" if channel.type in VOLTAGE_TYPES else "n/a"
        lines.append(f"Ch{n}={_field(name)},,1,{unit}")
    path.write_text("\n".join([*lines, "", "[Comment]", ""]), "utf-8")
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "", "[Marker Infos]"]
    lines.append("Mk1=New Segment,,1,1,0")
    for n, event in enumerate(marked_events(recording), 2):
        what = "New Segment," if event.name == BOUNDARY else f"Comment,{_field(event.name)}"
        place, length = round(event.time * info.rate) + 1, round(event.duration * info.rate)
        lines.append(f"Mk{n}={what},{place},{max(length, 1)},0")
    markers.write_text("\n".join([*lines, ""]), "utf-8")


def _field(text: str) -> str:
    return one_line(text).replace(",", r"\1")


def write_csv(recording: Recording, path: Path) -> None:
    rate, row = recording.info.rate, 0
    cells = defaultdict(list)
    for event in marked_events(recording):
        name = one_line(event.name).replace("|", "/")
        has_duration = event.duration or "@" in name
        cells[round(event.time * rate)].append(f"{name}@{event.duration}" if has_duration else name)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *map(_inert, distinct(recording.info.names)), "event"])
        for block in filled_blocks(recording):
            for values in block.tolist():
                numbers = (f"{value:.10g}" for value in values)
                writer.writerow([row / rate, *numbers, _inert("|".join(cells.get(row, ())))])
                row += 1


def _inert(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
