"""M-Bus meters. The frames are built here, and pyMeterBus reads them too."""

import contextlib
import os
import random
import struct
import time
from math import isnan

import meterbus
import pytest

from agent.protocols import mbus_records
from tests import servers
from tests.line_mock import Line
from tests.live import beside_modbus, probed, reading, site_with
from tests.support import until

NUMBER = "12345678"
HEAT = "0406 E7910000  0414 2CDB0000  042D 5B010000  043B 1F020000  0259 B927  025D 0812"
READINGS = {
    "energy": 37351, "volume": 561.08, "power": 34.7, "flow": 0.543, "t_flow": 101.69, "t_return": 46.16,
}  # fmt: skip
OLD = "4406 01000000  442D 01000000"


def frame(records, address=5, number=NUMBER):
    head = bytes.fromhex(number)[::-1] + bytes.fromhex("2D2C 01 04 00 10 0000")
    body = bytes([0x08, address, 0x72]) + head + bytes.fromhex(records)
    return bytes([0x68, len(body), len(body), 0x68]) + body + bytes([sum(body) % 256, 0x16])


def decoded(records):
    return mbus_records.decode(frame(records)[6:-2]).records


class Meters(Line):
    """By primary address: its number, and the records of each telegram."""

    def __init__(self, meters, echo=False):
        self.meters = meters
        self.echo = echo
        self.requests = []
        self.selected = None
        self.place = {}
        self.last_bit = {}
        self.spoil = []

    def _send(self, descriptor, reply):
        for at in range(0, len(reply), 16):
            os.write(descriptor, reply[at : at + 16])
            time.sleep(0.002)

    def _reply(self, request):
        self.requests.append(request)
        reply = self._answer_to(request)
        if len(reply) > 1 and self.spoil:
            reply = self.spoil.pop(0)(reply)
        return request * self.echo + reply

    def _answer_to(self, request):
        if request[0] == 0x68:
            number = request[7:11][::-1].hex()
            self.selected = next(
                (a for a, meter in self.meters.items() if meter[0] == number), None
            )
            return b"" if self.selected is None else b"\xe5"
        control = request[1]
        address = self.selected if request[2] == 0xFD else request[2]
        if address not in self.meters:
            return b""
        if control == 0x40:
            self.place[address] = -1
            self.last_bit[address] = 0
            self.selected = None
            return b"\xe5"
        number, *telegrams = self.meters[address]
        if control & 0x20 != self.last_bit.get(address, 0):
            self.place[address] = self.place.get(address, -1) + 1
            self.last_bit[address] = control & 0x20
        return frame(telegrams[self.place[address] % len(telegrams)], address, number)


def gateway(bus, more="address = 5"):
    address = f'host = "127.0.0.1", port = {bus.port}'
    return f'type = "mbus-tcp", {address}, timeout_s = 0.2, baudrate = 38400, {more}'


def point(name, source="m"):
    return f'source = "{source}", point = "{name}"'


def test_common_values_read_as_by_pymeterbus():
    rng = random.Random(1)
    factors = {"kWh": 1e-3, "kW": 1e-3}
    for vif in [
        *range(0x08),
        *range(0x10, 0x18),
        *range(0x28, 0x30),
        *range(0x38, 0x40),
        *range(0x58, 0x60),
    ]:
        number = rng.randrange(1, 30000)
        forms = {
            0x02: struct.pack("<h", -number),
            0x03: number.to_bytes(3, "little"),
            0x04: struct.pack("<i", number),
            0x05: struct.pack("<f", number / 8),
            0x07: struct.pack("<q", number),
            0x0C: bytes.fromhex(f"{number:08}")[::-1],
        }
        records = "".join(f"{dif:02X}{vif:02X}{data.hex()}" for dif, data in forms.items())
        ours = decoded(records)
        theirs = meterbus.load(frame(records)).records
        assert [r.value for r in ours] == pytest.approx(
            [float(r.value) * factors.get(ours[0].unit, 1) for r in theirs]
        )


