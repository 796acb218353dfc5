"""The JSON objects that commands, routes and topics share."""

from collections.abc import Sequence
from typing import Any

from agent.common.numbers import number
from agent.config.plant import Plant
from agent.database.alarms import TIMES
from agent.record.actions import data_time
from agent.record.leaps import FUTURE_S
from agent.record.record import Record
from agent.record.recorder import Now
from agent.views import notes
from iomodel import Array, Interval, channels
from iomodel.alarms import state_of
from iomodel.ledger import JUDGED
from iomodel.records import Alarm, Day, figure

Json = dict[str, Any]


def days(
    record: Record, array: str | None = None, first: str | None = None, last: str | None = None
) -> list[Day]:
    """Finished days, then the day in progress."""
    with record.database.one_view():
        return record.days(array, first, last) + [
            day
            for day in record.named(record.now()["open_days"])
            if array in (None, day["array"]) and (first or "") <= day["date"] <= (last or "9999")
        ]


def totals(days: Sequence[Day]) -> Json:
    """Sums in kWh/m2 and in kWh over the judged days."""
    judged = [day for day in days if day["verdict"] in JUDGED]
    sums = {
        k: sum(figure(day, f"{k}_kwh_m2") for day in judged) if judged else None
        for k in ("h100", "measured", "expected")
    }
    ratio = (sums["measured"] or 0.0) / sums["expected"] if sums["expected"] else None
    heat = {
        f"{k}_kwh": sum(figure(day, f"{k}_kwh_m2") * day["area_m2"] for day in judged)
        for k in ("measured", "expected")
    }
    split = [day for day in judged if day.get("loss_operation_kwh_m2") is not None]
    losses = {
        f"{k}_kwh": sum(figure(day, f"{k}_kwh_m2") * day["area_m2"] for day in split)
        if split
        else None
        for k in ("loss_operation", "loss_condition")
    }
    counts = {"judged": len(judged), "split": len(split), "days": len(days)}
    return sums | heat | losses | counts | {"ratio": ratio}


def split_in_words(sums: Json) -> str:
    """What operation and condition cost, from `totals`."""
    if not sums["judged"]:
        return ""
    if not sums["split"]:
        return "The shortfall is not split, because the array was not modelled as operated."
    digits = 3 if sums["expected_kwh"] < 2000 else 2
    operation, condition = (
        f"{'cost' if kwh >= 0 else 'gained'} {abs(kwh) / 1000:,.{digits}f} MWh"
        for kwh in (sums["loss_operation_kwh"], sums["loss_condition_kwh"])
    )
    some = f" This covers {sums['split']} of those days." * (sums["split"] < sums["judged"])
    return f"The way the plant was run {operation}. The array's condition {condition}.{some}"


def alarm(plant: Plant, stored: Alarm, t: float) -> Json:
    """An alarm, in its state at time `t`."""
    found: Json = dict(stored)
    times = {key: found[key] and plant.calendar.iso(found[key]) for key in TIMES}
    evidence = {k: number(v) if isinstance(v, float) else v for k, v in stored["evidence"].items()}
    lost = number(stored["lost_kwh"], 1)
    return found | times | {"lost_kwh": lost, "evidence": evidence, "state": state_of(stored, t)}


def alarms(record: Record, cleared_too: bool = False) -> list[Json]:
    t = data_time(record.now())
    return [alarm(record.plant, stored, t) for stored in record.alarms(cleared_too)]


def interval(record: Record, array: Array, measured: Interval) -> Json:
    flags = zip(array.sensors, measured.flags)
    return {
        "start": record.plant.calendar.iso(measured.start),
        "array": record.name_of(array.name),
        **{sensor: number(value) for sensor, value in zip(array.sensors, measured.values)},
        "coverage": number(measured.valid_s / measured.seconds),
        "running": number(measured.run),
        "measured_w_m2": number(measured.power_w_m2),
        "expected_w_m2": number(measured.expected_w_m2),
        "flags": " ".join(f"{sensor}:{channels.quality(flag)}" for sensor, flag in flags if flag),
        "operated_w_m2": number(measured.operated_w_m2),
    }


def age_s(now: Now, t: float | None = None) -> float | None:
    """Of the newest sample. `t` is the daemon's own clock."""
    return None if now["t"] is None else (t or data_time(now)) - now["t"]


