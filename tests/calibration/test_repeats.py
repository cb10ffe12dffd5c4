"""Recordings that share their signal cannot score each other."""

from dataclasses import replace

import numpy as np
import pytest

from rtbci import InputError, simulate_recording
from rtbci.calibration.checks import refuse_repeats


def test_the_same_noise_is_refused_though_the_lengths_differ():
    with pytest.raises(InputError, match="sitting=N"):
        refuse_repeats([simulate_recording(20), simulate_recording(25, self_paced=False)])


def test_the_same_hum_and_drift_make_no_copy():
    times = np.arange(20 * 256)[:, None] / 256
    common = 3000 * np.sin(2 * np.pi * 50 * times) + 500 * times
    runs = [simulate_recording(20, sitting=number) for number in range(6)]
    refuse_repeats([replace(run, samples=run.samples[:] + common) for run in runs])
    with pytest.raises(InputError, match="same signal"):
        refuse_repeats([runs[0], replace(runs[0], samples=runs[0].samples[:] + common)])


def test_two_parts_of_one_recording_are_copies_only_if_they_begin_together():
    whole = simulate_recording(40)
    refuse_repeats([whole.cropped(0, 15), whole.cropped(20, 35)])
    with pytest.raises(InputError, match="same signal"):
        refuse_repeats([whole.cropped(20, 30), whole.cropped(20, 35)])
