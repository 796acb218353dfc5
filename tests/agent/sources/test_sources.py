"""Field devices, with the failures that people who run such loggers have reported."""

import contextlib
import datetime as dt
import json
import logging
import shutil
import time
from math import isnan, nan
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.config.connections import RegisterSensor
from agent.sources import json_values, onewire, registers
from tests import servers, support
from tests.live import PLAIN, UNITS, probed, reading, site_with, tcp
from tests.modbus_mock import Bus, words
from tests.support import until


@pytest.mark.parametrize(
    ("kind", "order", "raw", "value"),
    [
        ("float32", "high-first", [0x42F6, 0xE979], 123.456),
        ("float32", "low-first", [0xE979, 0x42F6], 123.456),
        ("float32", "BADC", [0xF642, 0x79E9], 123.456), ("float32", "DCBA", [0x79E9, 0xF642], 123.456),
        ("int16", "ABCD", [0xFFFE], -2), ("uint16", "ABCD", [0xFFFE], 65534),
        ("int32", "CDAB", [0xFFFE, 0xFFFF], -2), ("uint32", "ABCD", [1, 2], 65538),
        ("int64", "low-first", [0xFFFE, 0xFFFF, 0xFFFF, 0xFFFF], -2), ("uint64", "ABCD", [0, 1, 0, 0], 2**32),
        ("float64", "ABCD", [0x3FF8, 0, 0, 0], 1.5), ("bool", "ABCD", [7], 1),
    ],
)  # fmt: skip
def test_types_and_orders(kind, order, raw, value):
    spec = RegisterSensor(source="d", unit="K", register=0, type=kind, word_order=order)
    assert registers.decode(raw, spec) == pytest.approx(value)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["input", "holding"]), st.integers(0, 300), st.sampled_from([1, 2, 4])
        )
    ),
    st.integers(4, 120),
)
def test_merged_reads_cover_every_value_whole(wanted, most):
    blocks = registers.plan(wanted, 8, most)
    assert sorted(span for block in blocks for span in block.spans) == sorted(set(wanted))
    for block in blocks:
        assert block.size <= most
        assert all(
            block.address <= a and a + n <= block.address + block.size for _, a, n in block.spans
        )


def test_order_is_per_value_codes_match_before_scaling_and_one_request_reads_all(tmp_path):
    memory = PLAIN | dict(
        enumerate(words("f", 45.5)[::-1] + words("f", 70.25) + [0xFFFF] * 2 + [4], 5)
    )
    with Bus({1: memory}).serving() as bus:
        site = site_with(
            tmp_path,
            {"d": tcp(bus)},
            t_in='source = "d", register = 5, type = "float32", word_order = "low-first", unit = "degC"',
            t_out='source = "d", register = 7, type = "float32", offset = -0.25, unit = "degC"',
            energy='source = "d", register = 9, type = "uint32", scale = 0.1, no_value = [-1], unit = "kWh"',
            pump='source = "d", register = 11, type = "bool", bit = 2, unit = "bool"',
        )
        rows = probed(site)
    assert [rows[s]["value"] for s in ("t_in", "t_out", "energy", "pump")] == [45.5, 70, None, 1]
    assert bus.requests == [(1, 3, 0, 12)]


def test_a_device_that_refuses_holes_and_a_coil(tmp_path):
    with Bus({1: PLAIN | {9: 61, 20: 1}}).serving() as bus:
        site = site_with(
            tmp_path,
            {"d": tcp(bus)},
            t_out='source = "d", register = 9, type = "int16", unit = "degC"',
            demand='source = "d", table = "coil", register = 20, type = "bool", unit = "bool"',
        )
        assert [row["value"] for row in site.json("probe")] == [800, 20, 40, 61, 2, 1]
    assert {function for _, function, _, _ in bus.requests} == {1, 3}


@pytest.fixture(params=["modbus-tcp", "modbus-rtu-over-tcp", "modbus-rtu"])
def line(request, tmp_path):
    """A bus on each kind of line, and its source table."""
    bus = Bus({1: dict(PLAIN), 2: {0: 33}}, rtu=request.param != "modbus-tcp")
    if request.param == "modbus-rtu":
        with servers.SerialPair(tmp_path) as pair, bus.serving(pair.theirs):
            yield bus, f'type = "modbus-rtu", device = "{pair.ours}", parity = "N", timeout_s = 0.3'
    else:
        with bus.serving():
            yield bus, tcp(bus, kind=request.param)


