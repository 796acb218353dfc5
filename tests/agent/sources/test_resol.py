"""VBus and RESOL's loggers, against what the library resol-vbus sends and writes."""

import io
import json
import os
import random
import urllib.parse
from math import isnan

import pytest

from agent.protocols import vbus
from tests import board, servers, support
from tests.live import HEAD, beside_modbus, probed, reading, site_with
from tests.support import until

VALUES = {
    "Temperature sensor 1": 171.9,
    "Temperature sensor 2": -15.5,
    "Flow rate sensor 13": 70000,
}
SENSORS = {
    "t_out": 'byte = 0, scale = 0.1, unit = "degC"',
    "t_ambient": 'byte = 2, scale = 0.1, unit = "degC"',
    "flow": 'byte = 40, type = "int32", scale = 0.1, unit = "l/h"',
}
RECORDED = SENSORS | {
    "t_in": 'byte = 4, scale = 0.1, unit = "degC"',
    "irradiance": 'byte = 30, unit = "W/m2"',
}
EXPECTED = pytest.approx([171.9, -15.5, 7])
NAMES = {
    "irradiance": "Irradiation sensor 16", "flow": "Flow rate sensor 13", "t_out": "Temperature sensor 1",
    "t_ambient": "Temperature sensor 2", "t_in": "Temperature sensor 3",
}  # fmt: skip


def entries(sensors):
    return {name: f'source = "v", sender = 0x7E11, {entry}' for name, entry in sensors.items()}


@pytest.fixture(scope="module")
def rows():
    """Graz, two days at five minutes, in the steps that the controller has."""
    names = ["irradiance", "flow", "t_in", "t_out", "t_ambient"]
    found = [(t, dict(zip(names, v))) for t, *v in board.graz_rows(support.GRAZ_TWO_DAYS)[::5]]
    return [
        (t, {n: round(x, 0 if n == "irradiance" else 1) for n, x in row.items()})
        for t, row in found
    ]


@pytest.fixture(scope="module")
def adapter(tmp_path_factory, rows):
    folder = tmp_path_factory.mktemp("vbus")
    raw = [
        (1000 * t, {NAMES[n]: round(x * 10_000) if n == "flow" else x for n, x in row.items()})
        for t, row in rows
    ]
    (folder / "rows.json").write_text(json.dumps(raw))
    settings = {"values": VALUES, "rows": str(folder / "rows.json")}
    with servers.NodeServer("vbus.js", "resol-vbus", folder, **settings) as server:
        yield server


def lan(adapter, password="s3cret-word"):
    return (
        f'type = "vbus-tcp", host = "127.0.0.1", port = {adapter.port}, password = "{password}", '
        "channel = 1, max_age_s = 1"
    )


def test_the_lan_adapter_through_a_stall_and_a_restart(adapter, tmp_path):
    def values():
        return [read()[sensor] for sensor in SENSORS]

    with beside_modbus(tmp_path, {"v": lan(adapter)}, **entries(SENSORS)) as site:
        assert [probed(site)[sensor]["value"] for sensor in SENSORS] == EXPECTED
        with reading(site) as read:
            until(lambda: values() == EXPECTED)
            with adapter.stalled():
                until(lambda: isnan(read()["t_out"]) and "no packet has come" in read.problems())
                assert read()["t_in"] == 40
            until(lambda: values() == EXPECTED)
            adapter.stop()
            until(lambda: isnan(read()["t_out"]))
            adapter.start()
            until(lambda: values() == EXPECTED and not read.problems())


def test_a_wrong_password_and_browsing_before_any_sensor_is_set(adapter, tmp_path, monkeypatch):
    with beside_modbus(tmp_path, {"v": lan(adapter, "wrong-word")}, **entries(SENSORS)) as site:
        said = site.ok("probe", "--wait", 0.5)
    assert ("refused PASS" in said, "wrong-word" in said) == (True, False)
    monkeypatch.setattr("agent.sources.vbus.BROWSE_S", 0.1)
    site = support.site_from(HEAD + f"[sources]\nv = {{ {lan(adapter)} }}", tmp_path)
    first = site.json("probe", "--browse")[0]
    assert (first["setting"], first["value"]) == ("sender = 0x7E11, byte = 0", 1719)


def test_a_serial_adapter_is_only_listened_to(adapter, tmp_path):
    wire = (adapter.folder / "wire.bin").read_bytes()
    with (
        servers.SerialPair(tmp_path) as pair,
        beside_modbus(
            tmp_path, {"v": f'type = "vbus", device = "{pair.ours}"'}, **entries(SENSORS)
        ) as site,
        reading(site) as read,
        open(os.open(pair.theirs, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK), "r+b", 0) as line,
    ):
        until(lambda: line.write(wire[7:] + wire) and [read()[s] for s in SENSORS] == EXPECTED)
        assert not line.read(10)


