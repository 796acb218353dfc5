"""JSON over HTTP. The CMI's replies are written from its documentation."""

import contextlib
import copy
import json
import random
import threading
import time
from math import isnan

import pytest

from agent.config.plant import load
from agent.sources import live
from agent.sources.source import Silent
from tests import servers
from tests.live import beside_modbus, probed, reading
from tests.support import until


def cmi_reply(status=0):
    def item(number, value, unit):
        return {"Number": number, "AD": "A", "Value": {"Value": value, "Unit": str(unit)}}

    inputs = [item(1, 61.5, 1), item(4, 1500, 3), item(5, 2.5, 12), item(7, 3, 46)]
    return {
        "Header": {"Version": 7},
        "Data": {"Inputs": inputs},
        "Status": "OK",
        "Status code": status,
    }


@pytest.fixture
def device():
    with servers.web_hook() as server:
        server.document = {"temps": [20, "61.5"], "time": time.time()}
        server.answer = lambda *_: (server.status, json.dumps(server.document).encode())
        yield server


def table(device, more=""):
    return f'type = "http", url = "{device.url}/hidden-key"{more}'


def test_any_document_through_errors_and_a_stall(device, tmp_path):
    sensor = 'source = "h", field = "temps.1", time_field = "time", unit = "degC"'
    tables = {"h": table(device, ', timeout_s = 0.2, username = "a", password = "b"')}
    with beside_modbus(tmp_path, tables, t_out=sensor) as site, reading(site) as read:
        assert [offer["setting"] for offer in site.json("probe", "--browse")][
            1
        ] == 'field = "temps.1"'
        until(lambda: read()["t_out"] == 61.5)
        assert device.requests[0][1]["Authorization"] == "Basic YTpi"
        good = device.answer
        release = threading.Event()
        for answer, problem in [
            (lambda *_: (302, b""), "has moved"),
            (lambda *_: (200, b"<html>"), "not JSON"),
            (lambda *_: (200, b"[" * 100_000), "not JSON"),
            (lambda *_: (200, b" " * 2_000_000), "larger than"),
            (lambda *_: (200, b'{"temps": [1, null], "time": 1}'), "no reading in the field"),
            (lambda *_: (200, b'{"temps": [1, 2], "time": 1}'), " s old"),
            (lambda *_: (release.wait(20) and 200, b""), "no answer"),
        ]:
            device.answer = answer
            until(lambda problem=problem: read()["t_in"] == 40 and problem in read.problems())
            assert "hidden-key" not in read.problems()
        assert isnan(read()["t_out"])
        device.answer = good
        release.set()
        until(lambda: read()["t_out"] == 61.5 and not read.problems())


def test_a_cmi_states_its_units_and_explains_its_refusals(device, tmp_path):
    fields = {"t_out": 1, "flow": 4, "energy": 5, "t_sink": 7, "wind": 2}
    sensors = {sensor: f'source = "c", field = "Inputs.{n}"' for sensor, n in fields.items()}
    with beside_modbus(tmp_path, {"c": table(device, ', preset = "cmi"')}, **sensors) as site:
        device.document = cmi_reply()
        rows = probed(site)
        assert [rows[sensor]["value"] for sensor in fields] == [61.5, 1.5, 2500, None, None]
        assert "unit number 46" in rows["t_sink"]["hint"]
        device.document = cmi_reply(4)
        assert "less than a minute ago" in probed(site)["t_out"]["hint"]
    assert [path for path, *_ in device.requests] == [
        "/hidden-key/INCLUDE/api.cgi?jsonnode=1&jsonparam=I,O"
    ] * 2


def test_the_nodes_of_one_cmi_share_its_rate_limit_even_after_a_failure(device, tmp_path):
    device.document = cmi_reply(7)
    tables = {f"n{n}": table(device, f', preset = "cmi", node = {n}') for n in (1, 2)}
    sensors = {
        s: f'source = "n{n}", field = "Inputs.1"' for n, s in enumerate(("t_out", "t_sink"), 1)
    }
    with beside_modbus(tmp_path, tables, **sensors) as site, reading(site) as read:
        for n, t in enumerate(range(1000, 1300, 75), 1):
            until(lambda t=t, n=n: read(t) and len(device.requests) == n)
            device.document = cmi_reply()
            read(t + 59)
        until(lambda: [read(1290)[sensor] for sensor in sensors] == [61.5, 61.5])
    assert [path.partition("jsonnode=")[2][0] for path, *_ in device.requests] == list("1212")
    site.config.write_text(site.config.read_text().replace("node = 1", "poll_s = 10"))
    assert "one request a minute" in site.call("check").err


def spoiled(value, rng):
    if rng.random() < 0.06:
        return rng.choice([None, [], {}, "x", -1, 1e400, 10**400, True, [[]]])
    if isinstance(value, dict):
        return {key: spoiled(each, rng) for key, each in value.items() if rng.random() > 0.02}
    return [spoiled(each, rng) for each in value] if isinstance(value, list) else value


RESOL = {
    "headers": [{"id": "Inputs", "fields": [{"id": "1", "name": "T", "unit": " °C"}]}],
    "headersets": [{"timestamp": 5, "packets": [
        {"header_index": 0, "timestamp": 4, "field_values": [{"field_index": 0, "raw_value": 61.5}]},
    ]}],
}  # fmt: skip


@pytest.mark.parametrize(
    ("preset", "field", "sound"),
    [
        ("cmi", "Inputs.1", cmi_reply()),
        ("resol-dl", "Inputs_1", RESOL),
        ("resol-km", "Inputs_1", [{"result": RESOL | {"authId": "a"}}]),
    ],
)
def test_replies_of_any_shape_give_only_clean_errors(
    preset, field, sound, device, tmp_path, monkeypatch
):
    rng = random.Random(1)
    values = set()
    monkeypatch.setattr(
        "agent.sources.http.Endpoint.document", lambda *_: spoiled(copy.deepcopy(sound), rng)
    )
    tables = {"h": table(device, f', preset = "{preset}"')}
    with beside_modbus(tmp_path, tables, t_out=f'source = "h", field = "{field}"') as site:
        (source,) = live.build(load(site.config), ["h"])
    for _ in range(3000):
        with contextlib.suppress(Silent):
            source.poll()
        values.add(str(source.value(0, 0)))
    assert {"61.5", "nan"} <= values <= {"61.5", "nan", "1.0", "-1.0"}
