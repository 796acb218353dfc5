"""Outputs against real servers."""

import json
import re
import signal
import subprocess

import pytest

from tests import daemon, servers, support
from tests.daemon import alerts, influx1, influx2, mqtt
from tests.servers import payloads
from tests.support import free_port, until

GRAZ = support.GRAZ.read_text()


def account(site):
    return site.json("status")["outputs"][0]


def break_pump(rig, works=False):
    return lambda: setattr(rig.condition, "pump_works", works)


def test_mqtt_carries_intervals_days_alarms_and_discovery(tmp_path):
    with (
        servers.Mosquitto(tmp_path) as broker,
        broker.client() as client,
        daemon.rig(tmp_path, mqtt(broker.port, "home_assistant = true")) as rig,
    ):
        rig.run(25, (0, break_pump(rig)))
        stored = rig.site.json("export", "intervals")
        until(
            lambda: (
                payloads(client, "/status")[-1:]
                == [{"plant": "demo", "online": False, "state": "offline"}]
            )
        )
        assert payloads(client, "sunwitness/demo/field/interval") == stored
        (day,) = payloads(client, "/field/day")
        rig.site.ok("verify", "--head", day.pop("chain_head"))
        assert day == rig.site.json("days")[0]
        first = payloads(client, "/field/alarm")[0]
        assert (first["id"], first["kind"], first["event"]) == (1, "no_flow", "raised")
        assert {message.qos for message in client.received} == {1}
        for entity in payloads(client, "/config"):
            field = re.search(r"value_json\.(\w+)", entity["value_template"])[1]
            assert field in payloads(client, entity["state_topic"])[0]
        assert len(payloads(client, "/config")) == 11
        with broker.client("sunwitness/demo/field/#") as restarted:
            until(lambda: restarted.received)
            assert [message.topic for message in restarted.received] == [
                "sunwitness/demo/field/day"
            ]
    assert account(rig.site)["queued"] == 0


def test_the_last_will_reports_a_killed_daemon(tmp_path):
    with (
        servers.Mosquitto(tmp_path) as broker,
        daemon.rig(tmp_path, mqtt(broker.port), poll_s=0.2) as rig,
    ):
        with broker.client() as client, rig.site.process("run"):
            until(lambda: any(status["online"] for status in payloads(client, "/status")))
        with broker.client() as late:
            until(lambda: any(not status["online"] for status in payloads(late, "/status")))
            assert late.received[0].retain


def test_tls_and_a_password_from_the_environment(tmp_path, monkeypatch):
    broker = servers.Mosquitto(tmp_path)
    cert = broker.secure("plant", "s3cret-word")
    login = (
        f'tls = true\nca_file = "{cert}"\nusername = "plant"\npassword = {{ env = "BROKER_WORD" }}'
    )
    site = support.site_from(GRAZ + mqtt(broker.port, login), tmp_path)
    with broker:
        assert "BROKER_WORD is not set" in site.call("replay", support.GRAZ_TWO_DAYS).err
        monkeypatch.setenv("BROKER_WORD", "wrong-word")
        refused = site.call("replay", support.GRAZ_TWO_DAYS).err
        assert ("refused us" in refused, "wrong-word" in refused) == (True, False)
        assert account(site)["queued"] > 500
        monkeypatch.setenv("BROKER_WORD", "s3cret-word")
        site.ok("replay", support.GRAZ_TWO_DAYS)
    assert account(site)["queued"] == 0


def test_a_full_outbox_drops_the_oldest_intervals_and_counts_them(tmp_path):
    broker = servers.Mosquitto(tmp_path)
    site = support.site_from(GRAZ + mqtt(broker.port, "max_queue = 100"), tmp_path)
    site.ok("replay", support.GRAZ_TWO_DAYS)
    stored = site.json("export", "intervals")
    assert (account(site)["queued"], account(site)["dropped"]) == (100, len(stored) - 98)
    with broker, broker.client() as client:
        site.ok("replay", support.GRAZ_TWO_DAYS)
        until(lambda: len(client.received) == 100)
        assert (payloads(client, "/interval"), len(payloads(client, "/day"))) == (stored[-98:], 2)


