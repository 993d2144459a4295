"""Running a simulation in batches, so that only the seed decides the result."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from itertools import islice, takewhile
from threading import Event
from typing import Any, TypeVar

import numpy as np

from ..text.nouns import plural

Result = TypeVar("Result")
Draw = Callable[[np.random.Generator, int], Result]  # a generator and a count of runs, to their result
Progress = Callable[[int, int], None]  # the runs done, and those in all
_MOST_WAITING = 512  # chunks handed to someone else's executor, whose size we do not know


@dataclass(frozen=True, kw_only=True)
class Run:
    """What a simulation is asked for: the spec's goal and sigma, and how to do the work."""

    runs: int
    seed: int
    alpha: float
    power: float
    sigma: float | None
    treatment_means: tuple[float, ...] | None  # for a goal's difference: the first two that far apart, the rest midway
    unit_name: str = "plot"  # the spec's own nouns, for the report
    treatment_name: str = "treatment"
    response_unit: str | None = None
    executor: Executor | None = None
    workers: int | None = None
    chunk_size: int | None = None
    progress: Progress | None = None

    @property
    def unit_plural(self) -> str:
        """What the spec calls its units."""
        return plural(self.unit_name)

    @property
    def treatment_plural(self) -> str:
        """What the spec calls its treatments."""
        return plural(self.treatment_name)

    def in_units(self, figure: str) -> str:
        """A figure with the response's unit, if the spec gives one."""
        return f"{figure} {self.response_unit}" if self.response_unit else figure

    def batches(self, jobs: Mapping[int, tuple[Draw[Result], int]]) -> Iterator[tuple[int, Result]]:
        """Do `runs` runs of each job, and yield its key with each batch's result, in order.

        A job is a picklable function of a generator and a count of runs, and the count to give it at a time. Each
        batch's generator depends only on the seed, the job's key and the batch's place.
        """
        workers, done = self.workers or cores(), 0
        with ExitStack() as stack:
            stack.enter_context(blas().limit(limits=1))
            executor = self.executor or stack.enter_context(ThreadPoolExecutor(workers))
            waiting: deque[tuple[int, int, Future[list[Result]]]] = deque()
            stack.callback(lambda: [future.cancel() for *_, future in waiting])
            # Our own threads are waited for, so they must give up a long chunk when Ctrl-C is pressed.
            if over := None if self.executor else Event():
                stack.callback(over.set)
            chunks = self._chunks(jobs)
            while True:
                for key, batches in islice(chunks, (_MOST_WAITING if self.executor else 4 * workers) - len(waiting)):
                    future = executor.submit(_run_chunk, jobs[key][0], self.seed, key, batches, over)
                    waiting.append((key, sum(count for _, count in batches), future))
                if not waiting:
                    return
                key, count, future = waiting.popleft()
                yield from ((key, result) for result in future.result())
                done += count
                if self.progress:
                    self.progress(done, self.runs * len(jobs))

    def _chunks(self, jobs: Mapping[int, tuple[object, int]]) -> Iterator[tuple[int, list[tuple[int, int]]]]:
        for key, (_, size) in jobs.items():
            step = size * min(-(-(self.chunk_size or 1) // size), 200)
            for first in range(0, self.runs, step):
                starts = range(first, min(first + step, self.runs), size)
                yield key, [(start, min(size, self.runs - start)) for start in starts]


def _run_chunk(
    function: Draw[Result], seed: int, key: int, batches: Sequence[tuple[int, int]], over: Event | None
) -> list[Result]:
    wanted = takewhile(lambda _: not (over and over.is_set()), batches)
    # BLAS's own threads would fight the workers for cores, and their number can change a result's last digit.
    with blas().limit(limits=1):
        return [function(np.random.default_rng([seed, key, start]), count) for start, count in wanted]


@cache
def blas() -> Any:
    """What limits the threads of the BLAS."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
