"""A dated change outlasts every later correction, and no edit is answered unasked."""

import datetime as dt
import random

import pytest

from tests import graz, small_plant, support
from tests.graz import TEXT, edit

# Each is edited at most once, so that the truth is one first day for each.
EDITS = {
    "meter": {"flow": {"scale": 1.25}},
    "area": {"area_m2": 125},
    "outlet": {"t_out": {"offset": 2}},
    "inlet": {"t_in": {"column": "right_inlet"}},
    "wind": {"wind": {}},
}
IN_NOTES = {
    "meter": "flow.scale",
    "area": "area_m2",
    "outlet": "t_out.offset",
    "inlet": "t_in.column",
    "wind": "sensors.wind",
}
NEEDS_ROWS = ("inlet", "wind")  # These are mistakes, which only the files can mend.


def date(day):
    return f"2025-05-{day:02}"


class Story:
    """A record, beside the truth about it: on which days each edit holds."""

    def __init__(self, folder):
        self.site = support.site_from(self.text([]), folder)
        self.days = 0
        self.holds = {}
        self.unanswered = []
        self.dated = set()

    @staticmethod
    def text(names):
        changes = {key: value for name in names for key, value in EDITS[name].items()}
        return small_plant.plant_text(**changes)

    def replay(self, first, last, *options):
        lines = ["time,irradiance,t_ambient,t_in,right_inlet,t_out,flow,wind"]
        start = dt.datetime(2025, 5, first)
        for minute in range(0, (last - first + 1) * 1440, 5):
            t = start + dt.timedelta(minutes=minute)
            light, flow = (800, 2) if 10 <= t.hour < 14 else (0, 0)
            lines.append(f"{t},{light},20,40,44,60,{flow},1")
        path = self.site.config.parent / "rows.csv"
        path.write_text("\n".join(lines) + "\n")
        self.site.ok("replay", path, *options)

    def go_on(self, days):
        self.replay(self.days + 1, self.days + days)
        self.days += days

    def edit(self, name):
        self.holds[name] = set(range(self.days + 1, 32))
        self.unanswered.append(name)
        self.site.config.write_text(self.text(self.holds))
        self.go_on(1)

    def answer(self, day):
        """No day means always."""
        name = self.unanswered.pop()
        options = ["--from", date(day)] if day else []
        is_newest = name == list(self.holds)[-1]
        others = [days for other, days in self.holds.items() if other != name]
        moves_no_other = day and all(days >= set(range(day, 32)) for days in others)
        if not (is_newest and moves_no_other):
            options.append("--only-edits")
        said = self.site.ok("rebuild", "--reason", "Answer", *options)
        assert said.count("Still unanswered") == len(self.unanswered)
        self.holds[name] = set(range(day or 1, 32))
        if day:
            self.dated.add(name)

    def replace(self, first, last):
        self.replay(first, last, "--replace")
        for name in self.holds.keys() - self.dated - {"area"}:
            self.holds[name] |= set(range(first, last + 1))
            if name in self.unanswered and len(self.holds[name]) == 31:
                self.unanswered.remove(name)

    def true_kwh_m2(self, day):
        on = {name for name, days in self.holds.items() if day in days}
        flow_m3_h = 2.5 if "meter" in on else 2
        inlet_c = 44 if "inlet" in on else 40
        outlet_c = 62 if "outlet" in on else 60
        area_m2 = 125 if "area" in on else 100
        return 4 * flow_m3_h * 4000 * (outlet_c - inlet_c) / 3600 / area_m2

    def check(self):
        found = {day["date"]: day["measured_kwh_m2"] for day in self.site.json("days")}
        for day in range(1, self.days):
            assert found[date(day)] == pytest.approx(self.true_kwh_m2(day), rel=1e-3), day
        notes = " ".join(self.site.json("status")["notes"])
        assert {name for name in EDITS if IN_NOTES[name] in notes} == set(self.unanswered)


@pytest.mark.parametrize("seed", (0, 1, 3, 10))
def test_any_sequence_of_corrections_gives_the_true_yield_and_notes(tmp_path, seed):
    rng = random.Random(seed)
    story = Story(tmp_path)
    story.go_on(2)
    for name in rng.sample(list(EDITS), len(EDITS)):
        story.edit(name)
        while story.unanswered and story.unanswered[-1] not in NEEDS_ROWS and rng.random() < 0.6:
            story.answer(rng.choice([None, *range(2, story.days + 1)]))
            story.check()
        if rng.random() < 0.5:
            cut = rng.randrange(1, story.days)
            parts = rng.choice([[(1, story.days)], [(1, cut), (cut + 1, story.days)]])
            for first, last in rng.sample(parts, len(parts)):
                story.replace(first, last)
                story.check()
    story.replace(1, story.days)
    story.check()
    assert story.site.json("verify")["intact"]


def test_replacing_with_an_added_column_keeps_the_dated_change_of_a_meter(tmp_path):
    story = Story(tmp_path)
    story.go_on(2)
    story.edit("meter")
    story.answer(3)
    story.edit("wind")
    story.replace(1, story.days)
    story.check()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('column = "te_out",', 'column = "te_out_row1",', "t_out of south had a column"),
        ('timezone = "UTC"', 'timezone = "-01:00"', "had the time zone UTC"),
    ],
)
def test_rows_that_a_dated_change_rules_out_are_refused(tmp_path, old, new, cause):
    table = graz.rows("2017-04-30 22", "2017-05-04 22")
    site = graz.site(tmp_path, TEXT, table)
    edit(site, old, new)
    site.ok("rebuild", "--from", "2017-05-03", "--reason", "Rewired")
    before = site.json("days")
    refused = site.call("replay", graz.write(tmp_path, table), "--replace")
    assert refused.code != 0
    assert cause in refused.err
    assert site.json("days") == before

    site.config.write_text(TEXT)
    graz.replay(site, graz.between(table, "", "2017-05-02 22"), "--replace")
    edit(site, old, new)
    graz.assert_same_days(site.json("days"), before)
    graz.replay(site, graz.rows("2017-05-04 23", "2017-05-05 02"))
    assert site.json("status")["notes"] == []
