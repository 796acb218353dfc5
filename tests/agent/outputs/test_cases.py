"""One cause is one alert, and whoever was alerted hears of a withdrawal."""

import random
import re
from typing import NamedTuple

import pytest

from agent.outputs.causes import TOGETHER_S
from tests import daemon, servers, small_plant
from tests.posting import Post, cleared, mail_output, own_loop, raised, withdrawn
from tests.small_plant import HOUR, may

PUMP = "The pump is not running"
GAP = "Data are missing"


def one_array(tmp_path, more=""):
    return Post(tmp_path, small_plant.plant_text() + mail_output(more))


def three_arrays(tmp_path, more=""):
    arrays = {name: own_loop(name) for name in ("east", "south", "west")}
    return Post(tmp_path, small_plant.plant_text(arrays) + mail_output(more))


def operate(post, number, **times):
    post.database.alarms.put_operator_times(post.database.alarms.get(number) | times)


@pytest.mark.parametrize("more", ["", "all_clear = false"])
def test_a_withdrawal_is_told_once_with_its_reason_and_ends_the_reminders(more, tmp_path):
    pump = raised("a", "no_flow", may(1, 10), lost_kwh=159)
    sensor = raised("a", "sensor_fault", may(1, 12), "irradiance")
    with one_array(tmp_path, more) as post:
        assert post.subjects(may(1, 10), pump) == [f"Alarm: {PUMP}"]
        _, alert = post.commit(may(1, 12), withdrawn(pump, may(1, 12)), sensor)
        assert post.commit(may(1, 13), withdrawn(pump, may(1, 12))) == []
        assert [PUMP in subject for subject in post.subjects(may(3))] == [False]
    assert (alert["title"], alert["tone"]) == (f"p: Withdrawn: {PUMP}", "info")
    assert "because the measurement was wrong" in alert["body"]
    assert "This has been found since: The sensor" in alert["body"]
    assert alert["body"].endswith("/alarms/1")
    assert not re.search("lost|kWh|ended|no longer", alert["body"])


def test_a_withdrawal_is_told_after_the_all_clear_too(tmp_path):
    pump = raised("a", "no_flow", may(1, 10), lost_kwh=159)
    with one_array(tmp_path) as post:
        assert len(post.commit(may(1, 12), pump, cleared(pump, may(1, 12)))) == 2
        assert post.commit(may(4)) == []
        assert post.subjects(may(5), withdrawn(pump, may(1, 12))) == [f"Withdrawn: {PUMP}"]


def test_an_alarm_that_has_not_ended_after_all_is_told_again(tmp_path):
    pump = raised("a", "no_flow", may(1, 10))
    with one_array(tmp_path) as post:
        assert len(post.commit(may(1, 12), pump, cleared(pump, may(1, 12)))) == 2
        assert post.subjects(may(1, 14), pump) == [f"Alarm: {PUMP}"]


def test_a_correction_that_withdraws_or_ends_an_alarm_sends_nothing_and_ends_the_reminders(
    tmp_path,
):
    with one_array(tmp_path) as post:
        low = raised("a", "yield_low", may(1, 10))
        assert len(post.commit(may(1, 10), raised("a", "no_flow", may(1, 10)), low)) == 2
        post.database.alarms.withdraw(1)
        post.database.alarms.put(cleared(low, may(1, 11)).alarm)
        assert post.commit(may(1, 11)) == post.commit(may(3)) == []


def test_those_who_were_not_alerted_hear_of_no_withdrawal(tmp_path):
    mild = raised("a", "stagnation", may(1, 9))
    silenced = raised("a", "no_flow", may(1, 10))
    afterwards = raised("a", "yield_low", may(1, 10))
    unsent = raised("a", "no_flow", may(1, 13))
    with one_array(tmp_path, 'min_severity = "alarm"') as post:
        assert len(post.commit(may(1, 10), mild, silenced)) == 1
        operate(post, 2, silenced_until=may(2))
        post.database.alarms.put(afterwards.alarm, found_afterwards=True)
        assert post.commit(may(1, 11)) == []
        taken_back = [withdrawn(each, may(1, 12)) for each in (mild, silenced, afterwards)]
        assert post.commit(may(1, 14), *taken_back, unsent, withdrawn(unsent, may(1, 14))) == []
        assert post.commit(may(4)) == []


def test_a_reminder_that_brought_the_news_counts_as_an_alert(tmp_path):
    pump = raised("a", "no_flow", may(1, 10))
    with one_array(tmp_path, "remind_h = 0") as post:
        post.database.alarms.put(pump.alarm, found_afterwards=True)
        assert post.subjects(may(1, 11)) == []
        assert post.subjects(may(2, 11)) == [f"Reminder. Alarm: {PUMP}"]
        assert post.subjects(may(4)) == []
        assert post.subjects(may(4, 1), withdrawn(pump, may(4))) == [f"Withdrawn: {PUMP}"]


