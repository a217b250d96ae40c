import gc
import os
import runpy
import shutil
import signal

import pytest
from hypothesis import HealthCheck, settings

from bayesnc.study.usercode.entry import close_sessions
from tests.helpers import IS_WINE, ROOT, environment, r_has

# A shell starts a background job with Ctrl-C ignored, and the runs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(20_000)  # as the command line does
if IS_WINE:
    runpy.run_path(ROOT / "tests/wine/sitecustomize.py")
    os.environ.update(environment())

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    """Skip a test that `needs` what is not installed."""
    for mark in item.iter_markers("slow"):
        for kind, is_installed in (("programs", shutil.which), ("r_packages", r_has)):
            for name in mark.kwargs.get(kind, ()):
                if not is_installed(name):
                    pytest.skip(f"needs {name}")


@pytest.fixture(autouse=True)
def figures_are_built_but_not_painted(request, monkeypatch):
    """Our code for each figure runs. Matplotlib's painting takes most of the time, and only `painted` tests need it."""

    def render(plot, *formats):
        assert plot.draw().axes
        return [b"not painted"] * len(formats)

    if not request.node.get_closest_marker("painted"):
        monkeypatch.setattr("bayesnc.support.report.pages.Plot.render", render)


@pytest.fixture
def no_figures(request, monkeypatch):
    """For tests that run many studies, and are about something else."""
    if not request.node.get_closest_marker("painted"):
        monkeypatch.setattr("bayesnc.study.report.writer._plots", lambda analysis: [])


@pytest.fixture(autouse=True)
def no_process_is_left():
    yield
    close_sessions()
