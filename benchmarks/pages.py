"""Each page and route, and `status`, with ten years stored; and the pages of fifty arrays.

python -m benchmarks.pages [FOLDER]    the records are kept there, and used again
"""

import datetime as dt
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from benchmarks.timing import SUNWITNESS, compile_all
from tests import logs, plants, support

FIRST_DAY = dt.date(2014, 5, 1)
TEN_YEARS = [
    "/", "/?year=2020", "/day/field/2024-04-01", "/alarms", "/alarms?page=3", "/alarms/200", "/journal",
    "/downloads", "/health", "/api/status", "/api/days", "/api/alarms?all", "/api/guarantee",
    "/api/intervals/field/2020-06-01",
]  # fmt: skip
FIFTY_ARRAYS = ["/", "/?year=2014", "/?array=a17", "/day/a17/2015-06-01", "/alarms", "/alarms/1"]


def timed(action):
    """The slowest and the median of seven, the first one cold."""
    seconds = []
    for _ in range(7):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return f"slowest {max(seconds):.3f} s, median {sorted(seconds)[3]:.3f} s"


def replayed(folder, text, days, every):
    """One simulated year, over and over. The pump fails on one day in twenty."""
    site = support.site_from(text, folder)
    year = folder.parent / "year.csv"
    if not year.exists():
        logs.write(
            year, 365, lambda p, day: setattr(p.condition, "pump_works", day % 20 != 7), step_s=300
        )
    if not site.state.exists():
        header, *lines = year.read_text().splitlines(keepends=True)
        start = dt.datetime.combine(FIRST_DAY, dt.time()) - dt.timedelta(hours=2)
        with open(folder / "log.csv", "w") as file:
            file.write(header)
            for n in range(0, days * 288 - 132, every):  # it ends at about noon
                file.write(
                    (start + dt.timedelta(minutes=5 * n)).isoformat() + lines[n % len(lines)][19:]
                )
        site.ok("replay", folder / "log.csv")
    return site


def visit(name, site, paths):
    size = (site.state / "sunwitness.db").stat().st_size >> 20
    print(f"{name}: {len(site.json('alarms', '--all'))} alarms, {size} MiB")
    port = support.free_port()
    with site.process("serve", "--port", str(port)) as process:
        process.stdout.readline()
        for path in paths:
            url = f"http://127.0.0.1:{port}{path}"
            print(" ", path, timed(lambda url=url: urllib.request.urlopen(url).read()))
    line = [SUNWITNESS, "status", "-c", site.config, "--state", site.state]
    print(
        "  sunwitness status", timed(lambda: subprocess.run(line, check=True, capture_output=True))
    )


def main(folder):
    compile_all()
    terms = f"[guarantee]\nstart = {FIRST_DAY}\nshare = 0.95\n"
    one = logs.file_configuration() + "keep_intervals_days = 4000\n" + terms
    visit("One array, ten years", replayed(folder / "one", one, 3650, 1), TEN_YEARS)
    fifty = plants.many_arrays_text() + "interval_s = 3600\n" + terms.replace("2014-05", "2015-01")
    visit(
        "Fifty arrays, 600 days of hours", replayed(folder / "fifty", fifty, 600, 12), FIFTY_ARRAYS
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else name))
