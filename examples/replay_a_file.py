"""Replay a file through a user's switch: python replay_a_file.py FILE USER"""

import sys

import rtbci

file, user = sys.argv[1:]
model = rtbci.Profile(user).load("switch").model
for decision in rtbci.replay(model, rtbci.read_recording(file)):
    if isinstance(decision, rtbci.Activation):
        print(f"activation at {decision.time:.2f} s")
