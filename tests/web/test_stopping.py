"""Jobs that nobody waits for any more."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import anyio
import httpx
import pytest

from advisor.web import limits
from advisor.web.jobs import Job
from advisor.web.workers import Workers

# Its design never comes, and is not known to be a long job. Its format gives the worker's process.
ENDLESS = """
import os, pathlib, advisor

class Endless(advisor.DesignSpec):
    def build(self):
        pathlib.Path(__file__).with_name(f"started {os.getpid()}").touch()
        while True:
            pass

@advisor.hookimpl
def advisor_design_types():
    return {"endless": Endless}

@advisor.hookimpl
def advisor_report_formats():
    return {"process": advisor.ReportFormat(lambda *_: f"started {os.getpid()}")}
"""
SPEC, SMALL = b"design: {type: endless}", b"design: {type: rcbd, treatments: 2, blocks: 2}"


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    (tmp_path / "plugins.yaml").write_text("plugins: {endless: {module: endless.py}}")
    return tmp_path / "plugins.yaml"


def test_a_job_ends_when_its_client_leaves_and_its_worker_goes_on(plugins, monkeypatch):
    monkeypatch.setattr(limits, "LIGHT_JOBS", 1)

    async def once_started():
        return any(plugins.parent.glob("started *"))

    async def never():
        return False

    async def run():
        workers = Workers(str(plugins))
        dropped = await workers.run(Job("advise", SPEC), once_started)
        return dropped, await workers.run(Job("advise", SMALL, format="process"), never)

    dropped, answered = anyio.run(run)
    assert (dropped.status, answered.status) == (400, 200)
    assert [path.name for path in plugins.parent.glob("started *")] == [answered.body.decode()]


@contextmanager
def endless_job(plugins):
    """A server, the connection that waits for its job, and the process that works on that."""
    command = [sys.executable, "-m", "advisor", "serve", "--port", "0", "--plugins", plugins]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as server:
        port = int(re.search(r"127\.0\.0\.1:(\d+)", server.stderr.readline())[1])
        with socket.create_connection(("127.0.0.1", port)) as waiting:
            head = f"POST /api/v1/advise HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(SPEC)}\r\n\r\n"
            waiting.sendall(head.encode() + SPEC)
            while not (started := [*plugins.parent.glob("started *")]):
                httpx.get(f"http://127.0.0.1:{port}/health", timeout=60, trust_env=False)
            yield server, waiting, int(started[0].name.split()[1])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.slow
def test_ctrl_c_with_a_job_running(plugins):
    with endless_job(plugins) as (server, waiting, _):
        os.killpg(server.pid, signal.SIGINT)  # as a terminal does: to the workers too
        assert b" 503 " in waiting.recv(100)
        waiting.close()
        assert server.communicate(timeout=60)[1] == ""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.slow
def test_every_worker_ends_when_the_server_is_killed(plugins):
    with endless_job(plugins) as (server, _, worker):
        server.kill()
        server.wait()
        for _ in range(300):
            state = subprocess.run(["ps", "-o", "state=", "-p", str(worker)], capture_output=True, text=True).stdout
            if state.strip() in ("", "Z"):
                return
            time.sleep(0.1)
        os.kill(worker, signal.SIGKILL)
        pytest.fail("The worker went on with its job.")
