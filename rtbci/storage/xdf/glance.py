"""What one of our recordings says in its first and last bytes, which a list can afford to read."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from rtbci.core.stream import StreamInfo
from rtbci.storage.xdf.headers import Damaged
from rtbci.storage.xdf.index import Index, opened
from rtbci.storage.xdf.layout import MAGIC, OwnStream, Tag
from rtbci.storage.xdf.own import own_header

_TAIL = 4096  # bytes, which hold all the footers
_FOOTER = Tag.STREAM_FOOTER.to_bytes(2, "little") + OwnStream.SIGNAL.to_bytes(4, "little")
_COUNT = re.compile(re.escape(_FOOTER) + rb"<[ -~\n]*?<sample_count>(\d{1,15})<")


@dataclass(frozen=True)
class Glance:
    """`seconds` of signal are known only once the file has been written to its end."""

    info: StreamInfo
    details: dict[str, Any]
    began: datetime | None
    seconds: float | None


class _HeaderOnly(Index):
    def _walk(self) -> None:
        with suppress(Damaged):
            self._take_block(len(MAGIC))


def glance_at(path: Path) -> Glance | None:
    """None if another program wrote it."""
    with opened(path) as file:
        index = _HeaderOnly(path, file)
        if (header := own_header(index)) is None:
            return None
        count = _COUNT.search(index.read(max(file.seek(0, 2) - _TAIL, 0), _TAIL))
    (info, details), began = header, None
    with suppress(ValueError, OverflowError, OSError):
        began = datetime.fromisoformat(index.header.findtext("datetime", "")).astimezone()
    seconds = int(count[1]) / info.rate if count and info.rate > 0 else None
    return Glance(info, details, began, seconds)
