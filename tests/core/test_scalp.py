import mne
import numpy as np

from rtbci.core.scalp import scalp_position


def test_positions_agree_with_the_biosemi_cap():
    cap = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    for name, (x, y, z) in cap.items():
        radius = np.degrees(np.arctan2(np.hypot(x, y), z)) / 115  # the cap has Iz at 115 degrees
        azimuth = np.arctan2(x, y)
        expected = radius * np.sin(azimuth), radius * np.cos(azimuth)
        np.testing.assert_allclose(scalp_position(name), expected, atol=0.06, err_msg=name)


def test_any_spelling_has_a_position_and_other_labels_have_none():
    assert scalp_position("EEG T3-Ref") == scalp_position("T7")
    assert scalp_position("Status") is None
