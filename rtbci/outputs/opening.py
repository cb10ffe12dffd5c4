"""From the texts of `--output` to open outputs."""

from collections.abc import Sequence
from contextlib import ExitStack, closing

from rtbci.core.errors import InputError, listing
from rtbci.core.libraries import require_lsl
from rtbci.outputs.base import Output, Voice

KINDS = ("lsl", "osc", "keys", "speech")


def open_outputs(
    specs: Sequence[str],
    labels: Sequence[str] = (),
    lsl_scope: str | None = None,
    voice: Voice | None = None,
) -> list[Output]:
    """Each is KIND or KIND:DETAIL. `labels` are the classes, if a classifier feeds them."""
    with ExitStack() as on_failure:
        outputs = [
            on_failure.enter_context(closing(_open(spec, labels, lsl_scope, voice)))
            for spec in dict.fromkeys(specs)
        ]
        on_failure.pop_all()
    return outputs


def _open(spec: str, labels: Sequence[str], lsl_scope: str | None, voice: Voice | None) -> Output:
    kind, _, detail = spec.partition(":")
    if kind == "lsl":
        require_lsl()
        from rtbci.outputs.lsl import LslOutput

        return LslOutput(detail.strip() or "rtbci", lsl_scope)
    if kind == "osc":
        from rtbci.outputs.osc import OscOutput

        return OscOutput(detail)
    if kind == "keys":
        from rtbci.outputs.keys import KeysOutput

        return KeysOutput(detail, labels)
    if kind == "speech":
        from rtbci.outputs.speech import SpeechOutput

        return SpeechOutput(detail, voice)
    raise InputError(f"There is no output {spec!r}. Choose from {listing(KINDS)}, one an --output.")
