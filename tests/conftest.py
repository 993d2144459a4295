import gc
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from advisor import cli
from depth import DEPTH

settings.register_profile(
    "seeded", max_examples=40 * DEPTH, derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # The modules are no garbage, and the simulations make many small objects.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _no_user_settings(monkeypatch):
    for name in ["ADVISOR_PLUGINS", "ADVISOR_DEBUG"]:
        monkeypatch.delenv(name, raising=False)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["advisor", *map(str, words)])
        with pytest.raises(SystemExit) as caught:
            cli.main()
        return Outcome(caught.value.code, *capsys.readouterr())

    return command
