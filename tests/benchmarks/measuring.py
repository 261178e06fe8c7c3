"""Each job runs in a process of its own, and prints its figures as the last line."""

import json
import sys
import time
from contextlib import contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))


def memory_mb(key):
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(key))
    return int(line.split()[1]) / 1024


@contextmanager
def measured():
    """Yields a dictionary that afterwards has the seconds, the process's peak memory, and that less what it held
    before.
    """
    figures, before = {}, memory_mb("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")  # starts the peak afresh
    start = time.perf_counter()
    yield figures
    figures.update(
        seconds=time.perf_counter() - start, peak_mb=memory_mb("VmHWM"), added_mb=memory_mb("VmHWM") - before
    )


def main(jobs):
    name, *arguments = sys.argv[1:]
    print("\n" + json.dumps(jobs[name](*arguments), default=float))
