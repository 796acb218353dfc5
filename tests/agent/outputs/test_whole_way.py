"""From the readings to the mailbox, the broker and the database."""

from tests import daemon, logs, plants, servers, support
from tests.servers import payloads
from tests.support import until

PUMP = "The pump is not running"


def titles(smtp):
    return [subject.partition(": ")[2] for subject in smtp.subjects()]


def stick_the_irradiance_and_darken_the_sky(simulated):
    readings = simulated.readings
    stuck = {"irradiance": readings()["irradiance"]}
    simulated.readings = lambda: readings() | stuck
    simulated.weather.cloud_cover = 1
    simulated.condition.optics = 0.05


def test_a_stuck_sensor_raises_a_flow_alarm_that_is_then_withdrawn_everywhere(tmp_path):
    with (
        servers.Smtp() as smtp,
        servers.Mosquitto(tmp_path) as broker,
        broker.client() as client,
        servers.InfluxDB(tmp_path) as influx,
    ):
        influx.query("CREATE DATABASE solar")
        outputs = daemon.alerts(smtp.url) + daemon.mqtt(broker.port) + daemon.influx1(influx.url)
        with daemon.rig(tmp_path, outputs) as rig:
            rig.run(
                40,
                (34, lambda: stick_the_irradiance_and_darken_the_sky(rig.device.plant)),
                (39.5, lambda: until(lambda: len(smtp.mails) >= 3)),
            )
        (withdrawn,) = rig.site.json("alarms", "--withdrawn")
        stored = rig.site.json("export", "intervals")
        until(lambda: payloads(client, "/interval")[-1] == stored[-1])
        powers = influx.query("SELECT measured_w_m2, coverage FROM sunwitness_interval")
        (point,) = influx.query("SELECT * FROM sunwitness_alarm WHERE kind = 'no_flow'")

    assert [title for title in titles(smtp) if PUMP in title] == [
        f"Alarm: {PUMP}",
        f"Withdrawn: {PUMP}",
    ]
    assert [alarm["kind"] for alarm in rig.site.json("alarms")] == ["sensor_fault"]
    assert (withdrawn["kind"], withdrawn["lost_kwh"]) == ("no_flow", None)
    assert (point["open"], point["lost_kwh"]) == (0, 0)
    known = [row["measured_w_m2"] for row in stored]
    assert [row["measured_w_m2"] for row in powers] == known
    last_published = {row["start"]: row["measured_w_m2"] for row in payloads(client, "/interval")}
    assert list(last_published.values()) == known
    assert any(row.get("revised") for row in payloads(client, "/interval"))


def test_a_gap_in_the_file_of_five_arrays_is_one_alert_and_one_all_clear(tmp_path):
    whole = logs.write(tmp_path / "whole.csv", 1, sensors=plants.FEW_SENSORS, step_s=300)
    before = support.cut(whole, tmp_path / "before.csv", "", "2025-05-01T08")
    after = support.cut(whole, tmp_path / "after.csv", "2025-05-01T12", "2025-05-01T14")
    with servers.Smtp() as smtp:
        site = support.site_from(plants.many_arrays_text(5) + daemon.alerts(smtp.url), tmp_path)
        site.ok("replay", "--alerts", before, after)
    gap = "Data are missing (5 arrays)"
    assert titles(smtp) == [f"Alarm: {gap}", f"All clear, no longer the case: {gap}"]
    for mail in smtp.mails:
        assert all(f"Field {n}." in mail.get_body(("plain",)).get_content() for n in range(1, 6))
    assert [alarm["kind"] for alarm in site.json("alarms", "--all")] == ["data_gap"] * 5