@pytest.mark.parametrize(
    ("records", "quantity", "value"),
    [
        ("04 FB09 24000000", "energy", 10_000),  # 36 GJ
        ("04 0E 24000000", "energy", 10),  # 36 MJ
        ("04 FB01 02000000", "energy", 2000),
        ("04 867D 02000000", "energy", 2000),
        ("04 8673 D0070000", "energy", 2),
        ("04 863B 07000000", "energy", 7),
        ("02 44 0A00", "flow", 0.6),  # 10 l/min
        ("0B 5A 0200F0", "t_flow", -0.2),
        ("0D 06 C2 3412", "energy", 1234),
        ("2F2F 0C7B 02030000 0D7C 02 6261 03 414243 0259 E803", "t_flow", 10),
    ],
)
def test_what_the_standard_says(records, quantity, value):
    last = decoded(records)[-1]
    assert (last.quantity, last.value, last.objection) == (quantity, pytest.approx(value), "")


@pytest.mark.parametrize(
    ("records", "objection"),
    [
        ("3C 2B BDEBDDDD", "an error state"), ("32 5A 0F27", "an error state"),
        ("0C 2B BDEBDDDD", "no valid number"), ("02 5A 0080", "no valid number"),
        ("05 2B 0000C07F", "no valid number"), ("14 2B 01000000", "a maximum"),
        ("44 06 01000000", "storage 1"), ("8410 06 01000000", "tariff 1"),
        ("8440 06 01000000", "subunit 1"), ("04 BE50 71BBB000", "extension 50"),
        ("04 863C 01000000", "extension 3C"),
    ],
)  # fmt: skip
def test_what_is_no_present_reading(records, objection):
    assert decoded(records)[0].objection == objection


def test_the_fixed_form():
    telegram = mbus_records.decode(bytes.fromhex("73 78563412 0A 00 05 69 31650000 69000000"))
    assert [record[:2] for record in telegram.records] == [
        ("energy", 6531),
        ("volume", pytest.approx(0.069)),
    ]


@pytest.mark.slow
def test_spoiled_replies_give_only_clean_errors():
    rng = random.Random(2)
    sound = frame(HEAT + OLD + "04FB0924000000 1F")[6:-2]
    outcomes = set()
    for _ in range(20_000):
        data = bytearray(sound[: rng.randrange(1, 2 * len(sound))])
        for _ in range(rng.randrange(1, 6)):
            data[rng.randrange(len(data))] = rng.choice(
                [rng.randrange(256), 0xFB, 0x7C, 0x0D, 0x73]
            )
        try:
            outcomes.add(bool(mbus_records.decode(bytes(data)).records))
        except mbus_records.BadReply:
            outcomes.add(None)
    assert outcomes == {True, False, None}


@pytest.mark.parametrize("address", ["address = 5", f"secondary_address = {NUMBER}"])
@pytest.mark.parametrize("serial", [False, True])
def test_each_poll_starts_at_the_first_telegram_and_takes_only_the_present(
    address, serial, tmp_path
):
    telegrams = OLD + "342D 01000000 0259 B927 1F", HEAT + "1F", OLD + "042D 09000000"
    bus = Meters({5: (NUMBER, *telegrams), 6: ("87654321", OLD)}, echo=serial)
    with contextlib.ExitStack() as stack:
        if serial:
            pair = stack.enter_context(servers.SerialPair(tmp_path))
            stack.enter_context(bus.serving(pair.theirs))
            table = f'type = "mbus", device = "{pair.ours}", timeout_s = 0.2, {address}'
        else:
            table = gateway(stack.enter_context(bus.serving()), address)
        sensors = {"power": point("power"), "energy": point("energy"), "t_out": point("t_flow")}
        site = stack.enter_context(
            beside_modbus(tmp_path, {"m": table + ", poll_s = 0.2"}, **sensors)
        )
        listed = site.ok("probe")
        with reading(site) as read:
            until(lambda: not isnan(read()["power"]))
            before = len(bus.requests)
            while len(bus.requests) < before + 12:
                row = read()
                assert [row[s] for s in sensors] == pytest.approx([34.7, 37351, 101.69])
    for text in (
        "123456782D2C0104",
        'point = "t_return"',
        "storage 1",
        "not the first of its kind",
    ):
        assert text in listed


