"""What an operator can do to an alarm."""

import time
from typing import TypedDict

from agent.common.text import one_line
from agent.database.chain import compact
from agent.errors import InputError
from agent.record.record import Record
from agent.record.recorder import Now
from agent.words.language import N_
from iomodel import alarms
from iomodel.records import Alarm

MAX_NAME = 60
MAX_COMMENT = 300
MAX_ACTIONS = 200  # on one alarm
MAX_SILENCE_S = 366 * 86400


class Action(TypedDict):
    """It is kept in the chain. Times are Unix seconds."""

    action: str  # "ack" or "silence"
    at: int
    until: int | None
    name: str
    comment: str


def wall_time(now: Now) -> float:
    return time.time() + now.get("ahead_s", 0.0)


def data_time(now: Now) -> float:
    """The wall clock for a live plant, and the last sample's time for a replayed one."""
    return wall_time(now) if now["live"] or now["t"] is None else now["t"]


def history(record: Record, alarm_id: int) -> list[Action]:
    return record.database.chain.versions("alarm-action", str(alarm_id))


def find(record: Record, alarm_id: int) -> Alarm:
    if (alarm := record.database.alarms.get(alarm_id)) is None:
        raise InputError(record.plant.words("There is no alarm with the number {n}.", n=alarm_id))
    return record.named_alarm(alarm)


def act(
    record: Record,
    alarm_id: int,
    action: str,
    until: int | None = None,
    name: str = "",
    comment: str = "",
) -> Alarm:
    """Acknowledge or silence. Acknowledging twice is no error, and keeps the first time."""
    database = record.database
    say = record.plant.words
    if len(name) > MAX_NAME or len(comment) > MAX_COMMENT:
        text = N_("A name may have {name} characters, and a comment {comment}.")
        raise InputError(say(text, name=MAX_NAME, comment=MAX_COMMENT))
    with database.transaction():
        alarm = find(record, alarm_id)
        t = int(data_time(record.now()))
        changed = alarms.apply(alarm, action, t, until)
        if not changed and action != "ack":
            raise InputError(say("Alarm {n} has already ended.", n=alarm_id))
        database.alarms.put_operator_times(alarm)
        done = Action(
            action=action, at=t, until=until, name=one_line(name), comment=one_line(comment)
        )
        if changed or done["name"] or done["comment"]:
            is_first_ack = changed and action == "ack"  # There is always room for that.
            if len(history(record, alarm_id)) >= MAX_ACTIONS and not is_first_ack:
                raise InputError(say("The history of an alarm takes {n} entries.", n=MAX_ACTIONS))
            database.chain.append("alarm-action", str(alarm_id), compact(done))
    return alarm
