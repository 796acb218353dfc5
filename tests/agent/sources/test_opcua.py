"""OPC UA, against node-opcua."""

import re
import shutil
import subprocess
import sys
from math import isnan

import pytest

from tests import servers, support
from tests.live import beside_modbus, probed, reading
from tests.support import until

NODES = {
    "t_out": 'Outlet", unit = "degC"', "pump": 'Pump", unit = "bool"',
    "t_max": 'Store", index = 1, unit = "degC"', "t_sink": 'Broken", unit = "degC"',
    "wind": 'Doubtful", unit = "m/s"', "pressure": 'Name", unit = "bar"', "power": 'Absent", unit = "kW"',
}  # fmt: skip
SENSORS = {sensor: f'source = "plc", node = "ns=1;s={entry}' for sensor, entry in NODES.items()}
LOGIN = ', username = "plant", password = "s3cret-word"'


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    with servers.NodeServer("opcua.js", "node-opcua", tmp_path_factory.mktemp("plc")) as server:
        shutil.copy(next(server.folder.glob("pki/own/certs/*.pem")), server.folder / "plc.pem")
        manual = (support.ROOT / "docs/devices.md").read_text()
        subprocess.run(
            re.search(r"^openssl req.*?[^\\]$", manual, re.M | re.S)[0],
            shell=True,
            cwd=server.folder,
            check=True,
            capture_output=True,
        )
        yield server


def table(plc, more="", pinned=None):
    if pinned:
        files = {"cert_file": "opcua.pem", "key_file": "opcua.key", "server_cert_file": pinned}
        more += "".join(f', {key} = "{plc.folder / name}"' for key, name in files.items())
    return {"plc": f'type = "opcua", url = "opc.tcp://127.0.0.1:{plc.port}"{more}'}


def test_only_good_numbers_are_readings_and_probe_browses(plc, tmp_path):
    with beside_modbus(tmp_path, table(plc), **SENSORS) as site:
        rows = probed(site)
        offers = site.json("probe", "--browse")
    assert [rows[sensor]["value"] for sensor in NODES] == [61.5, 1, 70.5, None, None, None, None]
    assert [rows[sensor]["hint"].split()[-1] for sensor in list(NODES)[3:]] == [
        "BadSensorFailure.",
        "UncertainLastUsableValue.",
        "number.",
        "BadNodeIdUnknown.",
    ]
    assert {(o["name"], o["setting"], o["value"]) for o in offers} >= {
        ("Solar/Outlet", 'node = "ns=1;s=Outlet"', 61.5),
        ("Solar/Broken", 'node = "ns=1;s=Broken"', None),
    }


@pytest.mark.parametrize(
    ("more", "pinned", "problem"),
    [
        (LOGIN, "plc.pem", None),
        (', security = "sign", policy = "Aes256Sha256RsaPss"', "plc.pem", None),
        (LOGIN.replace("s3cret", "wrong"), "plc.pem", "Denied"),
        (LOGIN, "opcua.pem", "server_cert_file is the server's"),
    ],
)
def test_signing_and_encryption_with_a_pinned_server(plc, more, pinned, problem, tmp_path):
    with beside_modbus(tmp_path, table(plc, more, pinned), t_out=SENSORS["t_out"]) as site:
        row = probed(site)["t_out"]
    assert row["value"] == (None if problem else 61.5), row
    assert (problem or "") in (row["hint"] or "")


def test_check_names_what_is_lacking(plc, tmp_path, monkeypatch):
    def said(tables, sensor=SENSORS["t_out"]):
        with beside_modbus(tmp_path, tables, t_out=sensor) as site:
            result = site.call("check")
        assert result.code == 2
        return " ".join(result.out.split())

    assert "need cert_file, key_file and server_cert_file" in said(
        table(plc, ', security = "sign"')
    )
    assert "this is not a certificate" in said(table(plc, "", "opcua.key"))
    assert "is not a node" in said(table(plc), 'source = "plc", node = "Outlet", unit = "degC"')
    monkeypatch.setitem(sys.modules, "asyncua", None)
    monkeypatch.delitem(sys.modules, "agent.sources.opcua")
    assert ".[opcua]" in said(table(plc))


def test_reading_resumes_after_a_stall_and_a_restart(plc, tmp_path):
    tables = table(plc, LOGIN + ", timeout_s = 1", "plc.pem")
    with beside_modbus(tmp_path, tables, t_out=SENSORS["t_out"]) as site, reading(site) as read:
        until(lambda: read()["t_out"] == 61.5)
        with plc.stalled():
            until(lambda: isnan(read()["t_out"]) and "no answer" in read.problems())
            assert read()["t_in"] == 40
        until(lambda: read()["t_out"] == 61.5)
        plc.stop()
        until(lambda: isnan(read()["t_out"]) and "cannot connect" in read.problems())
        plc.start()
        until(lambda: read()["t_out"] == 61.5 and not read.problems())
