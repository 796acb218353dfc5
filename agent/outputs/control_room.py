"""State and daily figures as read-only Modbus registers. docs/outputs.md has the map."""

import datetime as dt
from collections.abc import Sequence

from agent.errors import Failure
from agent.outputs.output import VERDICTS, Output, TryLater
from agent.protocols.register_server import RegisterServer, float_words
from agent.views import believed
from agent.views.alarms import ShownAlarm
from agent.views.status import Status
from iomodel.kinds import KINDS
from iomodel.numeric import NAN
from iomodel.records import Day, figure

# Codes are places in this list, VERDICTS and KINDS. Add only at the end.
STATES = ("ok", "warning", "alarm", "unknown")
BLOCK = 20  # The plant, and then each array, has this many registers.
MAX_WORD = 0xFFFF
_FIGURES = ("measured_kwh_m2", "expected_kwh_m2", "h100_kwh_m2")


def registers(arrays: list[str], status: Status, age_s: float) -> list[int]:
    t = int(dt.datetime.fromisoformat(status["time"]).timestamp()) if status["time"] else 0
    words = _block(
        STATES.index(status["state"]),
        len(status["alarms"]),
        *_two_words(t),
        min(MAX_WORD, int(age_s)),
        len(arrays),
    )
    for name in arrays:
        alarms = [alarm for alarm in status["alarms"] if alarm["array"] == name]
        days = [believed.day(day) for day in status["days"] if day["array"] == name]
        words += _array_block(alarms, days)
    return words


def _array_block(alarms: Sequence[ShownAlarm], days: Sequence[Day]) -> list[int]:
    state = 0
    kind_bits = 0
    for alarm in alarms:
        kind_bits |= 1 << list(KINDS).index(alarm["kind"])
        if alarm["severity"] in STATES:
            state = max(state, STATES.index(alarm["severity"]))
    finished: Day = {}
    today: Day = {}
    for day in days:
        if day["verdict"] == "open":
            today = day
        else:
            finished = day
    date_digits = int(finished.get("date", "0").replace("-", ""))
    values = [figure(day, key) for day in (finished, today) for key in _FIGURES]
    return _block(
        state,
        VERDICTS.index(finished.get("verdict", "no_data")),
        *_two_words(kind_bits),
        *_two_words(date_digits),
        *float_words(NAN if value is None else value for value in values),
    )


def _block(*words: int) -> list[int]:
    return list(words) + [0] * (BLOCK - len(words))


def _two_words(number: int) -> tuple[int, int]:
    """A number of 32 bits, with the high word first."""
    return divmod(number, MAX_WORD + 1)


class ControlRoomOutput(Output):
    def prepare(self) -> None:
        self._server: RegisterServer | None = None

    def tend(self, status: Status, age_s: float) -> None:
        self._words = registers([array.name for array in self.plant.arrays], status, age_s)
        if self._server is None:
            try:
                server = RegisterServer(self.table.host, self.table.port, lambda: self._words)
                self._server = server.__enter__()
            except Failure as failure:
                raise TryLater(str(failure).rstrip("?.")) from None

    def close(self) -> None:
        if self._server:
            self._server.__exit__()