def test_probe_gives_each_point_in_our_units(tmp_path):
    sensors = {
        "power": "power",
        "energy": "energy",
        "flow": "flow",
        "t_out": "t_flow",
        "t_in": "t_return",
    }
    entries = {sensor: point(name) for sensor, name in sensors.items()}
    entries["power"] += ', unit = "MW"'
    with (
        Meters({5: (NUMBER, HEAT + "3268 0100")}).serving() as bus,
        beside_modbus(tmp_path, {"m": gateway(bus)}, pressure=point("pressure"), **entries) as site,
    ):
        rows = probed(site)
    assert {
        name: rows[sensor]["value"] for sensor, name in sensors.items()
    }.items() < READINGS.items()
    assert "pressure is an error state" in rows["pressure"]["hint"]


def test_garbled_foreign_and_missing_replies_give_no_reading_and_polling_goes_on(tmp_path):
    bus = Meters({5: (NUMBER, HEAT), 6: ("87654321", "042D 0A000000")})
    rng = random.Random(3)
    with contextlib.ExitStack() as stack:
        with bus.serving():
            tables = {
                name: gateway(bus, f"address = {a}, poll_s = 0.2")
                for name, a in (("m", 5), ("n", 6))
            }
            site = stack.enter_context(
                beside_modbus(
                    tmp_path, tables, power=point("power"), power_load=point("power", "n")
                )
            )
            bus.spoil = [
                lambda reply: reply[:20],
                lambda reply: reply[:25] + b"\x01" + reply[26:],
                lambda _: frame("042D 63000000", 7),
                lambda _: rng.randbytes(300),
            ]
            read = stack.enter_context(reading(site))
            seen = []

            def has_recovered():
                seen.append(read())
                return not (bus.spoil or read.problems()) and seen[-1]["power"] > 0

            until(has_recovered)
        until(lambda: isnan(read()["power"]) and "cannot connect" in read.problems())
        assert read()["t_in"] == 40
        with bus.serving():
            until(lambda: read()["power"] > 0)
    for sensor, value in {"power": 34.7, "power_load": 1}.items():
        assert all(isnan(row[sensor]) or row[sensor] == pytest.approx(value) for row in seen)


def test_a_meter_is_asked_once_a_minute_unless_told_otherwise(tmp_path):
    with (
        Meters({5: (NUMBER, HEAT)}).serving() as bus,
        beside_modbus(tmp_path, {"m": gateway(bus)}, power=point("power")) as site,
        reading(site) as read,
    ):
        until(lambda: read(1000)["power"] > 0)
        assert all(read(t)["power"] > 0 for t in range(1010, 1130, 10))
        until(lambda: len(bus.requests) >= 6)
    assert [request[1] for request in bus.requests] == [0x40, 0x7B] * 3


@pytest.mark.parametrize(
    ("more", "name", "error"),
    [
        ("poll_s = 60", "power", "either address or secondary_address"),
        ("address = 253", "power", "from 0 to 250"),
        ("address = 1", "powr", "Did you mean 'power'?"),
        ("address = 1", "t_flow", "does not suit power"),
    ],
)
def test_mistakes_in_the_plant_file(more, name, error, tmp_path):
    tables = {
        "d": 'type = "modbus-tcp", host = "127.0.0.1"',
        "m": f'type = "mbus", device = "/dev/null", {more}',
    }
    assert error in site_with(tmp_path, tables, power=point(name)).call("check").err
