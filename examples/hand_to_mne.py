"""Average a recording's movements with MNE: python hand_to_mne.py FILE"""

import sys

import mne

import rtbci

mne.set_log_level("error")
raw = rtbci.to_mne(rtbci.read_recording(sys.argv[1])).load_data().filter(0.2, 4)
average = mne.Epochs(raw, event_id="move", tmin=-2, tmax=1, baseline=(-2, -1.5)).average()
channel, seconds = average.get_peak(mode="neg")
print(f"{average.nave} movements; the deepest dip is at {channel}, {seconds:+.2f} s from the onset")
