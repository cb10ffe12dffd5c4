"""From a plan to an engine that is ready to run."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from rtbci.core.channels import Channel
from rtbci.core.errors import InputError
from rtbci.core.events import SENSITIVITY
from rtbci.core.stream import Chunk, StreamInfo
from rtbci.decoders.base import Decoder, Model
from rtbci.decoders.front_end import warn_if_filtered
from rtbci.decoders.joint import Joint
from rtbci.dsp.filters import IirFilter, butterworth
from rtbci.dsp.quality import QualityMonitor
from rtbci.dsp.resampling import Resampler
from rtbci.engine.activities import Activity, activity_for
from rtbci.engine.archive import Destination
from rtbci.engine.loop import Engine
from rtbci.engine.plan import RunPlan
from rtbci.engine.report import conclude
from rtbci.engine.screens import NoScreen, Screen
from rtbci.outputs.opening import open_outputs
from rtbci.outputs.switchboard import Switchboard
from rtbci.sources.base import SourceOptions
from rtbci.sources.opening import open_source
from rtbci.storage.profiles import Profile
from rtbci.tasks.scripted import ScriptedRun

logger = logging.getLogger(__name__)


def make_engine(plan: RunPlan) -> Engine:
    activity = activity_for(plan.request, plan.open_window is not None and not plan.is_file)
    _check(plan, activity)
    destination = _destination(plan, activity)
    models = [calibration.model for calibration in activity.calibrations]
    _warm_up(models)
    with ExitStack() as on_failure:
        outputs = on_failure.enter_context(closing(_switchboard(plan, models)))
        source = on_failure.enter_context(open_source(plan.spec, _options(plan, activity)))
        if screen := _screen(plan, activity):
            on_failure.callback(screen.close)
            source.open_stimuli()
        make_decoder = partial(_decoder, models) if models else None
        engine = Engine(
            source, make_decoder, plan.duration, destination, activity.task, screen, outputs
        )
        on_failure.pop_all()
    if plan.request.activity != "monitor":
        engine.conclude = partial(conclude, plan, activity)
    if plan.sensitivity:
        engine.mark(f"{SENSITIVITY}{plan.sensitivity}")
    recording = f", recording to {engine.archive.paths[0]}" if engine.archive else ""
    logger.info("Listening to %s%s.", source.info.name, recording)
    if isinstance(activity.task, ScriptedRun):
        keys = " Space pauses, B marks a trial bad, and Esc stops." if plan.open_window else ""
        logger.info("This run takes %.1f minutes.%s", activity.task.seconds / 60, keys)
    return engine


def _check(plan: RunPlan, activity: Activity) -> None:
    if plan.is_file and activity.needs_person:
        raise InputError("A file cannot follow cues. Give a live --source, or sim.")
    is_cued = activity.task is not None and activity.has_cues and not plan.is_file
    if is_cued and plan.open_window and plan.options.speed != 1:
        raise InputError("A window runs in real time. Leave out --speed, or add --headless.")


def _destination(plan: RunPlan, activity: Activity) -> Destination | None:
    request = plan.request
    is_wanted = plan.out is not None or request.activity == "record"
    if request.activity == "monitor" or (plan.is_file and not is_wanted):
        return None
    profile = Profile(request.user, request.home)
    details: dict[str, object] = {"user": profile.user, "paradigm": activity.name}
    identities = [calibration.identity() for calibration in activity.calibrations]
    details |= {"source": plan.spec, **dict(zip(("profile", "switch"), identities, strict=False))}
    return Destination(profile.recordings, activity.name, plan.out, details)


def _options(plan: RunPlan, activity: Activity) -> SourceOptions:
    if plan.spec != "sim":
        return plan.options
    # A recording and the run that uses it must not have the same noise.
    sitting = {"sitting": "1" if activity.calibrations else "2"}
    return replace(plan.options, connection={**sitting, **plan.options.connection})


def _switchboard(plan: RunPlan, models: Sequence[Model]) -> Switchboard:
    labels = getattr(models[0], "labels", ()) if models else ()
    outputs = open_outputs(plan.outputs, labels, plan.options.lsl_scope)
    # Where the switch works a keyboard, it is the text that goes out.
    return Switchboard(outputs, sends_activations=plan.request.activity in ("switch", "practice"))


def _screen(plan: RunPlan, activity: Activity) -> Screen | None:
    """None if nothing is shown, or the cues are in the source's own events."""
    if activity.task is None or (plan.is_file and activity.has_cues):
        return None
    if plan.open_window is not None:
        return plan.open_window(activity.has_tone, plan.presses_keys)
    return NoScreen() if activity.leads else None


def _decoder(models: Sequence[Model], info: StreamInfo) -> Decoder:
    for model in models:
        warn_if_filtered(info, model.needed_band)
    decoders = [model.decoder(info) for model in models]
    return decoders[0] if len(decoders) == 1 else Joint(decoders)


def _warm_up(models: Sequence[Model]) -> None:
    """Load the kernels before connecting, or the first samples would queue up behind that."""
    names = tuple(dict.fromkeys(["Cz", *(name for model in models for name in model.channels)]))
    info = StreamInfo("warm-up", 256.0, tuple(map(Channel, names)), reference=names[1:])
    noise = Chunk(np.random.default_rng(0).normal(0, 10, (1024, len(names))), 0)
    QualityMonitor(info).process(noise)
    IirFilter(butterworth(info.rate, 1.0, None), len(names))(
        Resampler(2, 1)(noise.data)
    )  # the scope's
    for model in models:
        model.decoder(info).process(noise)
