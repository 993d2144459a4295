"""Jobs run in worker processes, so that a long one holds up no other request, and can be stopped."""

import math
import secrets
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import anyio
from anyio import to_process

from ..disk import bundled_files
from ..errors import Problem
from . import limits
from .jobs import DROPPED, Job, Reply, perform, refusal

HasLeft = Callable[[], Awaitable[bool]]
_EVERY, _GRACE = 0.03, 4  # seconds: between looks at a client; and for a job to stop, before its worker is ended


class Workers:
    """Two lanes of worker processes: one for quick jobs, and a narrower one for long jobs."""

    def __init__(self, plugins: str | None) -> None:
        self.plugins, self.is_closing = plugins, False
        self.light_jobs = self.heavy_jobs = 0

    @cached_property
    def _lanes(self) -> dict[bool, anyio.Semaphore]:
        """By whether a job is heavy."""
        return {False: anyio.Semaphore(limits.LIGHT_JOBS), True: anyio.Semaphore(limits.HEAVY_JOBS)}

    async def warm_up(self) -> None:
        """A worker takes a second to start, which no first request should wait for."""
        job = Job("advise", bundled_files.examples()["rcbd"].read_bytes(), format="html")
        async with anyio.create_task_group() as group:
            for _ in range(2):
                group.start_soon(self._until_left, job, _never)

    async def run(self, job: Job, has_left: HasLeft) -> Reply:
        """Do a job in the lane that it needs. `has_left` says whether its client has gone."""
        if self.light_jobs >= limits.LIGHT_JOBS + limits.WAITING:
            return _busy("Too many requests are waiting.")
        self.light_jobs += 1
        try:
            reply = await self._until_left(job, has_left)
        finally:
            self.light_jobs -= 1
        if reply is not None:
            return reply
        with anyio.move_on_after(10 * _EVERY):  # the request that this one replaces may be on its way out
            while self.heavy_jobs >= limits.HEAVY_JOBS:
                await anyio.sleep(_EVERY)
        if self.heavy_jobs >= limits.HEAVY_JOBS:
            return _busy(f"This is a long job, and the limit of {limits.HEAVY_JOBS} at once is reached.")
        self.heavy_jobs += 1
        try:
            return await self._until_left(replace(job, heavy=True), has_left) or DROPPED
        finally:
            self.heavy_jobs -= 1

    async def _until_left(self, job: Job, has_left: HasLeft) -> Reply | None:
        """The page drops a request as soon as a newer one is made. That must free its place."""
        reply: Reply | None = DROPPED
        stop, has_started = Path(tempfile.gettempdir(), f"advisor-stop-{secrets.token_hex(8)}"), False

        async def watch() -> None:
            while not self.is_closing and not await has_left():
                await anyio.sleep(_EVERY)
            if has_started and not self.is_closing:
                with suppress(OSError):
                    stop.touch()
                deadline = anyio.current_time() + _GRACE
                while not self.is_closing and anyio.current_time() < deadline:
                    await anyio.sleep(_EVERY)
            group.cancel_scope.cancel()

        try:
            async with anyio.create_task_group() as group:
                group.start_soon(watch)
                async with self._lanes[job.heavy]:
                    has_started = True
                    reply = await self._in_worker(job, stop)
                group.cancel_scope.cancel()
        finally:
            stop.unlink(missing_ok=True)
        return _busy("The service is stopping.") if self.is_closing and reply is DROPPED else reply

    async def _in_worker(self, job: Job, stop: Path) -> Reply | None:
        try:
            with anyio.fail_after(limits.SECONDS):
                any_number = anyio.CapacityLimiter(math.inf)
                return await to_process.run_sync(perform, job, self.plugins, stop, cancellable=True, limiter=any_number)
        except TimeoutError:
            message = f"This was stopped at the web service's limit of {limits.SECONDS} seconds."
            return refusal(422, Problem(message, "Ask for less, or use the command line."))
        except (anyio.BrokenWorkerProcess, KeyboardInterrupt):  # Ctrl-C reaches a worker that is still starting
            return refusal(500, Problem("The worker ended unexpectedly, perhaps for lack of memory.", "Ask for less."))


async def _never() -> bool:
    return False


def _busy(message: str) -> Reply:
    return refusal(503, Problem(message, "Try again in a few seconds."))
