"""A spell makes its time unknown for every consumer, however the rows were delivered.

Two planted screens find spells at given times, so these tests hold whatever the real ones can see.
"""

import contextlib
import math
import random
import sqlite3
from typing import NamedTuple

import pytest

from agent.config.plant import load
from agent.daemon.committer import Committer
from agent.fitting.candidate_days import candidates
from agent.intake.follow_up import FollowUp
from agent.intake.replay import Replay
from agent.logfiles.samples import Reading
from agent.record import opening
from agent.record.evaluation import Evaluation
from agent.record.events import AlarmChanged, DayDone, IntervalDone
from agent.record.recorder import Recorder
from agent.views import published
from iomodel import evaluator
from iomodel.rules.rule import Rule
from iomodel.spells import REACH_S
from tests import daemon, graz, logs, support
from tests.agent.record.test_driver import SENSORS, TERMS, configuration, opened
from tests.simulated import MAY

HOUR = 3600
DAY = 86400
STEP_S = 900
PLANT = configuration().replace("[agent]\n", f"[agent]\ninterval_s = {STEP_S}\n")


class Planted(NamedTuple):
    """With `after`, it shows only once another spell has taken that sensor's reading away."""

    sensor: str
    since: int
    until: int
    after: str | None = None


def at(day, hour=0):
    return MAY + day * DAY + int(hour * HOUR)


@pytest.fixture
def planted(monkeypatch):
    """The spells that the screens find, if there is a reading at their end."""
    spells = []

    class First(Rule):
        NAME = "first"

        def screen(self, interval, t):
            for spell in spells:
                if spell.until == t and interval.samples and self.sees(spell, interval):
                    self.reach_back((spell.sensor,), spell.since, t)

        def sees(self, spell, interval):
            return spell.after is None

    class Second(First):
        NAME = "second"

        def sees(self, spell, interval):
            return spell.after and math.isnan(interval.values[self.array.index(spell.after)])

    real = evaluator.rules_for
    monkeypatch.setattr(evaluator, "rules_for", lambda sensors: [First, Second, *real(sensors)])
    return spells


def log_of(folder, days, dead_pump=(), stuck=range(0), blank=()):
    """The pump is dead on those days, and the air's sensor is stuck for that time."""
    times = iter(range(MAY, MAY + days * DAY, STEP_S))
    held = {}

    def each_day(plant, day):
        plant.weather.cloud_cover = 0.2
        plant.condition.pump_works = day not in dead_pump

    def spoil(readings, day):
        t = next(times)
        if t in stuck:
            readings["t_ambient"] = held.setdefault("t_ambient", readings["t_ambient"])
        for spell in blank:
            if spell.since <= t < spell.until:
                readings[spell.sensor] = math.nan

    return logs.write(folder / "log.csv", days, each_day, spoil, SENSORS, STEP_S)


def replay(site, log, since=MAY, until=None):
    header, *rows = log.read_text().splitlines(True)
    first = (since - MAY) // STEP_S
    last = until and (until - MAY) // STEP_S
    part = log.with_name("part.csv")
    part.write_text("".join([header, *rows[first:last]]))
    site.ok("replay", part)


def replayed(folder, log, *cuts, text=PLANT):
    site = support.site_from(text, folder)
    for since, until in zip([MAY, *cuts], [*cuts, None]):
        replay(site, log, since, until)
    return site


def findings(site):
    """All that must not depend on the way in which the rows came."""
    statement = site.json("guarantee")
    assert statement["bridge"] == []
    assert site.json("verify")["intact"]
    for key in ("corrections", "chain_head", "chain_entries", "history"):
        del statement[key]
    alarms = site.json("alarms", "--all")
    for alarm in alarms:
        del alarm["id"], alarm["found_afterwards"]
    return {
        "days": site.json("days"),
        "intervals": site.json("export", "intervals"),
        "alarms": sorted(alarms, key=lambda a: (a["raised_at"], a["kind"], a["sensor"] or "")),
        "statement": statement,
    }


class Receiver:
    """An output that keeps the last word on everything."""

    def __init__(self):
        self.days = {}
        self.intervals = {}
        self.alarms = {}
        self.changes = []
        self.uncommitted = []

    def write(self, record, events, t):
        self.uncommitted += [(record, event) for event in events]

    def commit(self):
        for record, event in self.uncommitted:
            if isinstance(event, DayDone):
                self.days[event.day["date"]] = event.day
            elif isinstance(event, IntervalDone):
                point = published.interval(record, event.array, event.interval)
                self.intervals[point["start"]] = point
            elif isinstance(event, AlarmChanged):
                self.alarms[event.alarm["id"]] = event.alarm
                if event.change != "updated":
                    self.changes.append((event.change, event.alarm))
        self.uncommitted = []