def test_an_account_in_the_earlier_format_knows_who_was_alerted(tmp_path):
    pump = raised("a", "no_flow", may(1, 10))
    with one_array(tmp_path) as post:
        post.commit(may(1, 9))
        post.database.alarms.put(pump.alarm)
        account = post.database.get("outputs")["mail"] | {"told": {"1": may(1, 10)}}
        post.database.put("outputs", {"mail": account})
        assert post.subjects(may(1, 12), withdrawn(pump, may(1, 12))) == [f"Withdrawn: {PUMP}"]


def test_an_alert_that_went_out_on_a_full_disk_is_not_repeated_but_is_withdrawn(tmp_path):
    pump = raised("a", "no_flow", may(1, 10))
    with (
        servers.Smtp() as smtp,
        Post(tmp_path, small_plant.plant_text() + daemon.alerts(smtp.url)) as post,
    ):
        post.dispatcher.send_unstored(post.record, [pump], may(1, 10))
        post.dispatcher.deliver_now(post.record)
        assert smtp.subjects() == [f"p: Alarm: {PUMP}"]
        events = (pump, withdrawn(pump, may(1, 12)))
        assert post.subjects(may(1, 12), *events) == [f"Withdrawn: {PUMP}"]


def test_a_logger_gap_is_one_alert_one_reminder_and_one_end(tmp_path):
    gaps = [raised(name, "data_gap", may(1, 10)) for name in ("east", "south", "west")]
    everywhere = f"{GAP} (east, south and west)"
    with three_arrays(tmp_path) as post:
        assert post.subjects(may(1, 10), *gaps) == [f"Alarm: {everywhere}"]
        assert post.subjects(may(2, 10)) == [f"Reminder. Alarm: {everywhere}"]
        operate(post, 1, acknowledged_at=may(2, 11))
        assert post.subjects(may(4), cleared(gaps[0], may(4))) == []
        ends = [cleared(gap, may(4, 0.1)) for gap in gaps[1:]]
        assert post.subjects(may(4, 0.1), *ends) == [f"All clear, no longer the case: {everywhere}"]
        assert len(post.record.alarms(cleared_too=True)) == 3


def test_an_array_that_was_not_named_gets_an_alert_of_its_own(tmp_path):
    with three_arrays(tmp_path) as post:
        post.lack_readings("east", "south")
        (first,) = post.commit(may(1, 10), raised("east", "data_gap", may(1, 10)))
        assert ("also serves south." in first["body"], "west" in first["body"]) == (True, False)
        later = [raised(name, "data_gap", may(1, 10.1)) for name in ("south", "west")]
        (second,) = post.commit(may(1, 10.1), *later)
    assert second["title"] == f"p: Alarm: {GAP} (west)"
    assert "also serves" not in second["body"]


def test_a_later_gap_of_the_same_logger_is_another_cause(tmp_path):
    with three_arrays(tmp_path) as post:
        post.lack_readings("east", "south")
        post.commit(may(1, 10), raised("east", "data_gap", may(1, 10)))
        later = raised("south", "data_gap", may(1, 14))
        assert post.subjects(may(1, 14), later) == [f"Alarm: {GAP} (south)"]


def test_a_graver_alarm_about_the_same_sensor_is_news(tmp_path):
    mild = raised("east", "sensor_fault", may(1, 10), "t_ambient", severity="warning")
    grave = raised("west", "sensor_fault", may(1, 11), "t_ambient")
    with three_arrays(tmp_path) as post:
        subjects = post.subjects(may(1, 10), mild) + post.subjects(may(1, 11), grave)
    assert [subject.partition(":")[0] for subject in subjects] == ["Warning", "Alarm"]


def test_a_withdrawal_waits_only_a_little_for_the_other_arrays(tmp_path):
    faults = [raised(name, "sensor_fault", may(1), "irradiance") for name in ("east", "west")]
    with three_arrays(tmp_path) as post:
        post.commit(may(1), *faults)
        assert post.subjects(may(1, 2), withdrawn(faults[0], may(1, 2))) == []
        (subject,) = post.subjects(may(1, 2) + TOGETHER_S)
    assert subject.startswith("Withdrawn") and subject.endswith("(east)")


class Cause(NamedTuple):
    kind: str
    sensor: str | None
    arrays: list[str]


def random_plant(rng):
    """The text of its file, and all that can go wrong in it."""
    names = [f"field{letter}" for letter in "ABCDEF"[: rng.randint(2, 6)]]
    arrays = {}
    sharing = {}
    for name in names:
        logger = rng.choice(["log", "log2", "log3"])
        sensors = {}
        for sensor in small_plant.USUAL_SENSORS:
            is_weather = sensor in ("irradiance", "t_ambient")
            column = f"{sensor} {rng.randrange(2) if is_weather else name}"
            sensors[sensor] = {"source": logger, "column": column}
            sharing.setdefault(("sensor_fault", sensor, logger, column), []).append(name)
        for kind, sensor in (("data_gap", None), ("sensor_fault", "all"), ("clock_offset", None)):
            sharing.setdefault((kind, sensor, logger), []).append(name)
        for kind in ("no_flow", "yield_low", "flow_meter"):
            sharing[kind, None, name] = [name]
        arrays[name] = small_plant.array(**sensors)
    more_loggers = 'sources = {log2 = {type = "csv"}, log3 = {type = "csv"}, '
    text = small_plant.plant_text(arrays).replace("sources = {", more_loggers)
    return text, [Cause(kind, sensor, shared) for (kind, sensor, *_), shared in sharing.items()]


