"""What an operator can do to an alarm."""

from agent.database.alarms import Alarm
from agent.database.connection import Database
from agent.errors import InputError
from agent.views import objects
from iomodel import alarms


def act(store: Database, alarm_id: int, action: str, until: int | None = None) -> Alarm:
    """Acknowledge or silence. Acknowledging twice is no error, and keeps the first time."""
    with store.transaction():
        alarm = store.alarms.get(alarm_id)
        if alarm is None:
            raise InputError(f"there is no alarm #{alarm_id}. `sunwitness alarms` lists them.")
        now = int(objects.data_time(objects.present(store)))
        if alarms.apply(alarm, action, now, until):
            store.alarms.put_operator_times(alarm)
        elif action != "ack":
            raise InputError(f"alarm #{alarm_id} has already cleared.")
    return alarm