def test_a_late_reply_is_never_taken_for_the_next_one(line, tmp_path):
    bus, table = line
    bus.units[1] |= {100: 61, 200: 55}
    far = 'source = "d", register = {}, type = "int16", unit = "degC"'
    site = site_with(tmp_path, {"d": table}, t_out=far.format(100), t_sink=far.format(200))
    bus.delays_s = [0, 0.45, 0, 0, 0.45]
    seen = []
    with reading(site) as read:
        until(lambda: seen.append(read()) or (not bus.delays_s and seen[-1]["t_sink"] == 55))
    for sensor, value in {"irradiance": 800, "t_out": 61, "t_sink": 55}.items():
        assert all(row[sensor] == value or isnan(row[sensor]) for row in seen)


def test_a_dead_device_does_not_cost_the_others_a_reading(line, tmp_path):
    bus, table = line
    one = 'source = "{}", register = 0, type = "int16", unit = "degC"'
    tables = {"dead": table + ", unit_id = 9", "d": table, "other": table + ", unit_id = 2"}
    with reading(
        site_with(tmp_path, tables, t_max=one.format("dead"), t_sink=one.format("other"))
    ) as read:
        until(lambda: read()["t_sink"] == 33 and any(request[0] == 9 for request in bus.requests))
        for _ in range(10):
            row = read()
            assert (row["irradiance"], row["t_sink"], isnan(row["t_max"])) == (800, 33, True)
        bus.units[9] = {0: 77}
        until(lambda: read()["t_max"] == 77)