def test_noise_on_the_wire_never_makes_a_wrong_packet(adapter):
    wire = (adapter.folder / "wire.bin").read_bytes()
    rng = random.Random(1)
    heard = 0
    (sound,) = vbus.Listener().feed(wire)
    listener = vbus.Listener()
    for _ in range(3000):
        data = bytearray(rng.randbytes(rng.randrange(9)) + wire)
        at = rng.randrange(1, len(wire))
        if rng.random() < 0.7:
            data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        packets = listener.feed(bytes(data[:at])) + listener.feed(bytes(data[at:]))
        assert set(packets) <= {sound}
        heard += len(packets)
    assert 800 < heard < 1600


def recording_site(folder, more=", channel = 1"):
    site = site_with(
        folder, {"v": f'type = "vbus", device = "/dev/null"{more}'}, **entries(RECORDED)
    )
    site.config.write_text(
        site.config.read_text()
        .replace("interval_s = 5", "interval_s = 300")
        .replace("area_m2 = 100", "area_m2 = 516")
    )
    return site


def test_a_recording_gives_the_days_of_the_same_readings_in_a_csv_file(adapter, rows, tmp_path):
    lines = [",".join(map(str, [t, *row.values()])) for t, row in rows]
    (tmp_path / "log.csv").write_text("\n".join([",".join(["time", *rows[0][1]]), *lines]))
    units = {"irradiance": "W/m2", "flow": "m3/h"}
    columns = {n: f'source = "f", column = "{n}", unit = "{units.get(n, "degC")}"' for n in NAMES}
    plain = site_with(tmp_path / "csv", {"f": 'type = "csv"'}, **columns)
    plain.config.write_text(
        plain.config.read_text()
        .replace("interval_s = 5", "interval_s = 300")
        .replace("area_m2 = 100", "area_m2 = 516")
    )
    plain.ok("replay", tmp_path / "log.csv")
    site = recording_site(tmp_path)
    data = (adapter.folder / "day.vbus").read_bytes()
    size = len(data) // len(rows)
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/b.vbus").write_bytes(data[: 20 * size + 50] + data[20 * size : 300 * size])
    (tmp_path / "logs/a.vbus").write_bytes(data[300 * size :])
    assert "of damaged data (byte" in site.call("replay", tmp_path / "logs").err
    ours, theirs = ([day["measured_kwh_m2"] for day in each.json("days")] for each in (site, plain))
    assert (ours, max(filter(None, ours)) > 3) == (pytest.approx(theirs), True)
    assert (
        "Set channel"
        in recording_site(tmp_path / "b", "").call("check", adapter.folder / "day.vbus").err
    )
    assert "needs a source of type" in plain.call("replay", adapter.folder / "day.vbus").err
    site.config.write_text(site.config.read_text().replace("0x7E11", "0x7E12"))
    assert "senders are: 0x7E11" in site.call("check", adapter.folder / "day.vbus").err


def test_spoiled_recordings_are_read_without_a_crash(adapter):
    sound = (adapter.folder / "day.vbus").read_bytes()[:2000]
    rng = random.Random(2)
    damage = []
    for _ in range(2000):
        data = bytearray(sound)
        for _ in range(rng.randrange(1, 5)):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(40)] = rng.choice(
                [b"\xa5\x66\x0e\0\x0e\0", rng.randbytes(3), b""]
            )
        assert len(list(vbus.recorded(io.BytesIO(data), damage.append))) <= 7
    assert len(damage) > 2000


@pytest.mark.parametrize("preset", ["resol-dl", "resol-km"])
def test_a_loggers_json_until_its_controller_falls_silent(preset, adapter, tmp_path):
    document = json.loads((adapter.folder / "live.json").read_text())
    sessions = []

    def answer(path, _headers, body):
        if preset == "resol-dl":
            login = urllib.parse.parse_qs(path.removeprefix("/dlx/download/live?"))
            return (
                (200, json.dumps(document).encode())
                if login["sessionAuthPassword"] == ["a&b c"]
                else (401, b"")
            )
        (call,) = json.loads(body)
        if call["method"] == "login":
            sessions.append(f"{len(logger.requests)}")
            reply = {"result": {"authId": sessions[-1]}}
        else:
            known = call["params"]["authId"] in sessions
            reply = {"result": document} if known else {"error": {"message": "Invalid authId"}}
        return 200, json.dumps([reply]).encode()

    fields = {"t_out": "000_2_0", "t_ambient": "002_2_0", "flow": "040_4_0"}
    sensors = {s: f'source = "l", field = "00_0010_7E11_0100_{f}"' for s, f in fields.items()}
    sensors["flow"] += ", scale = 0.1"
    with servers.web_hook() as logger:
        logger.answer = answer
        table = f'type = "http", preset = "{preset}", url = "{logger.url}"'
        table += ', username = "admin", password = "a&b c"'
        with beside_modbus(tmp_path, {"l": table}, **sensors) as site, reading(site) as read:
            until(lambda: [read(1000)[sensor] for sensor in SENSORS] == EXPECTED)
            sessions.clear()
            until(lambda: isnan(read(1200)["t_out"]) and "200 s old" in read.problems())
            document["headersets"][0]["packets"][0]["timestamp"] += 60
            until(lambda: read(1230)["t_out"] == 171.9)
            assert "Temperature sensor 1" in site.ok("probe", "--browse")
