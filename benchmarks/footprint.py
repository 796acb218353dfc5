"""The daemon's memory, processor time and writes.

python -m benchmarks.footprint writes|memory|processor
"""

import contextlib
import os
import random
import re
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from benchmarks.driven import Driven, proc
from benchmarks.timing import compile_all
from tests import daemon, servers, support

REAL_TIME_S = 60
WRITING_DAYS = 4
LONG_STEP_S = 1800


def arrays(count):
    """They read the same registers, but each with scales of its own, so that none packs as a copy."""

    def another(own, n):
        dice = random.Random(n)
        own = re.sub("unit =", lambda _: f"scale = {dice.uniform(0.995, 1.005)}, unit =", own)
        return own.replace("arrays.field", f"arrays.field{n}")

    def repeat(text):
        own = text[text.index("[arrays.field]") : text.index("[sources")]
        return text.replace(
            "[sources", "".join(another(own, n) for n in range(1, count)) + "[sources"
        )

    return repeat


def run(rig, days, step_s, pause_s=0.0, page=None):
    """After each day: the peak memory and all that was written, in MiB."""
    child = Driven(rig.site)
    start = rig.device.plant.t
    found = []
    for t in range(0, days * 86400 + 1, step_s):
        rig.condition.pump_works = t // 86400 % 20 != 3
        rig.device.advance(start + t)
        assert child.sample(start + t)
        time.sleep(pause_s)
        if t % 86400 == 0 and t:
            if page:
                for path in ("", "api/status", "api/days"):
                    urllib.request.urlopen(page + path).read()
            peak = proc(child.process, "status", "VmHWM")
            written = proc(child.process, "io", "wchar")
            found.append((peak / 2**10, written / 2**20))
    child.stop()
    return found


def writes(name, rig, count):
    """The pause lets the outputs deliver between two intervals, as they would in five minutes."""
    (_, first), *_, (peak, last) = run(rig, WRITING_DAYS, 300, 0.03 + 0.002 * count)
    size = (rig.site.state / "sunwitness.db").stat().st_size / WRITING_DAYS / 1024
    print(
        f"{name}: a day writes {(last - first) / (WRITING_DAYS - 1):.1f} MiB and keeps {size:.0f} KiB, "
        f"in {peak:.1f} MiB."
    )


def memory(name, rig, page):
    found = run(rig, 3 * 365, LONG_STEP_S, page=page)
    peaks = ", ".join(f"{found[day - 1][0]:.1f}" for day in (30, 365, 730, 1095))
    print(f"{name}: peak memory after a month and after each of three years: {peaks} MiB.")


def real_time(name, rig):
    def cpu_s():
        fields = Path(f"/proc/{process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    with rig.site.process("run") as process:
        time.sleep(15)
        before = cpu_s()
        time.sleep(REAL_TIME_S)
        print(
            f"{name}, polling every 10 s: {(cpu_s() - before) / REAL_TIME_S:.2%} of a core.",
            flush=True,
        )


def main(folder, what):
    compile_all()
    with contextlib.ExitStack() as stack:
        broker, old, new, smtp, hook = map(
            stack.enter_context,
            [
                servers.Mosquitto(folder),
                servers.InfluxDB(folder),
                servers.VictoriaMetrics(folder),
                servers.Smtp(),
                servers.web_hook(),
            ],
        )
        old.query("CREATE DATABASE solar")
        port = support.free_port()
        lean = daemon.mqtt(broker.port) + f"[web]\nport = {port}\n"
        full = (
            lean
            + daemon.influx1(old.url)
            + daemon.influx2(new.url)
            + daemon.alerts(smtp.url, 'digest = "daily"')
        )
        full += f'[outputs.scada]\ntype = "modbus-server"\nport = {support.free_port()}\n'
        full += f'[outputs.beat]\ntype = "heartbeat"\nurl = "{hook.url}"\n'
        full += "[guarantee]\nstart = 2025-05-01\nshare = 0.95\n"
        full += "[commissioning]\nfrom = 2025-05-06\nto = 2025-05-22\n"
        cases = [
            ("Modbus and MQTT", lean, 1),
            ("Everything on", full, 1),
            ("50 arrays, Modbus and MQTT", lean, 50),
        ]
        for n, (name, outputs, count) in enumerate(cases):
            place = folder / str(n)
            more = arrays(count)
            if what == "writes":
                with daemon.rig(place, outputs, edit=more) as rig:
                    rig.device.plant.weather.cloud_cover = None
                    writes(name, rig, count)
            elif what == "processor":
                with daemon.rig(place, outputs.split("[commissioning")[0], 10, more) as rig:
                    real_time(name, rig)
            elif count == 1:
                with daemon.rig(
                    place, f"interval_s = {LONG_STEP_S}\n{outputs}", LONG_STEP_S
                ) as rig:
                    rig.device.plant.weather.cloud_cover = None
                    memory(name, rig, outputs is full and f"http://127.0.0.1:{port}/")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), sys.argv[1])
