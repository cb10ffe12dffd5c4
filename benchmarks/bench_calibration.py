"""Default calibrations as whole commands, on every core, and the first after installing."""

import os
import tempfile
from collections.abc import Iterator
from unittest.mock import patch

from benchmarks.bench_switch import SELF_PACED
from benchmarks.common import Figure, data, run_command

_MOST = 15  # seconds
_FISTS = [f"motor/eegmmidb/S001/S001R{number:02}.edf" for number in (3, 7, 11)]
_MOVE_OR_REST = ("--event", "T0=cue/rest", "--event", "T1=cue/move", "--event", "T2=cue/move")
_CASES = {
    "switch, 5 minutes": ("switch", [SELF_PACED], ()),
    "speller, 8 channels": ("speller", ["p300/seven/A2112_raw.fif"], ()),
    "speller, a matrix on 8 channels": ("speller", ["p300/guger/p08_train_raw.fif"], ()),
    "riemann, a Graz session": ("riemann", ["motor/graz2b/B04_session3_raw.fif"], ()),
    "features, a Graz session": ("features", ["motor/graz2b/B04_session3_raw.fif"], ()),
    "bands, a Graz session": ("bands", ["motor/graz2b/B04_session3_raw.fif"], ("--window", 2)),
    "erd, 6 minutes on 64 channels": ("erd", _FISTS, (*_MOVE_OR_REST, "--window", 3)),
}


def calibration(name: str) -> float:
    method, files, options = _CASES[name]
    return run_command("calibrate", method, *map(data, files), *options, "--user", "u").seconds


def measure() -> Iterator[Figure]:
    first = next(iter(_CASES))
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        yield Figure(f"{first}, if nothing was compiled ahead", calibration(first), "s")
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        yield Figure("compiling ahead, as installing does", run_command("compile").seconds, "s")
        for name in _CASES:
            yield Figure(f"{name}, the first after that", calibration(name), "s", at_most=_MOST)
