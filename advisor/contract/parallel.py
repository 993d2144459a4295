"""A plugin's search on all the cores, with its progress shown."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from itertools import count
from threading import Event
from typing import TypeVar

from .command_state import SEARCH_PROGRESS
from .run import blas, cores

Result = TypeVar("Result")


def in_parallel(
    jobs: Sequence[Callable[[Callable[[], None]], Result]], steps: int, *, is_light: bool = False
) -> list[Result]:
    """Each job's result, in order. A job is given a function to call after each of its `steps`.

    That call shows the progress, and ends the job on Ctrl-C. If a step `is_light`, a matter of small arrays, threads
    would only wait for each other, and the jobs are run in turn.
    """
    progress, done, over = SEARCH_PROGRESS.get(), count(1), Event()

    def step_done() -> None:
        if over.is_set():
            raise CancelledError
        if progress:
            progress(next(done), steps * len(jobs))

    if is_light or len(jobs) < 2:
        return [job(step_done) for job in jobs]
    with blas().limit(limits=1), ThreadPoolExecutor(cores()) as threads:
        try:
            return list(threads.map(lambda job: job(step_done), jobs))
        finally:
            over.set()
