"""The routes as programs and other sites see them."""

import contextlib
import gc
import json
import socket
import subprocess
import sys

import pytest

from agent.web.curves import Chart
from tests import daemon, plants, servers, support
from tests.plants import serving
from tests.support import fetch, until


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return plants.three_faults(tmp_path_factory.mktemp("web"))


def test_routes_give_what_the_commands_give(site):
    with serving(site) as url:
        for command in ("status", "days", "alarms", "guarantee"):
            assert json.loads(fetch(url, f"/api/{command}")[1]) == site.json(command)
        assert len(json.loads(fetch(url, "/api/intervals/field/2025-05-02")[1])) == 288
        codes = {
            "/health": 200,
            "/?year=x": 400,
            "/?year=1999": 200,
            "/?array=%3Cb%3E": 404,
            "/?array=%ff": 200,
            "/day/field/2025-13-01": 400,
            "/day/field/2020-01-01": 404,
            "/api/days?from=0001-01-01": 400,
        }
        assert {path: fetch(url, path)[0] for path in codes} == codes


def test_a_pages_charts_do_not_stay_in_memory(site):
    with serving(site) as url:
        gc.disable()
        try:
            assert [fetch(url, path)[0] for path in ("/", "/api/days", "/alarms/2")] == [200] * 3
            kinds = [type(each) for each in gc.get_objects()]
        finally:
            gc.enable()
    assert Chart not in kinds


def test_other_sites_cannot_read_or_change_anything(site):
    form = "application/x-www-form-urlencoded"
    data = "application/json"
    with serving(site) as url:
        assert fetch(url, "/", Host="rebound.example")[0] == 403
        assert fetch(url, "/alarms/2/ack")[0] == 405
        assert fetch(url, "/alarms/2/ack", "POST", "token=guess", Content_Type=form)[0] == 403
        assert fetch(url, "/api/alarms/2/ack", "POST", "{}", Content_Type="text/plain")[0] == 403
        assert (
            fetch(
                url,
                "/api/alarms/2/ack",
                "POST",
                "{}",
                Content_Type=data,
                Origin="http://other.example",
            )[0]
            == 403
        )
        assert fetch(url, "/api/alarms/2/ack", "POST", "x" * 5000, Content_Type=data)[0] == 413
        assert site.json("alarms")[1]["state"] == "raised"
        assert (
            json.loads(fetch(url, "/api/alarms/2/ack", "POST", "{}", Content_Type=data)[1])["state"]
            == "acknowledged"
        )


def test_a_password_is_needed_beyond_loopback_and_guessing_is_cut_short(site):
    refused = site.call("serve", "--host", "0.0.0.0")
    assert (refused.code, "web.password" in refused.err) == (2, True)
    with serving(site, password="long-enough") as url:
        assert (fetch(url, "/")[0], fetch(url, "/health")[0]) == (401, 200)
        for right in ("Bearer long-enough", "Basic eDpsb25nLWVub3VnaA=="):
            assert fetch(url, "/api/status", Authorization=right)[0] == 200
        codes = [fetch(url, "/", Authorization="Basic ===")[0] for _ in range(25)]
    assert set(codes) == {401, 429}


def test_an_empty_store_has_a_page_and_a_plant_without_contract_a_report(graz_year, tmp_path):
    with serving(support.Site(support.GRAZ, tmp_path)) as url:
        assert ("No data yet" in fetch(url, "/")[1], fetch(url, "/health")[0]) == (True, 503)
    graz_year.ok("report", "-o", tmp_path / "r.html")
    assert "No guarantee applies" in (tmp_path / "r.html").read_text()
    assert graz_year.call("report", "--month", "2019-01").code == 2


