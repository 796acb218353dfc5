"""State and daily figures as read-only Modbus registers. docs/outputs.md has the map."""

import datetime as dt
from typing import Any

from agent.errors import Failure
from agent.outputs.output import VERDICTS, Output, TryLater
from agent.protocols.register_server import RegisterServer, float_words
from iomodel.kinds import KINDS
from iomodel.numeric import NAN

# Codes are places in this list, VERDICTS and KINDS. Add only at the end.
STATES = ("ok", "warning", "alarm", "unknown")
BLOCK = 20
_FIGURES = ("measured_kwh_m2", "expected_kwh_m2", "h100_kwh_m2")


def registers(arrays: list[str], status: dict[str, Any], age_s: float) -> list[int]:
    t = int(dt.datetime.fromisoformat(status["time"]).timestamp()) if status["time"] else 0
    words = [STATES.index(status["state"]), len(status["alarms"]), *divmod(t, 65536)]
    words += [min(65535, int(age_s)), len(arrays)]
    words += [0] * (BLOCK - len(words))
    for name in arrays:
        alarms = [alarm for alarm in status["alarms"] if alarm["array"] == name]
        severities = [alarm["severity"] for alarm in alarms]
        days = {day["verdict"] == "open": day for day in status["days"] if day["array"] == name}
        last, today = days.get(False, {}), days.get(True, {})
        figures = [day.get(key) for day in (last, today) for key in _FIGURES]
        words += [
            max((STATES.index(s) for s in severities if s in STATES), default=0),
            VERDICTS.index(last.get("verdict", "no_data")),
            *divmod(sum({1 << list(KINDS).index(alarm["kind"]) for alarm in alarms}), 65536),
            *divmod(int(last.get("date", "0").replace("-", "")), 65536),
            *float_words(NAN if figure is None else figure for figure in figures),
            0, 0,
        ]  # fmt: skip
    return words


class ControlRoomOutput(Output):
    def prepare(self) -> None:
        self._server: RegisterServer | None = None

    def tend(self, status: dict[str, Any], age_s: float) -> None:
        self._words = registers([array.name for array in self.plant.arrays], status, age_s)
        if self._server is None:
            try:
                self._server = RegisterServer(
                    self.table.host, self.table.port, lambda: self._words
                ).__enter__()
            except Failure as failure:
                raise TryLater(str(failure).rstrip("?.")) from None

    def close(self) -> None:
        if self._server:
            self._server.__exit__()