class Live:
    """The daemon's way of writing, a sample at a time."""

    def __init__(self, folder, log, text=PLANT):
        self.site = support.site_from(text + daemon.mqtt(1), folder)  # No sender is started.
        self.site.state.mkdir()
        self.plant = load(self.site.config)
        self.receiver = Receiver()
        _, *lines = log.read_text().splitlines()
        self.rows = [[float(cell) for cell in line.split(",")[1:]] for line in lines]
        self.database, _ = opening.open_to_write(self.plant, self.site.state)
        self.restart()

    def restart(self):
        """What was not written is lost, so those rows come again."""
        self.recorder = Recorder(self.plant, self.database, live=False)
        self.t = int(self.recorder.last_sample_t or MAY - STEP_S) + STEP_S
        self.follow_up = FollowUp(self.recorder, self.receiver)

    def sample_until(self, until):
        for t in range(self.t, until, STEP_S):
            self.recorder.add(t, self.rows[(t - MAY) // STEP_S])
        self.t = until

    def write(self):
        self.follow_up.write()
        self.receiver.commit()

    def fail_to_write(self, monkeypatch):
        """The transaction fails at its very end, when all the work is done."""

        def refuse(*_):
            raise sqlite3.OperationalError("disk I/O error")

        with monkeypatch.context() as patch, pytest.raises(sqlite3.OperationalError):
            patch.setattr(self.receiver, "write", refuse)
            self.follow_up.write()

    def end(self):
        self.recorder.end_of_file()
        self.write()
        self.database.db.close()


def draw_spells(dice, days):
    spells = []
    for _ in range(dice.randrange(2, 6)):
        until = at(dice.randrange(1, days), dice.choice([0, dice.randrange(96) / 4]))
        since = until - dice.choice([2, 9, 30, 70, 150]) * HOUR
        spells.append(Planted(dice.choice(["irradiance", "flow", "t_out"]), since, until))
    first = spells[0]
    shown_at = max(first.since + HOUR, first.until - dice.choice([1, 20, 60]) * HOUR)
    spells.append(Planted("t_in", shown_at - dice.choice([5, 80]) * HOUR, shown_at, first.sensor))
    return spells


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_findings_do_not_depend_on_how_the_rows_came(tmp_path, planted, monkeypatch, seed):
    dice = random.Random(seed)
    days = 10
    planted += draw_spells(dice, days)
    stuck_at = at(dice.randrange(2, days - 1), 22)
    log = log_of(tmp_path, days, dice.sample(range(days), 3), range(stuck_at, stuck_at + 9 * HOUR))
    once = replayed(tmp_path / "once", log)
    expected = findings(once)
    assert once.json("verify")["corrections"] == 0

    near_spells = [spell.until + dice.randrange(-2, 4) * STEP_S for spell in planted]
    cuts = sorted(t for t in {*near_spells, at(dice.randrange(1, days))} if at(1) <= t < at(days))
    pieces = support.site_from(PLANT, tmp_path / "pieces")
    for since, until in zip([MAY, *cuts], [*cuts, None]):
        replay(pieces, log, since, until)
        pieces.call("guarantee")  # The memo gets figures that a later spell makes void.
    assert findings(pieces) == expected
    pieces.ok("rebuild", "--reason", "Once more")
    assert findings(pieces) == expected

    late = support.site_from(PLANT, tmp_path / "late")
    # A gap of a few rows teaches the sampler a longer step, and the rows after it keep that step.
    cuts = sorted({cut // (6 * HOUR) * (6 * HOUR) for cut in cuts if cut > at(1)})
    parts = list(zip([MAY, *cuts], [*cuts, None]))
    for since, until in dice.sample(parts, len(parts)):
        replay(late, log, since, until)
    assert findings(late) == expected

    live = Live(tmp_path / "live", log)
    while live.t < at(days):
        live.sample_until(min(at(days), live.t + dice.choice([1, 1, 4, 30]) * STEP_S))
        if dice.random() < 0.3:
            live.fail_to_write(monkeypatch)
        if dice.random() < 0.8:
            live.write()
        if dice.random() < 0.3:
            live.restart()
    live.end()
    assert findings(live.site) == expected
    assert_told_all(live)


def assert_told_all(live):
    told = live.receiver
    assert sorted(told.intervals.items()) == [
        (point["start"], point) for point in live.site.json("export", "intervals")
    ]
    with opened(live.site) as record:
        stored_days = record.days()
        alarms = record.alarms(cleared_too=True)
    graz.assert_same_days([told.days[date] for date in sorted(told.days)], stored_days)
    standing = {key: a["cleared_at"] for key, a in told.alarms.items() if not a["withdrawn"]}
    assert standing == {alarm["id"]: alarm["cleared_at"] for alarm in alarms}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_spell_counts_as_if_its_readings_were_blank(tmp_path, planted, seed):
    spells = [s for s in draw_spells(random.Random(seed), 8) if not s.after]
    blanks = [spell._replace(since=max(spell.since, spell.until - REACH_S)) for spell in spells]
    blank = replayed(tmp_path / "blank", log_of(tmp_path, 8, blank=blanks))
    sums = ("coverage", "measured_kwh_m2", "expected_kwh_m2", "h100_kwh_m2")

    def of_days(days):
        return [day[key] or 0.0 for day in days for key in sums]

    expected = of_days(blank.json("days"))
    ratio = blank.json("guarantee")["ratio"]
    planted += spells
    site = replayed(tmp_path / "spoiled", log_of(tmp_path, 8))
    assert of_days(site.json("days")) == pytest.approx(expected, abs=0.02)
    assert site.json("guarantee")["ratio"] == pytest.approx(ratio, abs=0.005)
    with opened(site) as record:
        to_fit = candidates(record.database, record.timeline, "field", "2025-05-02", "2025-05-04")
        assert [each.day for each in to_fit] == record.days(first="2025-05-02", last="2025-05-04")


FALSE_FLOW = Planted("flow", at(1), at(2, 9))


def told(live):
    return [(change, alarm["kind"], alarm["withdrawn"]) for change, alarm in live.receiver.changes]


def test_whoever_was_told_of_an_alarm_learns_that_it_is_withdrawn(tmp_path, planted):
    planted.append(FALSE_FLOW)
    live = Live(tmp_path, log_of(tmp_path, 3, dead_pump=[1, 2]))
    live.sample_until(at(2, 1))
    live.write()
    assert ("raised", "no_flow", False) in told(live)
    live.receiver.changes = []
    live.sample_until(at(2, 9.5))
    live.write()
    (withdrawn,) = [alarm for _, alarm in live.receiver.changes if alarm["kind"] == "no_flow"]
    assert ("cleared", "no_flow", True) in told(live)
    assert (withdrawn["superseded"], withdrawn["lost_kwh"]) == (True, None)
    assert withdrawn["finding"].endswith(" withdraw")
    live.sample_until(at(3))
    live.end()
    (again,) = [alarm for alarm in live.site.json("alarms") if alarm["kind"] == "no_flow"]
    assert not again["found_afterwards"]


@pytest.mark.parametrize("was_sent", [False, True])
def test_an_unwritten_alarm_is_withdrawn_only_if_it_was_sent(tmp_path, planted, was_sent):
    planted.append(FALSE_FLOW)
    live = Live(tmp_path, log_of(tmp_path, 3, dead_pump=[1]))
    live.sample_until(at(2, 10))
    if was_sent:
        live.recorder.take_to_send()
    live.end()
    about_the_pump = [each for each in told(live) if "no_flow" in each]
    assert about_the_pump[-1:] == ([("cleared", "no_flow", True)] if was_sent else [])


def test_a_chained_day_that_changes_is_a_correction_and_no_act(tmp_path, planted):
    planted.append(FALSE_FLOW)
    site = replayed(tmp_path, log_of(tmp_path, 4), at(2, 1))
    statement = site.json("guarantee")
    (correction,) = statement["corrections"]
    assert (correction["command"], correction["days"]) == ("monitor", 1)
    assert correction["measured_kwh"] < 0
    assert "flow were found to have been false since 2025-05-02" in correction["reason"]
    assert statement["bridge"] == []
    assert "by the monitor itself" in site.ok("verify")


def test_a_rewind_that_takes_the_evidence_away_restores_the_days(tmp_path, planted):
    planted.append(FALSE_FLOW)
    log = log_of(tmp_path, 4)
    early = support.site_from(PLANT, tmp_path / "early")
    replay(early, log, until=at(2, 5))
    site = replayed(tmp_path / "rewound", log)
    assert site.json("days")[1]["verdict"] == "no_data"
    site.ok("rewind", "--to", "2025-05-03T04:00", "--reason", "Wrong clock")
    assert site.json("days")[:2] == early.json("days")[:2]


def test_late_rows_that_show_a_spell_withdraw_an_alert(tmp_path, planted):
    planted.append(FALSE_FLOW)
    log = log_of(tmp_path, 4, dead_pump=[1])
    live = Live(tmp_path, log)
    live.sample_until(at(2, 8))
    live.t = at(2, 10)
    live.sample_until(at(3))
    live.write()
    Reading(live.plant, [log]).consume_blocks(Replay(live.follow_up).take)
    live.end()
    assert ("cleared", "no_flow", True) in told(live)


def test_the_daemon_reaches_back_once_a_full_disk_has_room(tmp_path, planted, monkeypatch):
    planted.append(Planted("flow", at(0, 6), at(1, 4)))
    connections = []
    save = Committer.save

    def noting_save(committer, tick=None):
        connections.append(committer.recorder.database.db)
        save(committer, tick)

    def room(pages):
        return lambda: connections[-1].execute(f"PRAGMA max_page_count = {pages}")

    def is_still_blamed():
        assert "no_flow" in [alarm["kind"] for alarm in rig.site.json("alarms")]

    monkeypatch.setattr(Committer, "save", noting_save)
    with daemon.rig(tmp_path) as rig:
        rig.condition.pump_works = False
        rig.run(30, (20, room(1)), (29, is_still_blamed), (29, room(100_000)))
    days = rig.site.json("days")
    assert days[0]["verdict"] == "no_data"
    assert "no_flow" not in [alarm["kind"] for alarm in rig.site.json("alarms", "--all")]
    rig.site.ok("rebuild", "--reason", "Once more")
    assert rig.site.json("days") == days


def test_a_spell_stops_at_a_day_that_cannot_be_evaluated(tmp_path, planted):
    planted.append(Planted("flow", at(0, 12), at(3, 18)))
    log = log_of(tmp_path, 5)
    site = support.site_from(PLANT, tmp_path)
    replay(site, log, until=at(3, 1))
    with contextlib.closing(sqlite3.connect(site.state / "sunwitness.db")) as db, db:
        db.execute("DELETE FROM intervals WHERE start = ?", (at(1, 12),))
    replay(site, log, since=at(3, 1))
    assert [day["coverage"] > 0.9 for day in site.json("days")] == [True, True, False, False, True]


def test_without_saved_states_it_goes_back_through_a_lead_in(tmp_path, planted):
    planted.append(FALSE_FLOW)
    log = log_of(tmp_path, 4, dead_pump=[1])
    site = support.site_from(PLANT, tmp_path / "damaged")
    replay(site, log, until=at(2, 5))
    with contextlib.closing(sqlite3.connect(site.state / "sunwitness.db")) as db, db:
        assert db.execute("DELETE FROM checkpoints WHERE t < ?", (at(2),)).rowcount
    replay(site, log, since=at(2, 5))
    assert findings(site) == findings(replayed(tmp_path / "whole", log))


def test_a_spell_across_every_midnight_costs_only_the_last_days(tmp_path, planted, monkeypatch):
    planted += [Planted("irradiance", at(day, -2), at(day, 2)) for day in range(1, 20)]
    log = log_of(tmp_path, 20)
    site = support.site_from(PLANT, tmp_path)
    replay(site, log, until=at(19))
    site.ok("guarantee")
    begun = []
    set_up = Evaluation.set_up
    monkeypatch.setattr(Evaluation, "set_up", lambda self: begun.append(self.upto) or set_up(self))
    replay(site, log, since=at(19))
    warm = site.json("guarantee")
    assert min(begun) == at(19) - REACH_S
    (site.state / "cache.db").unlink()
    assert site.json("guarantee") == warm


def test_a_statement_up_to_a_day_knows_of_a_spell_that_was_found_after_it(tmp_path, planted):
    planted.append(FALSE_FLOW)
    statement = replayed(tmp_path, log_of(tmp_path, 4)).json("guarantee", "--to", "2025-05-02")
    assert statement["to"] == "2025-05-02"
    assert [day["date"] for day in statement["days_left_out"]] == ["2025-05-02"]


@pytest.mark.slow
def test_a_baseline_loses_a_spell_that_was_found_after_its_period(tmp_path, planted):
    planted.append(Planted("flow", at(11, 6), at(13, 9)))
    text = PLANT.replace(TERMS, "\n[commissioning]\nfrom = 2025-05-01\nto = 2025-05-12\n")
    site = replayed(tmp_path, log_of(tmp_path, 15), text=text)
    with opened(site) as record:
        first, revised = record.baselines(revisions=True)
    assert revised["days"] == first["days"] - 1
    days = site.json("days")
    site.ok("rebuild", "--reason", "Once more")
    assert site.json("days") == days