def test_the_daemon_serves_live_values_and_samples_on_under_slow_clients(tmp_path):
    def sample_time():
        return json.loads(fetch(f"http://127.0.0.1:{port}", "/api/status")[1])["time"]

    port = support.free_port()
    with (
        daemon.rig(tmp_path, f"[web]\nport = {port}", 0.2) as rig,
        rig.site.process("run"),
        contextlib.ExitStack() as stack,
    ):
        until(lambda: servers.listening(port))
        for _ in range(40):
            stack.enter_context(socket.create_connection(("127.0.0.1", port))).sendall(b"GET / HT")
        first = until(sample_time)
        until(lambda: sample_time() > first)


ODD_TYPES = [
    "multipart/form-data", "multipart/form-data; boundary=", "multipart/form-data; boundary=x",
    "application/x-www-form-urlencoded; charset=nonsense", ";;;", "application/json; charset=\xe9", "",
]  # fmt: skip


@pytest.mark.parametrize(
    "body", [b"--x\r\n\r\n\xff", b"token=%ff&text=%", b"[" * 3000, b'{"name": 5}']
)
def test_no_request_brings_a_server_error(site, body):
    paths = ("/journal", "/alarms/1/note", "/alarms/1/silence", "/api/alarms/1/ack")
    with serving(site) as url:
        codes = {
            fetch(url, path, "POST", body, Content_Type=kind)[0]
            for path in paths
            for kind in ODD_TYPES
        }
    assert codes == {400, 403}


def test_a_program_silences_with_a_name_and_the_limits_hold(site):
    def post(path, **fields):
        code, text = fetch(url, path, "POST", json.dumps(fields), Content_Type="application/json")
        return code, json.loads(text)

    with serving(site) as url:
        code, alarm = post("/api/alarms/1/silence", hours=2, name="Jørn", comment="On my way")
        assert (code, alarm["state"], alarm["actions"][-1]["name"]) == (200, "silenced", "Jørn")
        assert post("/api/alarms/1/silence", hours=0)[1]["state"] == "raised"
        refused = [
            {},
            {"hours": -1},
            {"hours": "nan"},
            {"hours": 1e9},
            {"hours": 1, "name": "x" * 61},
        ]
        assert {post("/api/alarms/1/silence", **fields)[0] for fields in refused} == {400}
        assert post("/api/alarms/999/ack")[0] == 404
    assert site.json("verify")["intact"]


def test_downloads_are_what_the_commands_write(site, tmp_path):
    period = "from=2025-05-02&to=2025-05-03"
    flags = ("--from", "2025-05-02", "--to", "2025-05-03")
    with serving(site) as url:
        for what in ("days", "intervals"):
            written = site.ok("export", what, *flags, "--spreadsheet", "comma")
            assert fetch(url, f"/downloads/{what}.csv?{period}&decimal=comma") == (200, written)
        code, report = fetch(url, f"/downloads/report.html?{period}")
        assert fetch(url, "/downloads/days.csv?from=2030-01-01")[0] == 404
    site.ok("report", *flags, "-o", tmp_path / "report.html")
    assert (code, report) == (200, (tmp_path / "report.html").read_text())


def test_the_demo_ends_by_serving_a_plant_that_is_alive(tmp_path):
    port = support.free_port()
    url = f"http://127.0.0.1:{port}"
    line = [
        sys.executable,
        "-m",
        "agent",
        "demo",
        "--serve",
        "--port",
        str(port),
        "--state",
        tmp_path,
    ]

    def status():
        return json.loads(fetch(url, "/api/status")[1])

    with subprocess.Popen(
        [*line, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as demo:
        try:
            until(lambda: servers.listening(port) and status()["state"] == "ok", 90)
            first = status()
            page = fetch(url, "/")[1]
            assert first["power"][0]["measured_kw"] > 100
            assert all(words in page for words in ("The plant is well.", "Power now", "Heat today"))
            until(lambda: status()["sensors"] != first["sensors"])
        finally:
            demo.terminate()
        shown = json.loads(demo.stdout.read())
    assert demo.returncode == 0
    assert [alarm["kind"] for alarm in shown["alarms"]] == ["no_flow", "stagnation"]
    assert support.Site(tmp_path / "demo.toml", tmp_path).json("status")["state"] == "ok"
