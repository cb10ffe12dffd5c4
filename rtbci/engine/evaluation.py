"""Scoring the calibration in use on some recordings, and the reasons to doubt that score."""

from collections.abc import Sequence
from dataclasses import replace

from rtbci.calibration.input_files import InputFile, noted_choices
from rtbci.calibration.keeping import FinishedCalibration
from rtbci.core.errors import listing
from rtbci.core.method import Method
from rtbci.core.recording import Recording
from rtbci.core.settings import Settings
from rtbci.reports.content import Caution
from rtbci.storage.profiles import Calibration, Profile, input_of
from rtbci.storage.sketches import are_alike

_SEEN = "seen"


def _flattery(calibration: Calibration, recordings: Sequence[Recording]) -> Caution | None:
    """If the calibration learned from any of the recordings, in this format or another."""
    files = [input_of(recording) for recording in recordings if recording.path]
    seen = [
        file["name"]
        for file in files
        if any(
            file["sha256"] == item["sha256"] or are_alike(file.get("sketch"), item.get("sketch"))
            for item in calibration.inputs
        )
    ]
    if not seen:
        return None
    cure = "so this score flatters. Use a new recording."
    return Caution(_SEEN, f"The profile was calibrated on the signal in {listing(seen)}, {cure}")


def evaluation_cautions(calibration: Calibration, recordings: Sequence[Recording]) -> list[Caution]:
    from rtbci.engine.cautions import lasting_cautions, signal_caution

    found = [
        _flattery(calibration, recordings),
        *lasting_cautions(calibration),
        signal_caution(calibration, recordings),
    ]
    return [Caution(each.kind, each.text) for each in found if each]


def is_held_out(cautions: Sequence[Caution]) -> bool:
    return all(each.kind != _SEEN for each in cautions)


def evaluate_files(
    method: Method,
    profile: Profile,
    files: Sequence[InputFile],
    settings: Settings,
    _watch: object = None,
) -> FinishedCalibration:
    """The profile stays as it is. The report joins the user's others."""
    from rtbci.reports.curves import telling
    from rtbci.reports.page import render
    from rtbci.reports.pictures import pictured

    calibration, recordings = profile.load(method.name), [file.read() for file in files]
    found = method.evaluated(calibration.model, recordings, replace(settings, home=profile.home))
    cautions = evaluation_cautions(calibration, recordings)
    details = {"user": profile.user, "calibration": calibration.number}
    report = replace(
        found.report.about(recordings),
        good=found.report.good and is_held_out(cautions),
        plots=telling(found.report.plots),
        settings=details | {"files": [file.path.name for file in files]} | noted_choices(files),
    ).with_cautions(cautions)
    page = profile.save_report(f"evaluate-{method.name}", render(report))
    pictures = list(map(pictured, report.plots))
    return FinishedCalibration(
        False, dict(found.scores), replace(report, plots=()), page, calibration.number, pictures
    )