def sensors(record: Record, now: Now, t: float | None = None) -> list[Json]:
    age = age_s(now, t)
    stale = age is not None and not -FUTURE_S <= age <= now["max_age_s"]
    found = []
    for point in record.plant.points:
        known = now["readings"].get(record.ids[point.array], {})
        value, flags = known.get(point.sensor, (None, channels.MISSING))
        found.append({
            "array": point.array,
            "sensor": point.sensor,
            "value": number(value),
            "unit": channels.unit(point.sensor),
            "quality": "stale" if stale and not flags else channels.quality(flags),
            "age_s": number(age and max(0.0, age), 1),
        })  # fmt: skip
    return found


def why_unwatched(record: Record, now: Now, t: float | None = None) -> str | None:
    """None while the plant is being watched."""
    age = age_s(now, t)
    if age is None or now["t"] is None:
        return "No data yet."
    if now["blind"]:
        return "The plant is not being watched: the system clock is in doubt."
    if now["t"] > (t or data_time(now | {"live": True})) + FUTURE_S:
        return "The plant is not being watched: the record reaches into the future."
    if age > now["max_age_s"]:
        return "No fresh data: the monitor or its source has stopped."
    if all(flags for known in now["readings"].values() for _, flags in known.values()):
        return "No sensor is giving readings."
    if now["unwatched"]:
        names = ", ".join(map(record.name_of, now["unwatched"]))
        return f"The yield of {names} cannot be checked: a sensor that it needs gives no readings."
    return None


def status(record: Record, now: Now | None = None, t: float | None = None) -> Json:
    plant, database, now = record.plant, record.database, now or record.now()
    open_alarms, span = alarms(record), database.days.span()
    outputs = [
        {"name": name} | {key: account[key] for key in ("queued", "dropped", "rejected", "problem")}
        for name, account in (database.get("outputs") or {}).items()
        if name in plant.outputs
    ]
    unwatched, about_figures = why_unwatched(record, now, t), notes.about_figures(record)
    state, summary = _headline(now, open_alarms, unwatched, age_s(now, t))
    if state == "ok" and about_figures:
        summary = "There is no alarm, but the monitor needs attention. See the notes."
    elif state == "ok" and not now["live"]:
        summary = (
            f"The plant is well, going by the files up to {plant.calendar.short(now['t'] or 0)}."
        )
    return {
        "plant": plant.site.id,
        "name": plant.name,
        "state": state,
        "summary": summary,
        "watched": not unwatched,
        "time": now["t"] and plant.calendar.iso(now["t"]),
        "live": now["live"],
        "alarms": open_alarms,
        "days": (record.days(first=span[1]) if span else []) + record.named(now["open_days"]),
        "sensors": sensors(record, now, t),
        "outputs": outputs,
        "chain_head": database.chain.head()[1],
        "notes": about_figures + _troubles(record, now, outputs),
    }


def _troubles(record: Record, now: Now, outputs: list[Json]) -> list[str]:
    """What is wrong with the monitor, rather than with the plant."""
    found = now["notices"] + [f"{place}: {problem}." for place, problem in now["problems"].items()]
    outcomes = record.database.get("commissioning") or {}
    found += [outcome["refused"] for outcome in outcomes.values() if outcome["refused"]]
    for output in outputs:
        if output["problem"]:
            found.append(
                "Output {name}: {problem}. {queued} messages are waiting.".format(**output)
            )
        if output["dropped"] or output["rejected"]:
            found.append(
                "Output {name} has lost {dropped} messages to its cap; {rejected} were rejected.".format(
                    **output
                )
            )
    return found


def _headline(
    now: Now, alarms: list[Json], unwatched: str | None, age: float | None
) -> tuple[str, str]:
    """An alarm may be why the plant is not watched. Without fresh samples, it is old news."""

    def counted(severity: str) -> tuple[str, str] | None:
        kinds = [alarm["kind"] for alarm in alarms if alarm["severity"] == severity]
        text = f"{len(kinds)} open {severity}{'s' * (len(kinds) > 1)}: "
        return (severity, text + ", ".join(sorted(set(kinds))) + ".") if kinds else None

    fresh = age is not None and -FUTURE_S <= age <= now["max_age_s"] and not now["blind"]
    if fresh and (worst := counted("alarm") or counted("warning")):
        return worst
    return ("unknown", unwatched) if unwatched else ("ok", "The plant is well.")
