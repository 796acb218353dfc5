"""Detection, delay and naming of faults planted in two real plants and in the simulator.

python -m benchmarks.faults [WORD [MINUTES]]    only faults whose name has that word; the logger's step
"""

import multiprocessing
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks import planting as p
from benchmarks.planting import AIR, FLOW, T_IN, T_OUT, G
from tests import simulated, support


class Case(NamedTuple):
    name: str
    fault: object
    kind: str
    deadline: tuple  # ("hours", n), ("sunny", n), ("sunset", 0), or ("morning", 0): 08:00 after
    sensor: str | None = None
    hours: tuple = (0,)  # of the day at which it starts, in turn
    days: int = 3
    every: int = 4  # sunny days between starts


class Outcome(NamedTuple):
    in_time: bool
    delay: float | None  # In sunny days if the deadline is, and else in hours.
    other_kinds: list


HOURS = ("hours", 4)
MORNING = ("morning", 0)
DAYTIME = (9, 11, 13)
ANYTIME = (0, 6, 10, 14, 19)
CASES = [
    *(
        Case(f"{n} % loss, smaller {how}", plant(n / 100), "yield_low", deadline, days=1, every=1)
        for n, deadline in (
            (25, ("sunset", 0)),
            (10, ("sunny", 2)),
            (5, ("sunny", 5)),
            (3, ("sunny", 10)),
        )
        for how, plant in (("rise", p.loss), ("flow", p.loss_by_flow))
    ),
    Case(
        "soiling, 0.2 % a day", p.soiling(0.002), "yield_drift", ("hours", 1080), days=45, every=8
    ),
    Case(
        "irradiance 15 % low",
        p.scaled([G, p.G_CHECK], 0.85),
        "yield_high",
        ("sunny", 4),
        days=10,
        every=1,
    ),
    Case("dead pump", p.dead_pump(False), "no_flow", MORNING, hours=(0, 10, 12), every=2),
    Case(
        "dead pump, stagnating", p.dead_pump(True), "no_flow", MORNING, hours=(0, 10, 12), every=2
    ),
    Case("flow meter dead", p.scaled(FLOW, 0), "flow_meter", MORNING, hours=(0, 10, 12), every=2),
    Case("sensors swapped", p.swapped, "sensors_swapped", MORNING, hours=(0, 10, 12)),
    Case("pump runs at night", p.night_pump, "night_circulation", MORNING, hours=(0, 12, 20)),
    Case("row 3 blocked", p.blocked_row(0), "row_imbalance", ("sunny", 3), "t_rows_3", (0, 14), 8),
    Case(
        "row 3 at half flow",
        p.blocked_row(0.5),
        "row_imbalance",
        ("sunny", 3),
        "t_rows_3",
        (0, 14),
        8,
    ),
    Case("t_out frozen", p.frozen(T_OUT), "sensor_fault", HOURS, "t_out", ANYTIME),
    Case("t_in frozen", p.frozen(T_IN), "sensor_fault", HOURS, "t_in", ANYTIME),
    Case("t_in stuck at 25", p.reads(25, T_IN), "sensor_fault", HOURS, "t_in", DAYTIME),
    Case("t_ambient frozen", p.frozen(AIR), "sensor_fault", HOURS, "t_ambient", ANYTIME),
    Case("irradiance frozen", p.frozen(G), "sensor_fault", HOURS, "irradiance", DAYTIME),
    Case("flow frozen", p.frozen(FLOW), "sensor_fault", HOURS, "flow", (12, 13)),
    Case("logger frozen", p.frozen(*p.EVERYTHING), "sensor_fault", HOURS, "all", ANYTIME),
    Case("irradiance dead", p.reads(0, G), "sensor_fault", HOURS, "irradiance", DAYTIME),
    Case("t_out reads 888.8", p.reads(888.8, T_OUT), "sensor_fault", HOURS, "t_out", ANYTIME),
    Case("t_in spikes", p.spikes(T_IN, 60, 40), "sensor_fault", HOURS, "t_in", ANYTIME),
    Case(
        "t_ambient missing", p.reads(float("nan"), AIR), "sensor_fault", HOURS, "t_ambient", ANYTIME
    ),
    Case("everything zero", p.reads(0, *p.EVERYTHING), "sensor_fault", HOURS, "all", ANYTIME),
    Case("no data", p.reads(float("nan"), *p.EVERYTHING), "data_gap", HOURS, None, ANYTIME),
    Case("clock 1 h ahead", p.clock(1), "clock_offset", ("hours", 168), days=8),
    Case("clock 2 h behind", p.clock(-2), "clock_offset", ("hours", 168), days=8),
]
# True in themselves, so no misnaming: gaps in the record, and collectors that really boil.
BESIDE_THE_POINT = ("data_gap", "stagnation")
year = None


