"""The daemon as a process, against a Modbus device on loopback."""

import json
import signal

import pytest

from agent.simulator.device import Device, configuration
from agent.simulator.plant import SimulatedPlant
from tests import support
from tests.support import until


@pytest.fixture
def live(tmp_path):
    simulated = SimulatedPlant(support.MIDSUMMER)
    with Device(simulated) as device:
        device.advance(support.MIDSUMMER + 11 * 3600)
        yield support.site_from(configuration(device.port, 0.2) + "interval_s = 5\n", tmp_path)


def test_run_reads_survives_kill_and_stops_cleanly(live):
    with live.process("run") as daemon:
        stored = until(lambda: live.json("export", "intervals"))
        flow = next(s for s in live.json("status")["sensors"] if s["sensor"] == "flow")
        assert (flow["value"], flow["quality"]) == (pytest.approx(6, rel=0.05), "ok")
        second = live.call("replay", support.GRAZ_TWO_DAYS)
        assert (second.code, "already writing" in second.err) == (1, True)
        daemon.kill()
    with live.process("run") as daemon:
        until(lambda: len(live.json("export", "intervals")) > len(stored))
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(10) == 0
    assert live.json("export", "intervals")[: len(stored)] == stored
    assert live.json("days")[-1]["verdict"] == "open"
    assert live.json("alarms", "--all") == []


def test_run_on_a_file_source_points_to_replay(tmp_path):
    result = support.Site(support.GRAZ, tmp_path).call("run")
    assert (result.code, "replay" in result.err) == (2, True)


def test_demo_names_the_pump_failure():
    found = json.loads(support.cli("demo", "--json").out)
    assert [a["kind"] for a in found["alarms"] if a["severity"] == "alarm"] == ["no_flow"]
    assert [d["date"][-2:] for d in found["days"] if d["verdict"] == "low"] == ["15", "16", "17"]
