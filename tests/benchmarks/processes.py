"""Timing a whole process. Needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time

ADVISOR = [sys.executable, "-m", "advisor"]
# An installed package has its bytecode, so a checkout may keep its own.
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}


def measure(command, output=subprocess.DEVNULL):
    """Seconds, and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=output, env=ENVIRONMENT)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def printed(command):
    """Seconds, and what the command printed."""
    with tempfile.TemporaryFile("w+") as output:
        seconds, _ = measure(command, output)
        output.seek(0)
        return seconds, output.read()