def outcome(year, case, date, hour):
    """Whether it was named in time, the delay, and the other kinds that were raised."""
    unit, limit = case.deadline
    days = case.days
    if unit == "sunny":
        last = year.sunny(date)[:limit][-1]
        dates = list(year.days)
        days = dates.index(last) - dates.index(date) + 1
    onset, raised, _ = year.trial(case.fault, date, hour, days)
    known = {(a["kind"], a["raised_at"]) for a in year.alarms}
    raised = [a for a in raised if (a["kind"], a["raised_at"]) not in known]
    right = [a for a in raised if a["kind"] == case.kind and a["sensor"] == case.sensor]
    others = [
        a
        for a in raised
        if a not in right and a["kind"] not in BESIDE_THE_POINT and a["severity"] != "info"
    ]
    if case.kind == "yield_drift" and right:  # a loss that goes on growing becomes yield_low
        others = [a for a in others if a["raised_at"] < right[0]["raised_at"]]
    delay = None
    if right:
        t = right[0]["raised_at"]
        delay = year.sunny_days_until(date, t) if unit == "sunny" else (t - onset) / 3600
    if unit == "hours":
        limit += 2 * (year.step_s - 60) / 3600  # A slower logger is given two of its steps.
    elif unit == "morning":
        limit = 24 + 8 - hour
    elif unit == "sunset":
        limit = (year.sunset(date) - onset) / 3600
    return Outcome(
        in_time=delay is not None and delay <= limit,
        delay=delay,
        other_kinds=[a["kind"] for a in others],
    )


def starts(year, case):
    """Sunny days after commissioning, with enough sunny days after them. Fewer at coarse steps."""
    needed = case.deadline[1] if case.deadline[0] == "sunny" else max(1, min(case.days // 3, 10))
    dates = year.sunny()
    dates = dates[: len(dates) - needed + 1 : case.every * (1 if year.step_s == 60 else 4)]
    return [(date, case.hours[n % len(case.hours)]) for n, date in enumerate(dates)]


def cases_for(year):
    """Condat has no sensors on its rows, is given a third day, and has water behind its loop."""
    if year.plant.site.id == "graz":
        return CASES
    return [
        case._replace(deadline=("sunny", 3)) if case.name.startswith("10 %") else case
        for case in CASES
        if not case.name.startswith(("row", "pump runs"))
    ]


def run_case(index):
    case = cases_for(year)[index]
    return {start: outcome(year, case, *start) for start in starts(year, case)}


def report(word):
    healthy = [a for a in year.alarms if a["kind"] != "data_gap"]
    print(
        f"\n{year.plant.name}, untouched:",
        [(a["kind"], a["severity"]) for a in healthy] or "nothing",
    )
    print(
        "\n| Fault | Deadline | In time | Median delay | Another alarm too |\n|---|---|--:|--:|--:|"
    )
    cases = cases_for(year)
    chosen = [i for i, case in enumerate(cases) if word in case.name]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for index, by_start in zip(chosen, pool.imap(run_case, chosen)):
            case = cases[index]
            unit, limit = cases[index].deadline
            rows = by_start.values()
            delays = [row.delay for row in rows if row.delay is not None]
            scale = "sunny days" if unit == "sunny" else "h"
            deadline = {"morning": "next morning", "sunset": "sunset"}.get(unit, f"{limit} {scale}")
            print(
                f"| {case.name} | {deadline} | {sum(row.in_time for row in rows)} of {len(rows)} "
                f"| {statistics.median(delays or [float('nan')]):.3g} {scale} "
                f"| {sum(bool(row.other_kinds) for row in rows)} |",
                flush=True,
            )
            misses = [
                (*start, row.delay, row.other_kinds)
                for start, row in by_start.items()
                if not row.in_time or row.other_kinds
            ]
            if misses:
                print("   missed:", misses[:6], file=sys.stderr)


def main(word="", minutes=1):
    global year
    year = p.graz(60 * int(minutes))
    report(word)
    with tempfile.TemporaryDirectory() as folder:
        year = p.condat(support.condat_spring(Path(folder)), 60 * int(minutes))
    report(word)
    if not word and minutes == 1:
        print("\n| Simulated fault | Seeds | Named alone by the next morning |\n|---|--:|--:|")
        for name in simulated.SCENARIOS:
            print(f"| {name} | 8 | {sum(simulated.named_alone(name, seed) for seed in range(8))} |")


if __name__ == "__main__":
    main(*sys.argv[1:3])