def test_polling_resumes_after_a_power_cut_and_logs_only_the_changes(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    bus = Bus({1: PLAIN | dict(enumerate(words("f", nan), 5))})
    with contextlib.ExitStack() as stack:
        with bus.serving():
            asleep = 'source = "d", register = 5, type = "float32", unit = "kW"'
            read = stack.enter_context(reading(site_with(tmp_path, {"d": tcp(bus)}, power=asleep)))
            until(lambda: read()["t_in"] == 40)
        until(lambda: isnan(read()["t_in"]))
        assert all(isnan(read()["t_in"]) for _ in range(30))
        with bus.serving():
            until(lambda: read()["t_in"] == 40)
            assert isnan(read()["power"])
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"]


@pytest.mark.parametrize(
    ("entry", "hint"),
    [
        (
            'register = 10, type = "float32", word_order = "low-first"',
            'word_order = "high-first" it reads 61.3',
        ),
        ('register = 11, type = "float32"', "register = 10 it reads 61.3"),
        ('register = 20, type = "int16"', "scale = 0.1 it reads 61.3"),
        ('register = 30, type = "float32"', 'unit = "K" it reads 61.3'),
        ('register = 40001, type = "int16"', "count from 0"),
    ],
)
def test_probe_suggests_the_mistake(tmp_path, entry, hint):
    memory = (
        PLAIN
        | dict(enumerate(words("ff", 61.3, 20.7), 10))
        | {20: 613}
        | dict(enumerate(words("f", 334.45), 30))
    )
    with Bus({1: memory}).serving() as bus:
        site = site_with(tmp_path, {"d": tcp(bus)}, t_out=f'source = "d", unit = "degC", {entry}')
        rows = probed(site)
        text = site.ok("probe")
    assert hint in rows["t_out"]["hint"]
    assert (rows["t_in"]["hint"], "0320" in text) == (None, True)


@pytest.mark.parametrize(("exception", "t_in"), [(4, 40), (8, 40), (11, None)])
def test_only_an_exception_about_the_device_costs_its_other_registers(tmp_path, exception, t_in):
    with Bus({1: PLAIN}).serving() as bus:
        bus.exception = exception
        wind = 'source = "d", register = 6, type = "int16", unit = "m/s"'
        with reading(site_with(tmp_path, {"d": tcp(bus)}, wind=wind)) as read:

            def row_after_several_polls():
                row = read()
                return row if len(bus.requests) > 7 else None

            row = until(row_after_several_polls)
    assert isnan(row["wind"])
    assert (None if isnan(row["t_in"]) else row["t_in"]) == t_in


def test_each_device_on_a_line_keeps_its_own_pace_and_its_reading_stands_meanwhile(tmp_path):
    with Bus({1: PLAIN, 2: {0: 33}}, rtu=True).serving() as bus:
        table = tcp(bus, kind="modbus-rtu-over-tcp")
        slow = 'source = "slow", register = 0, type = "int16", unit = "degC"'
        site = site_with(
            tmp_path, {"d": table, "slow": table + ", unit_id = 2, poll_s = 2"}, t_sink=slow
        )
        with reading(site) as read:
            until(lambda: read(1000)["t_sink"] == 33)
            assert all(read(1000 + n / 5)["t_sink"] == 33 for n in range(1, 26))
    assert [unit for unit, *_ in bus.requests].count(2) == 3


def test_probe_of_a_silent_device_fails(tmp_path):
    with Bus({}).serving() as bus:
        result = site_with(tmp_path, {"d": tcp(bus)}).call("probe")
    assert (result.code, "no answer from unit 1" in result.out) == (1, True)


def block(size, **at):
    memory = dict.fromkeys(range(size), 0)
    for name, values in at.items():
        memory |= dict(enumerate(values, int(name[1:])))
    return memory


@pytest.mark.parametrize(
    ("profile", "sensor", "point", "memory", "value"),
    [
        ("imt-si-rs485", "irradiance", "irradiance", block(9, r0=[8123]), 812.3),
        ("imt-si-rs485", "t_cell", "t_cell", block(9, r7=words("h", -52)), -5.2),
        ("kipp-zonen-smp", "irradiance", "irradiance", block(10, r3=[8, 1, 8123]), 812.3),
        ("kipp-zonen-smp", "irradiance", "irradiance", block(10, r3=[0, 0xFFFF, 81]), 810),
        ("kipp-zonen-smp", "irradiance", "irradiance", block(10, r3=[2, 0, 812]), None),
        ("hukseflux-sr05", "irradiance", "irradiance", block(9, r2=words("i", 81234)), 812.34),
        ("kamstrup-multical", "energy", "energy", block(99, r20=words("f", 1.5), r92=[3]), 1500),
        ("kamstrup-multical", "energy", "energy", block(99, r20=words("f", 9), r92=[8]), 2500),
        ("kamstrup-multical", "flow", "flow", block(99, r0=words("f", 1500), r82=[41]), 1.5),
        ("kamstrup-multical", "flow", "flow", block(99, r0=words("f", 1500), r82=[7]), None),
        ("kamstrup-multical", "t_out", "t1", block(99, r6=[0x4F80, 0]), None),
        ("kamstrup-multical", "t_out", "t1", block(99, r6=[0, 0x4F80]), None),
        ("isma-sfar-6ti", "t_out", "t2", block(60, r50=[2], r53=[655]), 65.5),
        ("isma-sfar-6ti", "t_out", "t2", block(60, r50=[1], r53=[655]), None),
        ("own", "t_out", "hot", block(9, r8=[130]), 65),
    ],
)
def test_profiles(tmp_path, profile, sensor, point, memory, value):
    (tmp_path / "profiles").mkdir()
    own = (
        'name = "x"\nsource = "x"\nunverified = "x"\npoints.hot = { register = 8, type = "int16", '
    )
    (tmp_path / "profiles/own.toml").write_text(own + 'scale = 0.5, unit = "degC" }')
    with Bus({1: PLAIN, 2: memory}).serving() as bus:
        tables = {"d": tcp(bus), "x": tcp(bus, f', unit_id = 2, profile = "{profile}"')}
        rows = probed(site_with(tmp_path, tables, **{sensor: f'source = "x", point = "{point}"'}))
    assert rows[sensor]["value"] == value
    assert ("its unit number 7," in (rows[sensor]["hint"] or "")) == (memory.get(82) == 7)
    assert profile == "own" or profile in support.cli("profiles").out


def test_mqtt_survives_bad_payloads_and_distrusts_old_values(tmp_path):
    def entry(sensor, more=""):
        return f'source = "m", topic = "plant/{sensor}", unit = "{UNITS[sensor]}"{more}'

    sensors = {sensor: entry(sensor) for sensor in UNITS}
    sensors |= {s: entry(s, ', field = "data.0", time_field = "t"') for s in ("t_in", "t_out")}
    with servers.Mosquitto(tmp_path) as broker, contextlib.ExitStack() as stack:
        table = f'type = "mqtt", host = "127.0.0.1", port = {broker.port}, max_age_s = 3'
        with broker.client("none") as client:
            client.publish("plant/flow", "2.5", 1, retain=True)
            client.publish(
                "plant/t_in", json.dumps({"data": [40], "t": time.time() - 600}), 1, True
            )
            client.publish(
                "plant/t_out", json.dumps({"data": [60], "t": time.time() * 1000}), 1, True
            ).wait_for_publish()
            read = stack.enter_context(reading(site_with(tmp_path, {"m": table}, **sensors)))
            until(lambda: read()["t_out"] == 60)
            assert (isnan(read()["flow"]), isnan(read()["t_in"])) == (True, True)
            for payload in (b"unavailable", b"\xff", b"[" * 50_000, b"{}"):
                client.publish("plant/irradiance", payload)
                client.publish("plant/t_in", payload)
            client.publish("plant/irradiance", "812.5")
            until(lambda: read()["irradiance"] == 812.5)
            until(lambda: isnan(read()["irradiance"]))
        broker.stop()
        with broker.start().client("none") as client:
            until(lambda: client.publish("plant/t_ambient", "21") and read()["t_ambient"] == 21)


@pytest.mark.parametrize(
    ("stamp", "now"),
    [
        ("2025-07-01T12:00:00", "2025-07-01T10:00:00Z"),
        ("2025-10-26T02:30:00", "2025-10-26T00:30:00Z"),
        ("2025-10-26T02:30:00", "2025-10-26T01:30:00Z"),
        ("2025-07-01T12:00:00-04:00", "2025-07-01T16:00:00Z"),
    ],
)
def test_a_time_without_an_offset_is_the_plants(stamp, now):
    t = dt.datetime.fromisoformat(now).timestamp()
    assert json_values.age_s(stamp, t + 5, ZoneInfo("Europe/Vienna")) == 5


def scratchpad(millidegrees, byte6="0c", crc="YES", first="72 01 4b 46 7f ff"):
    data = f"{first} {byte6} 10 57"
    return f"{data} : crc=57 {crc}\n{data} t={millidegrees}\n"


@pytest.mark.parametrize(
    "text",
    ["", scratchpad(23125, crc="NO"), scratchpad(85000), scratchpad(127937), scratchpad(-110000),
     "00 " * 9 + ": crc=00 YES\n" + "00 " * 9 + "t=0\n"],
)  # fmt: skip
def test_false_one_wire_readings(text):
    with pytest.raises(ValueError, match="the "):
        onewire.celsius(text)


def test_an_unplugged_one_wire_sensor_leaves_the_others_alone_and_can_return(tmp_path):
    def plug(device, text):
        (tmp_path / device).mkdir()
        (tmp_path / device / "w1_slave").write_text(text)

    one = "28-00000000000a"
    two = "28-00000000000b"
    plug(two, scratchpad(85000, byte6="10"))
    sensors = {
        s: f'source = "w", id = "{i}", unit = "degC"' for s, i in (("t_in", one), ("t_out", two))
    }
    with Bus({1: PLAIN}).serving() as bus:
        site = site_with(tmp_path, {"d": tcp(bus), "w": 'type = "onewire", path = "."'}, **sensors)
        assert "not on the bus" in probed(site)["t_in"]["hint"]
        with reading(site) as read:
            until(lambda: read()["t_out"] == 85)
            plug(one, scratchpad(-1250))
            until(lambda: read()["t_in"] == -1.25)


def test_a_watched_folder_gives_the_same_days_as_a_replay(tmp_path):
    text = support.GRAZ.read_text().replace(
        'type = "csv"', 'type = "folder"\npath = "drop"\nmax_age_s = 2'
    )
    site = support.site_from(text + "[agent]\npoll_s = 0.1\n", tmp_path)
    drop = tmp_path / "drop"
    drop.mkdir()
    reference = support.Site(support.GRAZ, tmp_path / "reference")
    reference.ok("replay", support.GRAZ_TWO_DAYS)
    with site.process("run"):
        support.cut(support.GRAZ_TWO_DAYS, drop / "log.csv", "", "2017-05-01 12:00")
        until(lambda: site.json("days"))
        (drop / "junk.csv").write_text("not,a\nlog,file\n")
        until(lambda: any("junk.csv" in note for note in site.json("status")["notes"]))
        until(lambda: [alarm["kind"] for alarm in site.json("alarms")] == ["data_gap"])
        shutil.copy(support.GRAZ_TWO_DAYS, drop / "log.csv")
        until(lambda: len(site.json("days")) == 3)
    assert [day["measured_kwh_m2"] for day in site.json("days")] == [
        d["measured_kwh_m2"] for d in reference.json("days")
    ]
    assert site.json("alarms", "--all")[0]["cleared_at"]


def test_a_folder_beside_live_sources_gives_its_newest_row(tmp_path):
    (tmp_path / "drop").mkdir()
    stamps = [
        time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - ago)) for ago in (120, 60)
    ]
    (tmp_path / "drop/weather.csv").write_text("time,air\n{},11\n{},12\n".format(*stamps))
    with Bus({1: PLAIN}).serving() as bus:
        tables = {"d": tcp(bus), "f": 'type = "folder", path = "drop", time_column = "time"'}
        site = site_with(tmp_path, tables, t_ambient='source = "f", column = "air", unit = "degC"')
        assert probed(site)["t_ambient"]["value"] == 12
