"""The controls of a switch."""

from rtbci.calibration.controls.eyes import eye_evidence, eye_findings
from rtbci.calibration.controls.grades import switch_grade
from rtbci.calibration.controls.verdict import judged
from rtbci.calibration.electrodes import SoundSignal
from rtbci.calibration.outcome import Outcome
from rtbci.calibration.scores import SwitchScores
from rtbci.core.events import MOVE
from rtbci.core.settings import Settings
from rtbci.decoders.switch import SwitchModel


def controlled(
    outcome: Outcome[SwitchScores], settings: Settings, sound: SoundSignal
) -> Outcome[SwitchScores]:
    model, heard = outcome.model, sound.as_heard()
    assert isinstance(model, SwitchModel)
    onsets = [recording.times_of(MOVE) for recording in heard]
    eyes = eye_findings(eye_evidence(heard, sound.channels, onsets, model.hit_window), "movements")
    return sound.noted(judged(outcome, settings, switch_grade(outcome.scores), eyes))
