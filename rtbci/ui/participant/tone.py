"""The tone that goes with a cue."""

import logging
import math
import struct
from collections.abc import Callable

from PyQt6.QtCore import QBuffer

logger = logging.getLogger(__name__)

_RATE, _HERTZ, _SECONDS, _LOUDNESS = 48_000, 880, 0.12, 9000


class Tone:
    """With no way to make a sound it warns, and then stays silent."""

    def __init__(self, warn: Callable[[str], object] = logger.warning) -> None:
        self._sink = None
        try:
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError as error:
            warn(f"Qt's sound cannot load ({error}), so cues and calls are only shown.")
            return
        if QMediaDevices.defaultAudioOutput().isNull():
            warn("There is no sound device, so cues and calls are only shown.")
            return
        form = QAudioFormat()
        form.setSampleRate(_RATE)
        form.setChannelCount(1)
        form.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        self._sink, self._buffer = QAudioSink(form), QBuffer()
        self._buffer.setData(_wave())
        self._buffer.open(QBuffer.OpenModeFlag.ReadOnly)

    def play(self) -> None:
        if self._sink is not None:
            self._sink.stop()
            self._buffer.seek(0)
            self._sink.start(self._buffer)


def _wave() -> bytes:
    count = round(_RATE * _SECONDS)
    fades = (min(n, count - n, 240) / 240 for n in range(count))  # or it would click
    values = (fade * math.sin(2 * math.pi * _HERTZ * n / _RATE) for n, fade in enumerate(fades))
    return struct.pack(f"={count}h", *(round(_LOUDNESS * value) for value in values))
