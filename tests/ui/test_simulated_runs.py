"""Runs of the simulated participant in the window."""

from rtbci import read_recording
from rtbci.calibration.checks import refuse_repeats


def test_a_second_simulated_recording_has_noise_of_its_own(operator):
    sitting = operator.sitting
    sitting.choose_user("p")
    sitting.connect_to("sim", sitting.options)
    for _ in range(2):
        operator.wait(lambda: sitting.info)
        sitting.run("record", speed=50, paradigm="left-right", trials=1)
        operator.wait(lambda: not sitting.activity)
    one, other = map(read_recording, sitting.profile.recordings.glob("*.xdf"))
    refuse_repeats([one, other])
    assert (one.samples[:100] != other.samples[:100]).all()
