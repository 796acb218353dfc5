"""Kill the daemon and `rebuild` at random moments, and cut off every output for a month.

python -m benchmarks.crashes    takes about half an hour
"""

import contextlib
import random
import signal
import sqlite3
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from agent.database.connection import Database
from agent.protocols.register_server import RegisterServer, float_words
from agent.simulator.device import SENSORS, configuration
from agent.simulator.plant import SimulatedPlant
from benchmarks.driven import Driven
from tests import daemon, graz, servers, support
from tests.simulated import MAY

KILLS = 1000
REBUILD_EVERY = 8
STEP_S = 300
RECOVERY_S = 30


def recording(days):
    """Registers by time, from a plant whose pump fails every fourth day."""
    plant = SimulatedPlant(MAY)
    registers = {}
    for t in range(MAY, MAY + days * 86400 + 1, STEP_S):
        plant.condition.pump_works = (t - MAY) // 86400 % 4 != 2
        plant.advance(t)
        readings = plant.readings()
        registers[t] = float_words(readings[name] for name in SENSORS)
    return registers


def rebuild(site, kill_after_s):
    """Whether it was killed before it had finished."""
    with site.process("rebuild", "--reason", "Crash test") as process:
        try:
            process.communicate(timeout=kill_after_s)
        except subprocess.TimeoutExpired:
            return True
    assert process.returncode == 0
    return False


def kills(folder):
    registers = recording(60)
    now = [MAY]
    dice = random.Random(1)

    def play(site, kill_after_s=None):
        """From where the store left off. Returns the last sample that the daemon finished."""
        with Database(site.state, "demo") as database:
            done = int((database.get("now") or {}).get("t") or MAY - STEP_S)
        resumed = done
        child = Driven(site)
        if kill_after_s is not None:
            threading.Timer(kill_after_s, child.process.kill).start()
        for now[0] in range(done + STEP_S, max(registers) + 1, STEP_S):
            if not child.sample(now[0]):
                break
            done = now[0]
        with contextlib.suppress(BrokenPipeError):
            child.stop()
        return resumed, done, child.process.returncode

    with (
        RegisterServer("127.0.0.1", 0, lambda: registers[now[0]]) as device,
        servers.Mosquitto(folder) as broker,
        broker.client("+/+/+/interval") as client,
    ):
        text = configuration(device.port, STEP_S)
        calm = support.site_from(text, folder / "calm")
        killed = support.site_from(text + daemon.mqtt(broker.port), folder / "killed")
        play(calm)
        edited = support.Site(folder / "edited.toml", killed.state)
        finished = lost = damaged = count = mixed = in_rebuild = 0
        while count < KILLS:
            resumed, done, code = play(killed, dice.uniform(0, 0.08))
            if resumed < finished:
                lost += 1
            if code == -signal.SIGKILL:
                count += 1
            finished = done
            if count % REBUILD_EVERY == 0 and done > MAY + 86400:
                area = 401 + count
                before = killed.json("days")[:-1]
                edited.config.write_text(text.replace("area_m2 = 400.0", f"area_m2 = {area}"))
                was_killed = rebuild(edited, dice.uniform(0.3, 0.8 + 0.04 * len(before)))
                if was_killed:
                    count += 1
                    in_rebuild += 1
                after = killed.json("days")[:-1]
                mixed += after != before and {day["area_m2"] for day in after} != {area}
                damaged += killed.call("verify").code != 0
            with contextlib.closing(sqlite3.connect(killed.state / "sunwitness.db")) as db:
                damaged += db.execute("PRAGMA integrity_check").fetchone()[0] != "ok"
        killed.ok("rebuild", "--reason", "Back to the true area")
        play(killed)
        starts = {row["start"] for row in killed.json("export", "intervals")}
        support.until(lambda: {p["start"] for p in servers.payloads(client, "/interval")} == starts)
        print(
            f"{count} kills, {in_rebuild} of them of rebuild: {lost} lost a finished sample, "
            f"{damaged} damaged the record, {mixed} left it half rebuilt."
        )
        for name, read in (
            ("intervals", lambda site: site.json("export", "intervals")),
            ("days", lambda site: site.json("days")),
            ("alarms", graz.alarm_history),
        ):
            same = read(killed) == read(calm)
            print(f"{len(read(calm))} {name}, the same as without kills: {same}")
        print(
            f"MQTT: all {len(starts)} intervals arrived, {len(client.received) - len(starts)} twice."
        )


def outage(folder):
    broker = servers.Mosquitto(folder)
    old = servers.InfluxDB(folder)
    new = servers.VictoriaMetrics(folder)
    smtp = servers.Smtp()
    outputs = (
        daemon.mqtt(broker.port)
        + daemon.influx1(old.url)
        + daemon.influx2(new.url)
        + daemon.alerts(smtp.url, "remind_h = 0")
    )
    with daemon.rig(folder / "outage", outputs) as rig:
        site = rig.site
        rig.run(
            30 * 24,
            *(
                (24 * n, lambda n=n: setattr(rig.condition, "pump_works", n % 10 != 5))
                for n in range(30)
            ),
        )
        print(
            "Queued after 30 days:",
            {o["name"]: o["queued"] for o in site.json("status")["outputs"]},
        )
        with broker, old, new, smtp, broker.client("+/+/+/interval") as client:
            old.query("CREATE DATABASE solar")
            rig.run(1, (0.5, lambda: time.sleep(RECOVERY_S)))
            stored = site.json("export", "intervals")
            support.until(lambda: len(client.received) >= len(stored))
            changes = sum(
                1 + bool(alarm["cleared_at"])
                for alarm in site.json("alarms", "--all")
                if alarm["severity"] != "info"
            )
            in_order = servers.payloads(client, "/interval") == stored
            print(f"{len(stored)} intervals stored. MQTT, each once and in order: {in_order}.")
            print("InfluxDB:", len(old.query("SELECT t_in FROM sunwitness_interval")))
            print("VictoriaMetrics:", len(new.values("sunwitness_interval_t_in")))
            print(f"Mails: {len(smtp.mails)} for {changes} alarm changes.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        outage(Path(name))
        kills(Path(name))
