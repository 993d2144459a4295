import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_user_settings(monkeypatch):
    for name in ["ADVISOR_PLUGINS", "ADVISOR_DEBUG"]:
        monkeypatch.delenv(name, raising=False)
