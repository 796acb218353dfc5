"""Alarms as commands, routes and topics give them."""

from agent.common.numbers import number
from agent.config.plant import Plant
from agent.database.alarms import TIMES
from agent.record.actions import data_time
from agent.record.record import Record
from agent.views.objects import Json
from iomodel.alarms import state_of
from iomodel.records import Alarm


def shown(plant: Plant, stored: Alarm, t: float) -> Json:
    """An alarm, in its state at time `t`."""
    found: Json = dict(stored)
    times = {key: found[key] and plant.calendar.iso(found[key]) for key in TIMES}
    evidence = {k: number(v) if isinstance(v, float) else v for k, v in stored["evidence"].items()}
    lost = number(stored["lost_kwh"], 1)
    return found | times | {"lost_kwh": lost, "evidence": evidence, "state": state_of(stored, t)}


def read(record: Record, cleared_too: bool = False) -> list[Json]:
    t = data_time(record.now())
    return [shown(record.plant, stored, t) for stored in record.alarms(cleared_too)]
