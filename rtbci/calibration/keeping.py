"""Running a calibration for a user, and keeping its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtbci.calibration.switch.method import SwitchSettings
from rtbci.core.method import Method
from rtbci.core.recording import Recording
from rtbci.core.settings import Settings
from rtbci.meaning.reading import Reading
from rtbci.reports.content import Report
from rtbci.search.result import Watcher, unwatched
from rtbci.storage.in_use import using
from rtbci.storage.profiles import Profile


@dataclass(frozen=True)
class FinishedCalibration:
    """Light enough to hand to another process: it has no model, and `report` has no plots."""

    accepted: bool
    scores: dict[str, Any]
    report: Report
    page: Path


def calibrate_and_keep(
    method: Method,
    profile: Profile,
    recordings: Sequence[Recording],
    settings: Settings,
    noted: Mapping[str, Any],
) -> FinishedCalibration:
    """`noted` are the choices that are not the method's but are needed to repeat the result."""
    offered: list[Recording] = []
    if isinstance(settings, SwitchSettings) and settings.more_idle:
        from rtbci.calibration.switch.extra_idle import recordings_in

        offered = recordings_in(profile.recordings)
        settings = replace(settings, idle_from=offered)
    with using(profile.folder):
        outcome = method.calibrated(recordings, replace(settings, home=profile.home))
    outcome = replace(outcome, settings=outcome.settings | dict(noted))
    page = outcome.keep(profile, [*recordings, *_drawn_on(outcome.settings, offered, recordings)])
    report = replace(outcome.report.about(recordings), plots=())
    return FinishedCalibration(outcome.accepted, outcome.as_json(), report, page)


def _drawn_on(
    noted: Mapping[str, Any], offered: Sequence[Recording], given: Sequence[Recording]
) -> list[Recording]:
    """Those that lent idle time. They are inputs too, so an evaluation on one is flagged."""
    used = set(noted.get("idle_minutes_from", ()))
    used -= {each.path.name for each in given if each.path}
    return [each for each in offered if each.path and each.path.name in used]


def calibrate_files(
    method: Method,
    profile: Profile,
    files: Sequence[Path],
    reading: Reading,
    settings: Settings,
    watch: Watcher = unwatched,
) -> FinishedCalibration:
    from rtbci.storage.readers import read_recording

    profile.check_writable(method.name)
    recordings = [read_recording(path, reading) for path in files]
    noted = {"event": [f"{old}={new}" for old, new in reading.events.items()]}
    return calibrate_and_keep(method, profile, recordings, replace(settings, watch=watch), noted)
