"""`rtbci demo`."""

from typing import TYPE_CHECKING

from rtbci.cli import calibrate, console, live, options
from rtbci.cli.running import RunChoices, wants_window
from rtbci.core.events import MOVE

if TYPE_CHECKING:
    from rtbci.engine.loop import Step

_USER = "simulated-demo"
_RECORDED_SECONDS = 360
_LIVE_SECONDS = 50


def demo(
    speed: options.Speed = "2",
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    headless: options.Headless = False,
    home: options.Home = None,
    json: options.Json = False,
) -> None:
    """Record, calibrate and run live with a simulated participant."""
    from rtbci.calibration.switch.calibrate import calibrate_switch
    from rtbci.sources.lsl.scope import confine
    from rtbci.sources.simulated import simulate_recording

    confine()
    options.parse_speed(speed)
    run = RunChoices(source="sim", speed=speed, seed=seed, duration=_LIVE_SECONDS, home=home)
    profile = calibrate.writable_profile(_USER, home, "switch")
    console.say("The participant is simulated, and so is every figure below.")
    windowed = wants_window(headless)

    console.say(f"\n1. Recording {_RECORDED_SECONDS // 60} minutes of self-paced movements.")
    recording = simulate_recording(_RECORDED_SECONDS, person=seed)

    console.say(f"\n2. Calibrating the switch on {len(recording.times_of(MOVE))} movements.")
    calibrate.run_calibration(
        calibrate_switch, profile, [recording], {}, json, seed=seed, jobs=jobs
    )

    console.say(f"\n3. The same person works the switch live for {_LIVE_SECONDS} s of new signal.")
    live.run_switch(
        run.plan(_USER, "switch", profile.load("switch")),
        "Brain switch: simulated participant",
        live.print_json if json else _narrate,
        windowed=windowed,
    )
    console.say(f"\nTo go on: rtbci switch --user {_USER} --source sim --seed {seed}")


def _narrate(step: "Step") -> None:
    for event in step.events:
        if event.name == MOVE:
            console.show(f"{event.time:8.2f} s  the participant moves")
    live.print_activations(step)
