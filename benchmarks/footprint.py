"""The daemon's memory, processor time and writes.

python -m benchmarks.footprint [DAYS]    default: a simulated year
"""

import contextlib
import os
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from benchmarks.driven import Driven, proc
from tests import daemon, servers, support

REAL_TIME_S = 120


def arrays(count):
    def repeat(text):
        own = text[text.index("[arrays.field]") : text.index("[sources")]
        more = "".join(own.replace("arrays.field", f"arrays.field{n}") for n in range(1, count))
        return text.replace("[sources", more + "[sources")

    return repeat


def fast(name, rig, days, page):
    child, start, peaks = Driven(rig.site), rig.device.plant.t, []
    for n in range(days * 288 + 1):
        rig.condition.pump_works = n // 288 % 20 != 3
        rig.device.advance(start + 300 * n)
        assert child.sample(start + 300 * n)
        if n % 288 == 0 and n:
            for path in ("", "api/status", "api/days") if page else ():
                urllib.request.urlopen(page + path).read()
            peaks.append(proc(child.process, "status", "VmHWM") / 1024)
    written = proc(child.process, "io", "wchar") / days / 2**20
    child.stop()
    size = (rig.site.state / "sunwitness.db").stat().st_size / days / 1024
    print(
        f"{name}, {days} days: peak {peaks[len(peaks) // 10]:.1f} MiB after a tenth, "
        f"{peaks[len(peaks) // 2]:.1f} halfway, {peaks[-1]:.1f} at the end. "
        f"A day writes {written:.1f} MiB and keeps {size:.0f} KiB.",
        flush=True,
    )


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


def main(folder, days):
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
            with daemon.rig(folder / f"fast{n}", outputs, edit=arrays(count)) as rig:
                rig.device.plant.weather.cloud_cover = None
                fast(
                    name,
                    rig,
                    days if count == 1 else min(days, 7),
                    outputs is full and f"http://127.0.0.1:{port}/",
                )
            with daemon.rig(
                folder / f"real{n}", outputs.split("[commissioning")[0], 10, arrays(count)
            ) as rig:
                real_time(name, rig)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), int(sys.argv[1]) if sys.argv[1:] else 365)
