"""What has been taken back does not linger in a broker or a database."""

import json

import pytest

from agent.record.events import DayDone, IntervalDone
from iomodel.interval import empty
from tests import daemon, servers, small_plant
from tests.posting import Post, own_loop, raised, withdrawn
from tests.servers import payloads
from tests.small_plant import may
from tests.support import until

PLANT = small_plant.plant_text({name: own_loop(name) for name in ("a", "b")})


def interval(post, name, start, power_w_m2=None):
    (array,) = post.plant.select(name)
    found = empty(name, start, 300, len(array.sensors))
    if power_w_m2:
        found.valid_s = 300
        found.power_w_m2 = power_w_m2
    return IntervalDone(array, found)


def day(date, name="a", **figures):
    usual = {"faults": [], "area_m2": 100, "loss_operation_kwh_m2": 0.5}
    return DayDone(small_plant.day(date, name) | usual | figures)


def unknown_day(date):
    return day(date, verdict="no_data", coverage=0.0, measured_kwh_m2=None, expected_kwh_m2=None)


def publish_and_take_back(post, between=lambda: None):
    """Of array a, the first day, three of its five intervals and its alarm are taken back."""
    starts = [may(1, 12) + 300 * n for n in range(5)]
    pump = raised("a", "no_flow", may(1, 12), lost_kwh=159)
    intervals = [interval(post, name, start, 400) for start in starts for name in "ab"]
    days = [day(date, name) for date in ("2025-05-01", "2025-05-02") for name in "ab"]
    post.commit(may(3), *intervals, pump, *days)
    between()
    unknown = [interval(post, "a", starts[n]) for n in (0, 1, 3)]
    fresh = interval(post, "a", may(3), 7)
    post.commit(may(3) + 300, fresh, *unknown, unknown_day("2025-05-01"), withdrawn(pump, may(3)))
    post.deliver()


def column(influx, field, measurement, array="a"):
    rows = influx.query(f"SELECT * FROM sunwitness_{measurement} WHERE \"array\" = '{array}'")
    return [row[field] for row in rows]


@pytest.mark.parametrize("was_delivered", [True, False])
def test_influxdb_keeps_no_figure_that_has_become_unknown(was_delivered, tmp_path):
    with servers.InfluxDB(tmp_path) as influx:
        influx.query("CREATE DATABASE solar")
        with Post(tmp_path, PLANT + daemon.influx1(influx.url)) as post:
            publish_and_take_back(post, post.deliver if was_delivered else lambda: None)
        assert column(influx, "measured_w_m2", "interval") == [None, None, 400, None, 400, 7]
        assert column(influx, "measured_w_m2", "interval", "b") == [400] * 5
        assert column(influx, "measured_kwh_m2", "day") == [None, 1]
        assert column(influx, "loss_operation_kwh_m2", "day") == [None, 0.5]
        assert column(influx, "measured_kwh_m2", "day", "b") == [1, 1]
        (alarm,) = influx.query("SELECT * FROM sunwitness_alarm")
    assert (alarm["open"], alarm["withdrawn"], alarm["lost_kwh"]) == (0, 1, 0)


def test_influxdb_follows_an_open_alarm_that_is_moved_or_withdrawn_without_any_event(tmp_path):
    with servers.InfluxDB(tmp_path) as influx:
        influx.query("CREATE DATABASE solar")
        with Post(tmp_path, PLANT + daemon.influx1(influx.url)) as post:
            post.commit(may(2), *(raised(name, "no_flow", may(1), lost_kwh=9) for name in "ab"))
            post.database.alarms.move(1, may(1, 1))
            post.database.alarms.withdraw(2)
            post.commit(may(2, 1))
            post.deliver()
        assert column(influx, "open", "alarm") == [0, 1]
        assert column(influx, "lost_kwh", "alarm") == [0, 9]
        assert (
            column(influx, "open", "alarm", "b") == column(influx, "lost_kwh", "alarm", "b") == [0]
        )


def test_version_2_is_asked_to_delete_each_run_of_revised_points(tmp_path):
    with servers.web_hook() as hook, Post(tmp_path, PLANT + daemon.influx2(hook.url)) as post:
        publish_and_take_back(post)
    *deletions, (write, _, _) = hook.requests
    assert {path for path, _, _ in deletions} == {"/api/v2/delete?org=o&bucket=b"}
    assert write.startswith("/api/v2/write")
    assert [json.loads(body) for _, _, body in deletions][1] == {
        "start": "2025-05-01T12:00:00+00:00",
        "stop": "2025-05-01T12:05:00.500000+00:00",
        "predicate": '_measurement="sunwitness_interval" AND plant="p" AND array="a"',
    }
    assert len(deletions) == 3


def test_a_server_that_cannot_delete_gets_the_revision_and_the_log_says_so(tmp_path, caplog):
    with servers.VictoriaMetrics(tmp_path) as database:
        with Post(tmp_path, PLANT + daemon.influx2(database.url)) as post:
            publish_and_take_back(post, post.deliver)
        assert until(lambda: database.values("sunwitness_day_revised")) == {1000 * may(1): 1}
    assert caplog.text.count("does not delete points") == 1


def test_mqtt_marks_revisions_and_ends_each_topic_with_the_present(tmp_path):
    with servers.Mosquitto(tmp_path) as broker, broker.client() as client:
        with Post(tmp_path, PLANT + daemon.mqtt(broker.port)) as post:
            publish_and_take_back(post, post.deliver)
        until(lambda: len(payloads(client, "/a/alarm")) == 2)
        with broker.client("sunwitness/p/a/day") as restarted:
            (retained,) = until(lambda: payloads(restarted, "/day"))
    assert (retained["date"], retained["measured_kwh_m2"]) == ("2025-05-02", 1)
    revised = payloads(client, "/a/day")[2]
    assert (revised["date"], revised["revised"]) == ("2025-05-01", True)
    assert revised["measured_kwh_m2"] is revised["loss_operation_kwh_m2"] is None
    intervals = payloads(client, "/a/interval")[5:]
    assert [each["measured_w_m2"] for each in intervals] == [None, None, None, 7]
    assert [each.get("revised") for each in intervals] == [True, True, True, None]
    alarm = payloads(client, "/a/alarm")[-1]
    assert (alarm["state"], alarm["withdrawn"], alarm["lost_kwh"]) == ("cleared", True, None)
