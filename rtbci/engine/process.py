"""The engine in a process of its own, so that no window can hold up the signal."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from operator import methodcaller
from queue import SimpleQueue
from typing import TYPE_CHECKING, Self

from rtbci.core.errors import InputError
from rtbci.core.processes import next_message, on_termination, start_child
from rtbci.engine.outbox import EngineMessage, Outbox
from rtbci.engine.plan import RunPlan
from rtbci.engine.step import Ending, ScopeView, Step

if TYPE_CHECKING:
    from rtbci.engine.loop import Engine

EngineFactory = Callable[[], "Engine"]
StepListener = Callable[[Step], object]
Command = Callable[["Engine"], object]

GRACE = 30.0  # seconds in which an engine that is told to stop must have closed everything


class EngineProcess:
    """Starts at once; use it in a `with` block. Every callable given to it must be picklable.

    The child makes the engine, calls `on_step` after each step, and closes the source at the end.
    It ends when the source does, when told to stop, when the terminal closes, or when this
    process dies.
    """

    running: bool  # until `poll` has given the last step
    ending: Ending | None
    _views: list[ScopeView]
    _error: Exception | None
    _ended: bool
    _stays: bool

    def __init__(self, make_engine: EngineFactory, on_step: StepListener | None = None) -> None:
        self._expect_run()
        self._spawn(partial(_serve, make_engine, on_step))

    def send(self, command: Command) -> None:
        """Have `command(engine)` called before a coming step. Does nothing once the run is over."""
        self._tell(command)

    def mark(self, name: str) -> None:
        self.send(methodcaller("mark", name))

    def poll(self, timeout: float = 0.0) -> list[Step]:
        """The steps since the last call, some of them merged. The child's warnings are logged.

        What ended the child is raised here, after every step that came before it was returned.
        """
        steps = self._receive(timeout)
        if self._ended and not steps:
            self.running = False
            self._raise_error()
        return steps

    def views(self) -> list[ScopeView]:
        """Those that came with the steps polled. There are none until `Engine.view` is called."""
        views, self._views = self._views, []
        return views

    def ask_to_stop(self) -> None:
        """End the run without waiting. `poll` tells when it is over."""
        self._commands.close()

    def stop(self) -> list[Step]:
        """End the run and wait for the child. Gives the steps not yet polled."""
        self._commands.close()
        steps = []
        while not self._ended:
            steps += self._receive(GRACE)
        self._child.join()
        self._reports.close()
        self.running = False
        self._raise_error()
        return steps

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _expect_run(self) -> None:
        self.running, self.ending, self._views, self._error = True, None, [], None
        self._ended = self._stays = False

    def _spawn(self, serve: Callable[[Connection, Connection], None]) -> None:
        context = multiprocessing.get_context("spawn")
        self._reports, reports = context.Pipe(duplex=False)
        commands, self._commands = context.Pipe(duplex=False)
        self._child = context.Process(target=serve, args=(commands, reports), daemon=True)
        with reports, commands:
            start_child(self._child)

    def _tell(self, message: object) -> None:
        with suppress(OSError):
            self._commands.send(message)

    def _receive(self, timeout: float) -> list[Step]:
        steps = []
        while not self._ended and (report := self._next_report(timeout)):
            for name, level, message in report.warnings:
                logging.getLogger(name).log(level, "%s", message)
            if report.step is not None:
                steps.append(report.step)
            self._views += report.views
            self._ended, self._error, self.ending = report.is_last, report.error, report.ending
            self._stays, timeout = report.stays, 0.0
        return steps

    def _next_report(self, timeout: float) -> EngineMessage | None:
        try:
            return next_message(self._reports, timeout)
        except EOFError:
            self._child.join(GRACE)
            status = self._child.exitcode
            error = ChildProcessError(f"The engine's process ended abruptly (status {status}).")
            return EngineMessage(None, (), True, error)

    def _raise_error(self) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error


def factory_for(plan: RunPlan) -> EngineFactory:
    """Only the process that calls the factory imports the decoders, so a window opens sooner."""
    return partial(_make_engine, plan)


def _make_engine(plan: RunPlan) -> "Engine":
    from rtbci.engine.setup import make_engine

    return make_engine(plan)


def _serve(
    make_engine: EngineFactory,
    on_step: StepListener | None,
    commands: Connection,
    reports: Connection,
) -> None:
    outbox, stopping = become_engine(reports), threading.Event()
    inbox: SimpleQueue[Command] = SimpleQueue()
    threading.Thread(target=_listen, args=(commands, inbox, stopping), daemon=True).start()
    with on_termination(lambda *_: stopping.set()):
        outbox.finish(*run_engine(make_engine, on_step, inbox, outbox, stopping))


def become_engine(reports: Connection) -> Outbox:
    """Set a child process up to run engines. Its log goes to the parent."""
    multiprocessing.current_process().daemon = False  # or it may not open a participant's window
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    outbox = Outbox(reports)
    logging.getLogger("rtbci").addHandler(outbox)
    logging.getLogger("rtbci").setLevel(logging.INFO)
    return outbox


def run_engine(
    make_engine: EngineFactory,
    on_step: StepListener | None,
    inbox: SimpleQueue[Command],
    outbox: Outbox,
    stopping: threading.Event,
) -> tuple[Exception | None, Ending | None]:
    """Gives what made it fail, or else what it left behind."""
    try:
        engine = make_engine()
        with engine:
            gc.freeze()  # a full collection of everything imported would delay a decision
            for step in engine.run(stopping.is_set):
                if on_step is not None:
                    on_step(step)
                outbox.put(step, engine.views())
                while not inbox.empty():
                    inbox.get()(engine)
    # Plain copies, because an arbitrary exception may not survive pickling.
    except InputError as error:
        return InputError(str(error)), None
    except OSError as error:
        return OSError(str(error)), None
    except Exception:
        return RuntimeError(f"The engine failed:\n{traceback.format_exc()}"), None
    return None, engine.ending


def _listen(commands: Connection, inbox: SimpleQueue[Command], stopping: threading.Event) -> None:
    """The pipe closes when the parent says stop, and equally when it dies."""
    try:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(commands.recv())
    finally:
        stopping.set()
        time.sleep(GRACE)
        os._exit(1)  # reached only if the engine is stuck
