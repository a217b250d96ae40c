import signal

import pytest
from hypothesis import HealthCheck, settings

from bayesnc.usercode.entry import close_sessions

# A shell starts a background job with Ctrl-C ignored, and the runs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a tiny run's time, so tests that are about something else skip it."""
    monkeypatch.setattr("bayesnc.report.studies.writer._plots", lambda analysis: [])


@pytest.fixture(autouse=True)
def no_process_is_left():
    yield
    close_sessions()