def numbers_in(alert):
    return sorted(map(int, re.findall(r"Alarm number: (\d+)", alert["body"])))


@pytest.mark.parametrize("seed", range(30))
def test_each_cause_is_told_at_once_and_once_and_so_are_its_reminder_and_its_end(seed, tmp_path):
    rng = random.Random(seed)
    text, possible = random_plant(rng)
    causes = rng.sample(possible, 8)
    step_s = rng.choice([60, 300, 900])
    events = {}
    last_news = {}
    for n, cause in enumerate(causes):
        start = may(1) + rng.randrange(8) * step_s
        end = may(2, 6) + rng.randrange(8) * step_s
        finish, last_news[n] = rng.choice([(cleared, "All clear"), (withdrawn, "Withdrawn")])
        for array in cause.arrays:
            event = raised(array, cause.kind, start + rng.randrange(2) * step_s, cause.sensor)
            events.setdefault(event.alarm["raised_at"], []).append((n, event))
            t = end + rng.randrange(2) * step_s
            events.setdefault(t, []).append((n, finish(event, t)))

    with Post(tmp_path, text + mail_output()) as post:
        post.lack_readings(*post.record.names())
        alerts = []
        for t in sorted({*events, may(2, 4), may(9)}):
            batch = [event for _, event in events.get(t, [])]
            rng.shuffle(batch)
            alerts += [(t, alert) for alert in post.commit(t, *batch)]
        stored = post.record.alarms(cleared_too=True)

    assert len(stored) == sum(len(cause.arrays) for cause in causes)
    assert len(alerts) == 3 * len(causes)
    for n, cause in enumerate(causes):
        own = [
            alarm
            for alarm in stored
            if (alarm["kind"], alarm["sensor"]) == (cause.kind, cause.sensor)
            and alarm["array"] in cause.arrays
        ]
        numbers = sorted(alarm["id"] for alarm in own)
        told = [(t, alert) for t, alert in alerts if set(numbers_in(alert)) <= set(numbers)]
        (first_t, first), (_, reminder), (last_t, last) = told
        assert first_t == min(alarm["raised_at"] for alarm in own)
        assert sorted(set(re.findall(r"field[A-F]", first["body"]))) == cause.arrays
        assert reminder["title"].startswith("p: Reminder")
        assert last["title"].startswith(f"p: {last_news[n]}")
        assert numbers_in(reminder) == numbers_in(last) == numbers
        assert last_t == max(alarm["cleared_at"] for alarm in own)


def with_day(post, date, **figures):
    usual = {
        "faults": [],
        "area_m2": 100,
        "loss_operation_kwh_m2": 0.0,
        "loss_condition_kwh_m2": 0.0,
    }
    post.database.days.put(small_plant.day(date) | usual | figures)


def test_the_next_digest_corrects_an_overtaken_one_once(tmp_path):
    pump = raised("a", "no_flow", may(1, 10), lost_kwh=80)
    with one_array(tmp_path, 'digest = "daily"\nremind_h = 0') as post:
        post.commit(may(1, 10), pump)
        with_day(post, "2025-05-01", verdict="low", measured_kwh_m2=0.2, loss_operation_kwh_m2=0.8)
        (first,) = post.commit(may(2, 7))
        with_day(post, "2025-05-01", verdict="no_data", faults=["sensor_fault"])
        post.commit(may(2, 7) + HOUR, withdrawn(pump, may(2, 8)))
        (second,) = post.commit(may(3, 7))
        (third,) = post.commit(may(4, 7))
    assert "Heat lost: about 80 kWh" in first["body"]
    assert "the summary of 2025-05-01 no longer holds" in second["body"]
    assert f"have been withdrawn:\n- {PUMP}." in second["body"]
    assert not re.search("lost|cost|have ended", second["body"])
    assert not re.search("Correction|withdrawn", third["body"])


def test_the_digest_has_one_line_for_one_cause(tmp_path):
    gaps = [raised(name, "data_gap", may(1, 10)) for name in ("east", "south", "west")]
    with three_arrays(tmp_path, 'digest = "daily"') as post:
        post.commit(may(1, 10), *gaps)
        (digest,) = post.commit(may(2, 7))
    assert digest["body"].count(GAP) == 1
    assert f"- {GAP} (east, south and west)." in digest["body"]
