"""`rtbci compile`."""

import os
import sys
import threading
from contextlib import suppress
from typing import Annotated

from typer import Option

from rtbci.cli import console, options
from rtbci.core import kernel_cache

_LOWEST_PRIORITY = 19


def compile_kernels(
    background: Annotated[
        bool,
        Option("--background", help="Use only idle time, and stop when standard input closes."),
    ] = False,
    json: options.Json = False,
) -> None:
    """Compile the numerical code now, so that no run or calibration has to wait for that."""
    kernels = kernel_cache.noted_kernels()
    was_compiled = kernels is not None
    if kernels is None:
        if background:
            _stand_back()
        console.say("Compiling the numerical code, once. This takes about a minute.")
        from rtbci.engine.rehearsal import compile_all

        kernels = compile_all()
    if missed := [name for name, files in kernels.items() if not files]:
        console.say(f"These will compile only when first used: {', '.join(missed)}.")
    if json:
        counts = {"kernels": len(kernels), "missed": missed}
        console.show_json({"event": "compiled", "already": was_compiled, **counts})


def _stand_back() -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    if sys.platform != "win32":  # There, the parent sets the priority.
        os.nice(_LOWEST_PRIORITY)
    from numba.core.compiler_lock import global_compiler_lock

    def end_with_input() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        # Numba writes a kernel's index before its code, so it must not be stopped between them.
        with global_compiler_lock:
            os._exit(0)

    threading.Thread(target=end_with_input, daemon=True).start()
