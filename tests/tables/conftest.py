import pytest

from bayesnc.tables.formats.libraries import read_by_library


@pytest.fixture(autouse=True)
def quick_tests_read_in_this_process(request, monkeypatch):
    """A workbook or an SPSS file is read in a process of its own, lest damage crash it. The slow tests try that."""

    def here(path, what, read, *arguments):
        with read_by_library(path, what):
            return read(path, *arguments)

    if not request.node.get_closest_marker("slow"):
        for module in ("labelled", "workbook"):
            monkeypatch.setattr(f"bayesnc.tables.formats.{module}.in_own_process", here)
