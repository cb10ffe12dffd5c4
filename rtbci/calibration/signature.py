"""The description of its signal that every calibration leaves for later runs."""

from collections.abc import Sequence
from dataclasses import replace

from rtbci.calibration.bad_spans import marked_spans, without
from rtbci.core.recording import Recording
from rtbci.core.signature import Signature
from rtbci.decoders.base import Model


def calibration_signature(model: Model, recordings: Sequence[Recording]) -> Signature | None:
    """Without the electrodes that the model left out, and the spans that are marked bad."""
    from rtbci.dsp.signature import signature_of

    heard = []
    for recording in recordings:
        spans = marked_spans(recording)
        heard.append(replace(without(recording, spans), info=model.heard(recording.info)))
    return signature_of(heard, model.channels)
