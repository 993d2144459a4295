"""Stopping a worker's job, and not the worker, which takes a second to replace.

The service asks by making an empty file, as a worker that is busy reads no message and Windows has no signals.
"""

import _thread
import os
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

_EVERY = 0.03  # seconds
_SERVICE = os.getppid()  # in a worker


class Stopped(BaseException):
    """Raised in a job that is no longer wanted. No handler of errors may take it for one."""


@contextmanager
def stopped_by(flag: Path) -> Iterator[None]:
    """Raises Stopped within this, once the file exists. A terminal's Ctrl-C is left to the service."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(_EVERY):
            if os.getppid() != _SERVICE:  # it has been killed. An idle worker sees that its pipe is closed.
                os._exit(1)
            if flag.exists():
                _thread.interrupt_main()

    def interrupt(_: int, frame: FrameType | None) -> None:
        # A module that is half imported would spoil later jobs.
        is_importing = any("importlib" in one.f_code.co_filename for one, _ in traceback.walk_stack(frame))
        if not over.is_set() and not is_importing and flag.exists():
            over.set()
            raise Stopped

    signal.signal(signal.SIGINT, interrupt)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
