"""The time of a statement with ten years and 30 acts stored, and what settling costs the sampling.

python -m benchmarks.settling [YEARS]

The record is the Graz year, repeated up to last midnight under one contract. To build it quickly,
the first nine years have hourly intervals, and only the last has five-minute ones. The acts are
spread over that last year. Then a real daemon samples a Modbus device while it settles, from an
empty cache.
"""

import datetime as dt
import itertools
import json
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import pandas as pd

from agent.config.plant import load
from agent.daemon import loop
from agent.daemon.clock import WallClock
from agent.protocols.register_server import RegisterServer, float_words
from benchmarks.timing import measure
from tests import graz, support

ACTS = 30
POLL_S = 0.25
WATCHED_S = 60
TABLES = """
[agent]
interval_s = 3600
keep_intervals_days = 4000
poll_s = {poll_s}
[guarantee]
start = {start}
share = 0.91
"""
LIVE_READINGS = {"vf": 0.0, "rd_gti": 0.0}  # The thermometers read `LIVE_K`.
LIVE_K = 290.0


def repeated(first, last, step_s):
    """Graz's rows for those days. Each takes the rows of the same day of the year."""
    table = pd.read_csv(
        support.GRAZ_YEAR, sep=";", index_col=0, usecols=["timestamps_UTC", *graz.COLUMNS]
    )
    table.index = pd.to_datetime(table.index).tz_localize(None)
    table = table.resample(f"{step_s}s").mean()
    times = pd.date_range(first, last, freq=f"{step_s}s", inclusive="left", name="timestamps_UTC")
    into_year = times - times.to_period("Y").to_timestamp()
    return table.reindex(pd.Timestamp("2017") + into_year % pd.Timedelta(days=365)).set_axis(times)


def replay(site, table, *options):
    path = site.config.with_name("log.csv")
    table.to_csv(path)
    site.ok("replay", path, *options)


def act(site, number, day, rows):
    """Five kinds of act take turns. An edit puts one more zero into a figure."""
    reason = ["--reason", f"Act {number}"]
    text = site.config.read_text()
    match number % 5:
        case 0:
            site.ok("note", f"Act {number}", "--from", day, "--to", day, "--exclude")
        case 1:
            week = rows[str(day) : str(day + dt.timedelta(days=6))]
            replay(site, week.assign(vf=week["vf"] * 1.01), "--replace", *reason)
        case 2:
            site.config.write_text(text.replace('"W/m2", scale = 1.0', '"W/m2", scale = 1.00', 1))
            site.ok("rebuild", "--from", day, *reason)
        case 3:
            site.config.write_text(text.replace('"m3/s", scale = 1.0', '"m3/s", scale = 1.00', 1))
            site.ok("rebuild", "--from", day, *reason)
        case 4:
            site.config.write_text(text.replace("share = 0.9", "share = 0.90"))
            site.ok("guarantee", "--adopt", *reason)


def build(folder, years):
    today = dt.date.today()
    last_start = today - dt.timedelta(days=360)
    start = last_start.replace(year=last_start.year - years + 1, day=min(last_start.day, 28))
    text = graz.TEXT + TABLES.format(poll_s=POLL_S, start=start)
    text = text.replace('"W/m2" }', '"W/m2", scale = 1.01 }', 1)
    text = text.replace('"m3/s" }', '"m3/s", scale = 1.01 }', 1)
    site = support.site_from(text, folder)
    fine_from = last_start - dt.timedelta(days=5)
    replay(site, repeated(start, fine_from, step_s=900))
    graz.edit(site, "interval_s = 3600", "interval_s = 300")
    rows = repeated(fine_from, today, step_s=300)
    replay(site, rows)
    for number in range(1, ACTS):  # The new length of an interval was the first act.
        act(site, number, last_start + dt.timedelta(days=11 * number), rows)
    return site


def processor_s():
    """Of the commands that have ended. Unlike the wall time, it holds on a busy machine."""
    times = os.times()
    return times.children_user + times.children_system


def timed_statement(site):
    before_s = processor_s()
    done = measure(
        sys.executable,
        "-m",
        "agent",
        "guarantee",
        "--json",
        "-c",
        site.config,
        "--state",
        site.state,
    )
    if done.code:
        sys.exit(done.output)
    steps = len(json.loads(done.output)["bridge"])
    return (
        f"{done.seconds:.1f} s ({processor_s() - before_s:.1f} s of processor time) and "
        f"{done.mib:.0f} MiB, with {steps} steps in the bridge"
    )


def remove_cache(site):
    for path in site.state.glob("cache.db*"):
        path.unlink()


def go_live(site, port):
    """The same sensors, as registers of a device."""
    text = site.config.read_text()
    for n, column in enumerate(graz.COLUMNS):
        text = text.replace(f'column = "{column}"', f'register = {2 * n}, type = "float32"')
    before, _, rest = text.partition('type = "csv"')
    _, _, after = rest.partition('timezone = "UTC"')
    site.config.write_text(f'{before}type = "modbus-tcp"\nhost = "127.0.0.1"\nport = {port}{after}')


class NotingClock:
    """The daemon's own clock. It notes when each sample is taken."""

    def __init__(self):
        self.taken = []

    def ticks(self, poll_s):
        for tick in WallClock(threading.Event()).ticks(poll_s):
            self.taken.append(tick.steady)
            if tick.steady - self.taken[0] > WATCHED_S:
                return
            yield tick


def worst_lateness_s(site):
    words = float_words(LIVE_READINGS.get(column, LIVE_K) for column in graz.COLUMNS)
    clock = NotingClock()
    with RegisterServer("127.0.0.1", 0, lambda: words) as device:
        go_live(site, device.port)
        loop.run(load(site.config), site.state, clock)
    return max(later - earlier for earlier, later in itertools.pairwise(clock.taken)) - POLL_S


def main(folder, years=10):
    began = time.monotonic()
    site = build(folder, years)
    print(
        f"{years} years and {ACTS} acts were stored in {time.monotonic() - began:.0f} s.",
        flush=True,
    )
    remove_cache(site)
    print(f"A statement, cold: {timed_statement(site)}.")
    print(f"A statement, warm: {timed_statement(site)}.", flush=True)
    remove_cache(site)
    print(f"The latest sample in {WATCHED_S} s was {worst_lateness_s(site):.3f} s late.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), *map(int, sys.argv[1:]))
