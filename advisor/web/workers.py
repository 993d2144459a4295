"""Jobs run in worker processes, so that a long one holds up no other request, and can be stopped."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

import anyio
from anyio import to_process

from .. import bundled_files
from ..errors import Problem
from . import limits
from .jobs import Job, Reply, perform, refusal


class Workers:
    """Two lanes of worker processes: one for quick jobs, and a narrower one for long jobs."""

    def __init__(self, plugins: str | None) -> None:
        self.plugins = plugins
        self.light, self.heavy = anyio.CapacityLimiter(limits.LIGHT_JOBS), anyio.CapacityLimiter(limits.HEAVY_JOBS)
        self.light_jobs = self.heavy_jobs = 0

    async def warm_up(self) -> None:
        """A worker takes a second to start, which no first request should wait for."""
        job = Job("advise", bundled_files.examples()["rcbd"].read_bytes(), format="html")
        async with anyio.create_task_group() as group:
            for _ in range(2):
                group.start_soon(self._in_worker, job, self.light)

    async def run(self, job: Job, has_left: Callable[[], Awaitable[bool]]) -> Reply:
        """Do a job in the lane that it needs. `has_left` says whether its client has gone."""
        if self.light_jobs >= limits.LIGHT_JOBS + limits.WAITING:
            return _busy("Too many requests are waiting.")
        self.light_jobs += 1
        try:
            reply = await self._in_worker(job, self.light)
        finally:
            self.light_jobs -= 1
        if reply is not None:
            return reply
        if self.heavy_jobs >= limits.HEAVY_JOBS:
            return _busy(f"This is a long job, and the limit of {limits.HEAVY_JOBS} at once is reached.")
        self.heavy_jobs += 1
        try:
            return await self._until_left(replace(job, heavy=True), has_left)
        finally:
            self.heavy_jobs -= 1

    async def _until_left(self, job: Job, has_left: Callable[[], Awaitable[bool]]) -> Reply:
        """The page drops a request as soon as a newer one is made. That must free its place."""
        reply = None
        async with anyio.create_task_group() as group:

            async def watch() -> None:
                while not await has_left():
                    await anyio.sleep(0.1)
                group.cancel_scope.cancel()

            group.start_soon(watch)
            reply = await self._in_worker(job, self.heavy)
            group.cancel_scope.cancel()
        return reply or refusal(400, Problem("The request was dropped."))

    async def _in_worker(self, job: Job, lane: anyio.CapacityLimiter) -> Reply | None:
        try:
            with anyio.fail_after(limits.SECONDS):
                return await to_process.run_sync(perform, job, self.plugins, cancellable=True, limiter=lane)
        except TimeoutError:
            message = f"This was stopped at the web service's limit of {limits.SECONDS} seconds."
            return refusal(422, Problem(message, "Ask for less, or use the command line."))
        except anyio.BrokenWorkerProcess:
            return refusal(500, Problem("The worker ended unexpectedly, perhaps for lack of memory.", "Ask for less."))


def _busy(message: str) -> Reply:
    return refusal(503, Problem(message, "Try again in a few seconds."))