def test_influxdb_gets_everything_after_an_outage_and_answers_the_dashboard(tmp_path):
    influx = servers.InfluxDB(tmp_path)
    with daemon.rig(tmp_path, influx1(influx.url)) as rig:
        rig.run(49, (24, break_pump(rig)))
        with influx:
            influx.query("CREATE DATABASE solar")
            rig.run(1)
            rows = influx.query("SELECT t_in FROM sunwitness_interval")
            assert len(rows) == len(rig.site.json("export", "intervals"))
            assert rows[0]["time"] == "2025-04-30T22:00:00Z"
            types = {row["fieldKey"]: row["fieldType"] for row in influx.query("SHOW FIELD KEYS")}
            assert {key for key, kind in types.items() if kind != "float"} == {
                "verdict",
                "message",
                "chain_head",
            }
            board = json.loads((support.ROOT / "deploy/grafana-fleet.json").read_text())
            queries = [target["query"] for panel in board["panels"] for target in panel["targets"]]
            for query in [*queries, board["templating"]["list"][1]["query"]]:
                query = query.replace("$timeFilter", "time > '2025-04-01' AND time < '2025-05-04'")
                assert influx.query(query.replace("$__interval", "1h").replace("$plant", "demo")), (
                    query
                )


def test_a_point_that_influxdb_rejects_does_not_block_the_rest(tmp_path):
    with servers.InfluxDB(tmp_path) as influx:
        influx.query("CREATE DATABASE solar")
        influx.get("/write", b"sunwitness_day coverage=1i 1493640000", db="solar", precision="s")
        site = support.site_from(GRAZ + influx1(influx.url), tmp_path)
        assert "field type conflict" in site.call("replay", support.GRAZ_TWO_DAYS).err
        assert len(influx.query("SELECT t_in FROM sunwitness_interval")) == len(
            site.json("export", "intervals")
        )
    assert (account(site)["queued"], account(site)["rejected"] > 0) == (0, True)
    assert 'input field \\"coverage\\"' in site.json("status")["notes"][-1]


def test_plain_http_to_a_tls_port_loses_nothing_and_shows_the_reply(tmp_path):
    influx = servers.InfluxDB(tmp_path)
    cert, key = servers.certificate(tmp_path)
    influx.settings = (
        f'https-enabled = true\nhttps-certificate = "{cert}"\nhttps-private-key = "{key}"'
    )
    with influx:
        site = support.site_from(GRAZ + influx1(influx.url), tmp_path)
        assert "messages wait" in site.call("replay", support.GRAZ_TWO_DAYS).err
        assert (account(site)["queued"], account(site)["rejected"]) == (577, 0)
        secure = influx1(influx.url.replace("http", "https")) + f'ca_file = "{cert}"'
        site = support.site_from(GRAZ + secure, tmp_path)
        assert "database not found" in site.call("replay", support.GRAZ_TWO_DAYS).err


@pytest.mark.parametrize("output", [influx1, influx2])
def test_a_refusal_that_names_no_point_keeps_the_queue_and_large_requests_are_split(
    output, tmp_path
):
    with servers.web_hook() as proxy:
        proxy.answer = lambda *_: (400, b"<h1>The plain HTTP request was sent to HTTPS port</h1>")
        site = support.site_from(GRAZ + output(proxy.url), tmp_path)
        site.ok("replay", support.GRAZ_TWO_DAYS)
        assert account(site)["queued"] == 577
        assert account(site)["problem"].endswith(
            "says: The plain HTTP request was sent to HTTPS port"
        )
        proxy.requests.clear()
        proxy.answer = lambda _path, _headers, body: (413 if len(body) > 50_000 else 204, b"")
        site.ok("replay", support.GRAZ_TWO_DAYS)
    taken = [body for _, _, body in proxy.requests if len(body) <= 50_000]
    assert (len(b"\n".join(taken).splitlines()), account(site)["queued"]) == (577, 0)


def test_the_v2_route_on_victoriametrics(tmp_path):
    with servers.VictoriaMetrics(tmp_path) as database:
        site = support.site_from(GRAZ + influx2(database.url), tmp_path)
        site.ok("replay", support.GRAZ_TWO_DAYS)
        days = [day["measured_kwh_m2"] for day in site.json("days")[:2]]
        found = until(lambda: database.values("sunwitness_day_measured_kwh_m2"))
    assert found == pytest.approx(dict(zip([1493589600000, 1493676000000], days)))


def test_the_v2_route_on_influxdb_1_keeps_the_data_and_says_why(tmp_path):
    with servers.InfluxDB(tmp_path) as influx:
        site = support.site_from(GRAZ + influx2(influx.url), tmp_path)
        assert "HTTP 404" in site.call("replay", support.GRAZ_TWO_DAYS).err
    assert account(site)["queued"] > 500


