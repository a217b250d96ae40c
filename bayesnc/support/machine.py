"""How much memory this process may use."""

from contextlib import suppress
from pathlib import Path

import psutil


def machine_bytes(root: Path = Path("/")) -> float:
    """The machine's memory; or the lowest limit on this process's control group or one above it, in v1 or v2."""
    groups = [("", "/"), ("memory", "/")]
    with suppress(OSError, ValueError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
        groups += [(controllers, group) for _, controllers, group in (line.split(":", 2) for line in lines)]
    limits = [float(psutil.virtual_memory().total)]
    for controllers, group in groups:
        if not controllers or "memory" in controllers.split(","):
            own = Path(group.lstrip("/"))
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for level in (own, *own.parents):
                with suppress(OSError, ValueError):
                    limits.append(float((root / "sys/fs/cgroup" / controllers / level / name).read_text()))
    return min(limits)


def gigabytes(size: float) -> str:
    """A size for a message."""
    return f"{size / 1e9:,.1f} GB"
