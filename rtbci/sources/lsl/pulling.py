"""Pulls an inlet's samples into buffers that are made once.

pylsl's own `pull_chunk` makes new ones at each call, which delays a decision by about 0.15 ms. It
also drops what it has gathered if the sender goes while it waits.
"""

import ctypes

import numpy as np
import pylsl
from pylsl.util import LostError, handle_error

from rtbci.sources.stamped import Packet

_MOST = 4096  # samples in one pull


class Puller:
    def __init__(self, inlet: pylsl.StreamInlet) -> None:
        self._inlet, self._width = inlet, inlet.channel_count
        self._rows, self._stamps = np.empty((_MOST, self._width), inlet.np_dtype), np.empty(_MOST)
        self._status = ctypes.c_int()

    def pull(self, timeout: float, count: int | None = None) -> Packet:
        """Waits for `count` samples and returns at once with them, or with a longer backlog.

        With no count, it waits for one sample and takes all that came with it.
        """
        most = min(max(count or 1, self._inlet.samples_available()), _MOST)
        got, is_lost = self._into(0, most, timeout)
        if count is None and 0 < got < _MOST and not is_lost:
            got, is_lost = self._into(got, _MOST, 0.0)
        return Packet(self._rows[:got].astype(float), self._stamps[:got].copy(), is_lost)

    def _into(self, first: int, stop: int, timeout: float) -> tuple[int, bool]:
        """How far the buffers are now filled, and whether the sender has gone."""
        stamps = self._stamps[first:stop]
        stamps.fill(0)  # which liblsl never gives as a stamp
        values = self._inlet.do_pull_chunk(
            self._inlet.obj,
            ctypes.c_void_p(self._rows[first:].ctypes.data),
            ctypes.c_void_p(stamps.ctypes.data),
            ctypes.c_size_t(len(stamps) * self._width),
            ctypes.c_size_t(len(stamps)),
            ctypes.c_double(timeout),
            ctypes.byref(self._status),
        )
        if self._status.value:
            try:
                handle_error(self._status)
            except LostError:
                return first + int(np.count_nonzero(stamps)), True
        return first + values // self._width, False
