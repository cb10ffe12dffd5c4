"""Where a run's recording goes, and what happens when it cannot be written."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rtbci.core.decisions import Decision, Text
from rtbci.core.errors import InputError
from rtbci.core.events import ALARM, Event
from rtbci.core.stream import Chunk
from rtbci.sources.base import Source
from rtbci.storage.atomic import claim_dated_file, replace_file
from rtbci.storage.xdf.recorder import Recorder

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    """The file `out` if there is one, else a dated file in `folder` with `stem` in its name."""

    folder: Path
    stem: str
    out: Path | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.out is not None and self.out.suffix.lower() != ".xdf":
            raise InputError(
                f"Recordings are XDF, so --out must end in .xdf; got {self.out}. "
                "`rtbci export` converts one afterwards."
            )
        for path in (self.out, self.out.with_suffix(".txt")) if self.out else ():
            if path.exists():
                raise InputError(
                    f"{path} exists, and a recording is never overwritten. Change --out."
                )

    def claim(self, is_first: bool) -> Path:
        try:
            if self.out is None:
                return claim_dated_file(self.folder, self.stem, ".xdf")
            if not is_first:
                return claim_dated_file(self.out.parent, self.out.stem, ".xdf")
            self.out.parent.mkdir(parents=True, exist_ok=True)
            self.out.touch(exist_ok=False)
        except OSError as error:
            raise InputError(
                f"The recording cannot be created ({error}). Choose another place with --out."
            ) from None
        return self.out


class Archive:
    """One file for each layout that the source has during a run, and one for typed text."""

    def __init__(self, destination: Destination, source: Source) -> None:
        self.paths: list[Path] = []
        self._destination, self._source = destination, source
        self.is_failing = False
        self._recorder = self._open()

    def begin_again(self) -> None:
        self._recorder.close()
        self._recorder = self._open()
        logger.warning("The recording goes on in %s.", self.paths[-1])

    def write(self, chunk: Chunk, decisions: Sequence[Decision], now: float) -> tuple[Event, ...]:
        """Gives the alarm, if one begins or ends here."""
        alarms: tuple[Event, ...] = ()
        failure = self._recorder.failure
        if self.is_failing != (failure is not None):
            self.is_failing = not self.is_failing
            alarms = (Event(now, ALARM + ("disk" if failure else "over/disk")),)
            chunk = replace(chunk, events=chunk.events + alarms)
            logger.warning("%s", failure or "The recording is being written again.")
        self._recorder.write(chunk, decisions, self._source.clock_offset())
        if texts := [decision.text for decision in decisions if isinstance(decision, Text)]:
            with suppress(OSError):  # the disk's alarm comes from the recorder
                replace_file(self.paths[0].with_suffix(".txt"), texts[-1].encode())
        return alarms

    def close(self) -> None:
        self._recorder.close()
        if failure := self._recorder.failure:
            raise OSError(f"The end of the run is missing from {self.paths[-1]}. {failure}")

    def _open(self) -> Recorder:
        self.paths.append(self._destination.claim(is_first=not self.paths))
        source = self._source
        return Recorder(self.paths[-1], source.info, self._destination.details, source.precision)
