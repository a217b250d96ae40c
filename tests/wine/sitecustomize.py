"""Make up for two things in which Wine is unlike Windows. Under Wine, every process of the tests starts with this."""

import _winapi
import sys
import time

# Wine 8 lacks this call, and stops the process. Without it, shutil copies a file by reading it.
vars(_winapi).pop("CopyFile2", None)

# Windows' clock ticks 64 times a second, and Dask waits as it starts for five equal readings. Wine's is finer.
if sys.version_info < (3, 13):
    time.time = lambda: time.time_ns() * 64 // 10**9 / 64
