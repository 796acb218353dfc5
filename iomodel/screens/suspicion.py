"""What becomes of a sensor that has given itself away, but may not do so all the time.

A wrong gain shows only in good sun. So the sensor is discarded for the whole day on which it shows,
and stays under suspicion until a day acquits it. If it turns out to be stuck, that ends as soon as it
moves again.
"""

from math import isnan

from ..channels import IMPLAUSIBLE
from ..numeric import const
from ..rules.rule import Rule
from ..spells import REACH_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

# A suspect is discarded at once. Its alarm waits this long, to see whether a sensor is stuck.
_NAMING_S = const(3600)
_NAMING_STEPS = const(3)
_ALL_SENSORS = const(4)  # If so many rest, the logger is at fault.
_ROUNDING = const(1e-6)  # A mean of equal readings can be off by this share.


class Suspecting(Rule):
    STATE: "tuple[str, ...]" = (
        "suspect",
        "finding",
        "is_false_today",
        "seen_at",
        "tell_at",
        "resting",
        "stuck",
    )

    def prepare(self) -> None:
        self.suspect = ""  # the irradiance sensor, or the one that the heat is from
        self.finding = ""  # how it gave itself away at first
        self.is_false_today = False
        self.seen_at = 0  # when it last gave itself away
        self.tell_at = 0  # when its alarm is due, until that is raised
        self.resting: dict[str, float] = {}  # the readings that have not moved since it first did
        self.stuck = ""  # the sensor, or "all", that has the alarm because it is among those

    def accuse(self, sensor: str, finding: str, since: int, t: int) -> None:
        """The first suspect stays the suspect, so that one cause has one alarm."""
        if not self.suspect:
            self.suspect = sensor
            self.finding = finding
            self.resting = {}
        if not self.is_false_today:
            self.reach_back(self.doubted(), since, t)
        self.is_false_today = True
        self.seen_at = t

    def doubted(self) -> "tuple[str, ...]":
        """The heat does not say which of its sensors is wrong."""
        if self.suspect == "irradiance":
            return ("irradiance",)
        if self.array.heat_from == "flow":
            return ("flow", "t_in", "t_out")
        return self.array.heat_sensors

    def discard_suspect(self, interval: "Interval") -> None:
        for name in self.doubted():
            self.discard(interval, self.array.index(name), IMPLAUSIBLE)

    def begin_naming(self, interval: "Interval", t: int) -> None:
        """Call it with the interval in which there first is a suspect."""
        readings = {name: interval.values[self.array.index(name)] for name in self.vital}
        self.resting = {name: value for name, value in readings.items() if not isnan(value)}
        self.tell_at = t + int(max(_NAMING_S, _NAMING_STEPS * interval.step_s))

    def follow_suspect(self, interval: "Interval", t: int) -> None:
        """Call it with each later one. A reading that another screen has discarded has not moved."""
        for name, first in list(self.resting.items()):
            if abs(interval.values[self.array.index(name)] - first) > _ROUNDING * (1 + abs(first)):
                del self.resting[name]
        if self.tell_at and t >= self.tell_at:
            self.stuck = self._stuck_sensor()
            self._tell(t)
        elif self.stuck and self.stuck not in self.resting and len(self.resting) < _ALL_SENSORS:
            self._release(t)
            self.is_false_today = False
            self.discard_vital(interval)  # Its means still hold some of the fault.

    def _stuck_sensor(self) -> str:
        resting = self.resting
        pipes = [name for name in ("t_in", "t_out") if name in resting]
        if len(resting) >= _ALL_SENSORS and len(pipes) == 2:
            return "all"
        if self.suspect == "irradiance" and "irradiance" in resting:
            return "irradiance"
        # A pipe's sensor can explain the heat, but not the light.
        return pipes[0] if pipes and self.finding in ("dim", "excess", "deficit") else ""

    def _tell(self, t: int) -> None:
        self.tell_at = 0
        if self.stuck == "all":
            self.sensor_fault("all", t, "all", {"unchanged_h": _NAMING_S / 3600})
        elif not self.alarms.get("clock_offset"):
            finding = (
                "excess" if self.finding == "dim" and self.stuck.startswith("t_") else self.finding
            )
            self.sensor_fault(self.stuck or self.suspect, t, finding, {})

    def end_day(self, t: int) -> None:
        if self.suspect and self.is_false_today:
            self._tell(t)
        if self.suspect and t - self.seen_at > REACH_S:
            self.acquit(t)
        if self.finding == "night_light" and self.alarms.get("clock_offset"):
            self.sensor_works("irradiance", t, superseded=True)
        self.is_false_today = False

    def acquit(self, t: int) -> None:
        """Nothing was wrong today, so the day does not bear the fault."""
        named = self.stuck or self.suspect
        self._release(t)
        if not self.alarms.get("sensor_fault", named):
            self.alarms.spare_today("sensor_fault", named)

    def _release(self, t: int) -> None:
        self.sensor_works(self.stuck or self.suspect, t)
        self.stuck = ""
        self.suspect = ""
