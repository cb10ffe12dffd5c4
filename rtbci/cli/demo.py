"""`rtbci demo`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from rtbci.cli import calibrate, console, live, options, record
from rtbci.cli.running import ScreenChoices, UseChoices, wants_window
from rtbci.core.events import MOVE

if TYPE_CHECKING:
    pass

_USER = "simulated-demo"
_RECORDED_SECONDS = 300
_LIVE_SECONDS = 45
_WORD = "HELLO"


def demo(
    speed: options.Speed = "4",
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    headless: options.Headless = False,
    home: options.Home = None,
    json: options.Json = False,
) -> None:
    """Record, calibrate and run live with a simulated participant."""
    from rtbci.sources.lsl.scope import confine

    confine()
    options.parse_speed(speed)
    console.say("The participant is simulated, and so is every figure below.")
    headless = not wants_window(headless)
    run = UseChoices(source="sim", speed=speed, seed=seed, home=home, headless=headless, json=json)
    _work_the_switch(run, jobs)
    _spell_a_word(run, jobs)
    console.say(f"\nTo go on: rtbci switch --user {_USER} --source sim --seed {seed}")


def _work_the_switch(run: UseChoices, jobs: int | None) -> None:
    from rtbci.calibration.switch.calibrate import calibrate_switch
    from rtbci.sources.simulated import simulate_recording

    profile = calibrate.writable_profile(_USER, run.home, "switch")
    console.say(f"\n1. Recording {_RECORDED_SECONDS // 60} minutes of self-paced movements.")
    recording = simulate_recording(_RECORDED_SECONDS, person=run.seed)

    console.say(f"\n2. Calibrating the switch on {len(recording.times_of(MOVE))} movements.")
    calibrate.run_calibration(
        calibrate_switch, profile, [recording], {}, run.json, seed=run.seed, jobs=jobs
    )

    console.say(f"\n3. The same person works the switch live for {_LIVE_SECONDS} s of new signal.")
    live.switch(_USER, replace(run, duration=_LIVE_SECONDS))


def _spell_a_word(run: UseChoices, jobs: int | None) -> None:
    from rtbci.calibration.speller.calibrate import calibrate_speller

    profile = calibrate.writable_profile(_USER, run.home, "speller")
    console.say("\n4. Recording copy spelling.")
    unseen = replace(run, speed="max", headless=True)
    word = record.ProtocolChoices(text="PEBBLE!")
    recordings = run.read(record.record_run("regions", unseen, ScreenChoices(), word, _USER))

    console.say("\n5. Calibrating the speller.")
    calibrate.run_calibration(
        calibrate_speller, profile, recordings, {}, run.json, seed=run.seed, jobs=jobs
    )

    console.say(f"\n6. The same person spells {_WORD}.")
    paced = run if run.headless else replace(run, speed="1")
    live.spell(_USER, paced, live.TypingChoices(text=_WORD), ScreenChoices())
