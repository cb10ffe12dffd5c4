"""The decoder of someone who has no calibration: it cuts epochs, and a learner scores them."""

from rtbci.core.decisions import Decision, FlashScore, FlashSignal
from rtbci.core.errors import InputError
from rtbci.core.events import FLASH
from rtbci.core.stream import Chunk, StreamInfo
from rtbci.decoders.p300.epochs import Epocher
from rtbci.decoders.p300.expected_response import usual_electrodes


class UncalibratedScorer:
    def __init__(self, info: StreamInfo) -> None:
        self._names = tuple(usual_electrodes(info.eeg_names))
        if not self._names:
            raise InputError(
                f"{info.name} has no EEG channel. Check it with `rtbci monitor`, or name one with "
                "--type NAME=eeg."
            )
        self._epocher = Epocher(info, self._names)

    def process(self, chunk: Chunk) -> list[Decision]:
        return [
            FlashScore(
                flash.time,
                flash.name.removeprefix(FLASH),
                0.0,
                needed,
                FlashSignal(self._names, data),
            )
            for flash, data, needed in self._epocher.process(chunk)
        ]
