"""Reading a CSV of 100 MB, beside the last release. Each reading is a process of its own, on Linux."""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import bayesnc

SHAPES = {"tall": (200_000, 50), "wide": (500, 20_000)}
#: One reading's time varies by a half, so the best of three is not steady.
TURNS = 10


def main() -> None:
    """Seconds and peak memory."""
    from benchmarks.processes import write_csv
    from benchmarks.release import beside_release, python

    def usage(path: Path, key: str, code: Path) -> float:
        return json.loads(python(code, "benchmarks.reading", path))[key]

    for name, shape in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = write_csv(Path(folder), *shape, "%.7g")
            jobs = {key: partial(usage, path, key) for key in ("seconds", "peak MB")}
            beside_release(f"A {name} CSV of {path.stat().st_size / 1e6:.0f} MB", jobs, TURNS)


if __name__ == "__main__":
    if (Path(bayesnc.__file__).parent / "data").is_dir():  # the layout of 59ade13
        from bayesnc.data.design import Selection as Reading
        from bayesnc.data.design import read_design
    else:
        from bayesnc.tables.design import Reading, read_design
    began = time.perf_counter()
    read_design(Path(sys.argv[1]), Reading("y"))
    seconds = time.perf_counter() - began
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    print(json.dumps({"seconds": seconds, "peak MB": int(peak.split()[1]) / 1024}))