def test_alerts_by_severity_with_reminders_until_acknowledged_and_an_all_clear(tmp_path):
    name = 'name = "<b>Roof</b>\\r\\nBcc: x@example.org"'
    with servers.Smtp() as urgent, servers.Smtp() as daily:
        outputs = alerts(urgent.url, 'min_severity = "alarm"\nremind_h = 6')
        outputs += alerts(daily.url, 'remind_h = 0\nall_clear = false\ndigest = "daily"', "office")
        with daemon.rig(
            tmp_path, outputs, edit=lambda t: t.replace('name = "Simulated plant"', name)
        ) as rig:
            rig.run(
                60,
                (0, break_pump(rig)),
                (24, lambda: rig.site.ok("ack", 1)),
                (48, break_pump(rig, True)),
                (59, lambda: until(lambda: len(urgent.mails) + len(daily.mails) >= 9)),
            )
    pump = "The pump is not running"
    assert [subject.partition(".org: ")[2] for subject in urgent.subjects()] == [
        f"Alarm: {pump}",
        *[f"Reminder. Alarm: {pump}"] * 2,
        f"All clear, no longer the case: {pump}",
    ]
    assert [subject.partition(".org: ")[2] for subject in daily.subjects()] == [
        "Summary of 2025-04-30",
        f"Alarm: {pump}",
        "Warning: The collectors are overheating",
        "Summary of 2025-05-01",
        "Summary of 2025-05-02",
    ]
    assert urgent.mails[0]["Bcc"] is None
    assert "Check the pump" in urgent.mails[0].get_body(("plain",)).get_content()


def test_a_silenced_alarm_sends_nothing_more(tmp_path):
    with (
        servers.Smtp() as smtp,
        daemon.rig(tmp_path, alerts(smtp.url, 'min_severity = "alarm"\nremind_h = 6')) as rig,
    ):
        rig.run(12, (0, break_pump(rig)))
        rig.site.ok("silence", 1, "--for", "2d")
        rig.run(24, (12, break_pump(rig, True)))
    assert (len(smtp.mails), rig.site.json("alarms", "--all")[0]["state"]) == (1, "cleared")


def test_replay_sends_alerts_only_when_asked_and_a_test_can_be_sent(tmp_path):
    gap = support.cut(support.GRAZ_MAY, tmp_path / "gap.csv", "2017-05-14", "2017-05-16")
    with servers.web_hook() as hook:
        (tmp_path / "address").write_text(hook.url.replace("http", "json") + "/hidden-key\n")
        text = GRAZ + '[outputs.chat]\ntype = "apprise"\nurl = { file = "../address" }'
        site = support.site_from(text, tmp_path / "a")
        site.ok("replay", gap)
        assert hook.requests == []
        support.site_from(text, tmp_path / "b").ok("replay", gap, "--alerts")
        assert "sent" in site.ok("test-alert")
        titles = [json.loads(body)["title"].partition(": ")[2] for _, _, body in hook.requests]
        assert titles == [
            "Alarm: Data are missing",
            "All clear, no longer the case: Data are missing",
            "Test message",
        ]
        hook.status = 500
        failed = site.call("test-alert")
    assert (failed.code, "hidden-key" in failed.out + failed.err) == (1, False)


def test_mbpoll_reads_the_control_room_registers_and_cannot_write(tmp_path):
    def mbpoll(*arguments, write=()):
        line = [
            servers.program("mbpoll"),
            "-p",
            str(port),
            "-0",
            "-1",
            *arguments,
            "127.0.0.1",
            *write,
        ]
        done = subprocess.run(line, capture_output=True, text=True, env=servers.ENVIRONMENT)
        return done.returncode, [float(v) for v in re.findall(r"\]:\s+(\S+)", done.stdout)]

    def look():
        until(lambda: mbpoll("-t", "3", "-r", "20", "-c", "4") == (0, [2, 1, 0, 0b1000001000]))
        seen.extend(
            [
                mbpoll("-t", "3:int", "-B", "-r", "24"),
                mbpoll("-t", "4:float", "-B", "-r", "26", "-c", "2"),
            ]
        )
        assert mbpoll("-t", "4", "-r", "0", write=["5"])[0] != 0

    port = free_port()
    seen = []
    with daemon.rig(tmp_path, f'[outputs.scada]\ntype = "modbus-server"\nport = {port}') as rig:
        rig.run(26, (0, break_pump(rig)), (25, look))
    expected = rig.site.json("days")[0]["expected_kwh_m2"]
    assert seen == [(0, [20250501]), (0, pytest.approx([0, expected], abs=1e-4))]


def test_the_heartbeat_beats_and_its_address_stays_out_of_the_log(tmp_path):
    with servers.web_hook() as hook:
        table = f'[outputs.beat]\ntype = "heartbeat"\nurl = "{hook.url}/hidden-key"\nevery_s = 1'
        with daemon.rig(tmp_path, table, poll_s=0.2) as rig, rig.site.process("run") as process:
            hook.status = 301
            until(lambda: len(hook.requests) >= 2)
            process.send_signal(signal.SIGTERM)
            log = process.stderr.read()
    assert hook.requests[0][0] == "/hidden-key"
    assert ("HTTP 301; the address has moved" in log, "hidden-key" in log) == (True, False)
