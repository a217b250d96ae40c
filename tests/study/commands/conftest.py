import shutil
from contextlib import suppress

import psutil
import pytest

from tests.helpers import checkpoints, environment, results, run, spawn, wait_for, write_config

#: The files of that study when nothing stops it. They are computed once.
UNBROKEN = {}


class GatedStudy:
    """A study whose workers wait part of the way through, until the gate is opened."""

    def __init__(self, folder):
        baselines = ["lasso", {"kind": "sklearn", "estimator": "tests.regressors.Gated"}]
        self.config = write_config(folder, replicates=12, baselines=baselines, tuning={"size": 200}, test_size=200)
        self.folder, self.out, self.started = folder, folder / "out", []
        self.children = []
        self.environment = environment(GATE=folder / "gate")

    def start(self, *options, workers=2):
        """Begin afresh. Return the run, once its workers are all waiting and it has stored all that they finished."""
        shutil.rmtree(self.out, ignore_errors=True)
        for path in self.folder.glob("waiting-*"):
            path.unlink()
        (self.folder / "gate").touch()
        process = self.adopt(spawn("run", self.config, "--out", self.out, *options, env=self.environment))
        wait_for(lambda: process.poll() is not None or len(self.waiting()) == workers)
        assert process.poll() is None, process.stderr.read()
        wait_for(lambda: len(checkpoints(self.out)) == 2 * workers)
        self.children = psutil.Process(process.pid).children(recursive=True)
        return process

    def adopt(self, process):
        self.started.append(process)
        return process

    def waiting(self):
        return [int(path.name.removeprefix("waiting-")) for path in self.folder.glob("waiting-*")]

    def open(self):
        (self.folder / "gate").unlink(missing_ok=True)

    def assert_no_process_is_left(self):
        def gone(process):
            with suppress(psutil.NoSuchProcess):
                return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
            return True

        assert self.children
        wait_for(lambda: all(map(gone, self.children)), seconds=30)

    def assert_as_if_unbroken(self):
        if not UNBROKEN:
            run(self.config, self.folder / "unbroken")
            UNBROKEN.update(results(self.folder / "unbroken"))
        assert results(self.out) == UNBROKEN

    def assert_resumes(self, stored):
        assert f"reused {3 * stored} stored fits" in run(self.config, self.out).stderr
        self.assert_as_if_unbroken()

    def close(self):
        for process in self.started:
            with suppress(psutil.NoSuchProcess):
                self.children += psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
            process.kill()
        for child in self.children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        for process in self.started:
            process.communicate()


@pytest.fixture
def gated(tmp_path, no_figures):
    study = GatedStudy(tmp_path)
    yield study
    study.close()
