import pytest

from bayesnc.study.loading import load_study
from bayesnc.study.runner.execution import Resources, run_study
from tests.helpers import SMALL, write_config


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Write some files, and run a study of those entries with no report. Each fit's row, and how many were reused."""
    monkeypatch.chdir(tmp_path)

    def run(*entries, files=(), out="out", folder=tmp_path, **changes):
        for name, text in dict(files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        config = write_config(folder, baselines=list(entries), penalties=[], algorithms=[], **SMALL | changes)
        return run_study(load_study(config, import_code=True), tmp_path / out, None, Resources(1), None)

    return run
