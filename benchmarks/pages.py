"""Each page and route, and `status`, with ten years stored.

python -m benchmarks.pages
"""

import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from tests import logs, servers, support

PATHS = [
    "/", "/?year=2030", "/day/field/2035-04-01", "/alarms", "/health", "/api/status", "/api/days",
    "/api/alarms?all", "/api/guarantee", "/api/intervals/field/2030-06-01",
]  # fmt: skip


def timed(action):
    """The slowest and the median of seven, the first one cold."""
    seconds = []
    for _ in range(7):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return f"slowest {max(seconds):.3f} s, median {sorted(seconds)[3]:.3f} s"


def main(folder):
    extra = "keep_intervals_days = 4000\n[guarantee]\nstart = 2025-05-01\nshare = 0.95\n"
    site = logs.replayed(
        folder,
        extra,
        3650,
        lambda p, day: setattr(p.condition, "pump_works", day % 20 != 7),
        step_s=300,
    )
    size = (site.state / "sunwitness.db").stat().st_size >> 20
    print(f"{len(site.json('days'))} days, {len(site.json('alarms', '--all'))} alarms, {size} MiB")
    port = support.free_port()
    with site.process("serve", "--port", str(port)):
        support.until(lambda: servers.listening(port))
        for path in PATHS:
            print(
                path,
                timed(
                    lambda path=path: urllib.request.urlopen(
                        f"http://127.0.0.1:{port}{path}"
                    ).read()
                ),
            )
    line = [
        Path(sys.executable).with_name("sunwitness"),
        "status",
        "-c",
        site.config,
        "--state",
        site.state,
    ]
    print("sunwitness status", timed(lambda: subprocess.run(line, check=True, capture_output=True)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
