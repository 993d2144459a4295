"""The service on loopback, against the command. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench web
"""

import re
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
from processes import ADVISOR, ENVIRONMENT, measure

from advisor.disk import bundled_files

PIGLETS, SOIL = (bundled_files.examples()[name] for name in ("piglets", "soil_paper"))
CLIENTS, EACH = 20, 5


def advise(client, number):
    """Each request has its own sigma, so that no remembered answer could serve."""
    spec = PIGLETS.read_text("utf-8").replace("sigma: 2.99", f"sigma: {2.99 + number / 1000}")
    start = time.perf_counter()
    status = client.post("advise", content=spec).status_code
    return time.perf_counter() - start, status


def warm_ratio(client):
    rounds = []
    for number in range(12):
        requests, statuses = zip(*(advise(client, 5 * number + step) for step in range(5)), strict=True)
        if set(statuses) != {200}:
            sys.exit(f"Requests failed: {statuses}")
        rounds.append((statistics.median(requests), measure([*ADVISOR, "advise", PIGLETS, "--format", "json"])[0]))
    request, command = (statistics.median(times) for times in zip(*rounds[1:], strict=True))
    print(f"a warm request {1000 * request:.0f} ms; the command {1000 * command:.0f} ms")
    return statistics.median(request / command for request, command in rounds[1:])


def under_load(client):
    """The failures, and whether the simulation was still running when the last client was served."""
    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        simulation = pool.submit(client.post, "simulate?runs=12000", content=SOIL.read_bytes())
        time.sleep(1)
        replies = list(pool.map(lambda number: advise(client, number), range(CLIENTS * EACH)))
        overlapped = not simulation.done()
        statuses = [*(status for _, status in replies), simulation.result().status_code]
    print(f"under load, the median wait is {statistics.median(seconds for seconds, _ in replies):.1f} s")
    return sum(status != 200 for status in statuses), overlapped


def main():
    with subprocess.Popen(
        [*ADVISOR, "serve", "--port", "0"], stderr=subprocess.PIPE, text=True, env=ENVIRONMENT
    ) as server:
        try:
            address = re.search(r"http\S+", server.stderr.readline())[0]
            with httpx.Client(base_url=f"{address}/api/v1", timeout=150, trust_env=False) as client:
                ratio, (failures, overlapped) = warm_ratio(client), under_load(client)
        finally:
            server.terminate()
    targets = {
        f"a warm request takes {ratio:.3f} x the command; target 0.1": ratio <= 0.1,
        f"{CLIENTS} clients during a simulation had {failures} errors; target 0": not failures and overlapped,
    }
    for text, met in targets.items():
        print(f"{text}: {'met' if met else 'MISSED'}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
