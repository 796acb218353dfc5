"""What an operator can do to an alarm."""

import time

from agent.errors import InputError
from agent.record.record import Record
from agent.record.recorder import Now
from iomodel import alarms
from iomodel.records import Alarm


def data_time(now: Now) -> float:
    """The wall clock for a live plant, and the last sample's time for a replayed one."""
    return time.time() if now["live"] or now["t"] is None else now["t"]


def act(record: Record, alarm_id: int, action: str, until: int | None = None) -> Alarm:
    """Acknowledge or silence. Acknowledging twice is no error, and keeps the first time."""
    database = record.database
    with database.transaction():
        alarm = database.alarms.get(alarm_id)
        if alarm is None:
            raise InputError(f"there is no alarm #{alarm_id}. `sunwitness alarms` lists them.")
        if alarms.apply(alarm, action, int(data_time(record.now())), until):
            database.alarms.put_operator_times(alarm)
        elif action != "ack":
            raise InputError(f"alarm #{alarm_id} has already cleared.")
    return record.named_alarm(alarm)
