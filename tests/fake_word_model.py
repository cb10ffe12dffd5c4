"""Stand-ins for the neural model, importable by its process."""

import os
import time

import numpy as np


class Zebras:
    """It is sure of "zebra" everywhere. Some lines make it hang or die."""

    def __init__(self, words):
        self.groups = np.array([{".": 0, ",": 1, "zebra": 3}.get(word, 2) for word in words])

    def chances(self, line):
        if "hang" in line:
            time.sleep(60)
        if "die" in line:
            os._exit(1)
        return np.array([1e-9, 1e-9, 1e-9, 1.0], np.float32)


def undownloadable(words):
    raise OSError("no connection\nand much else")
