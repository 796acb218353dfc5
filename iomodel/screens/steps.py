"""sensor_fault: a temperature has made a step that air or fluid cannot make.

One step does not say which side of it is true, since a repair is a step too. The side after it is
false if the reading then rests exactly, if it later steps back, or if the air has left its usual
range by that step.
"""

from math import isnan

from ..channels import IMPLAUSIBLE
from ..numeric import NAN, const
from ..rules.rule import STEADY_S, Rule
from ..spells import REACH_S
from ..state import Listed
from .looks import look_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

# These are the largest real changes within two looks. The two real plants stay a fifth below them.
_AIR_K = const(10.0)
_IDLE_PIPE_K = const(25.0)
_FLOWING_K = const(70.0)
_BELOW_AIR_K = const(20.0)
_HOTTEST_IDLE_C = const(110.0)
_ASTRAY_K = const(15.0)
_USUAL_AIR_S = const(5 * 86400)  # The usual air is a mean over about this time.
_LONGEST_LOOK_S = const(900)  # Over longer ones, any of these changes can be real.
_ROUNDING_K = const(1e-4)
_ANY_K = const(1e3)


def largest_fluid_step_k(running_s: float, idle_in_dark_s: float, seconds: float) -> float:
    """What the fluid can do in so many seconds. At a start or in stagnation, it can do anything."""
    if running_s > STEADY_S + seconds:
        return _FLOWING_K  # The flow has mixed away all slugs of hot and cold fluid.
    if idle_in_dark_s > STEADY_S + seconds:
        return _IDLE_PIPE_K  # Without sun or flow, a pipe can only cool slowly.
    return _ANY_K


def is_like_an_idle_pipe(pipe_c: float, air_c: float) -> bool:
    """A valve that opens can bring other fluid to a sensor, but none that is this cold or hot."""
    return air_c - _BELOW_AIR_K < pipe_c < _HOTTEST_IDLE_C


def is_astray(air_c: float, step_k: float, usual_c: float) -> bool:
    """A repair brings a reading back to the usual air. Only a fault takes it that far away."""
    return abs(air_c - usual_c) > abs(air_c - step_k - usual_c) + _ASTRAY_K


class _Course(Listed):
    """One sensor's last two readings, and its last impossible step."""

    STATE = ("last_c", "earlier_c", "step_k", "step_at", "after_c", "is_stuck", "is_astray")

    def __init__(self) -> None:
        self.last_c = self.earlier_c = NAN
        self.step_k = 0.0
        self.step_at = 0
        self.after_c = NAN  # where it came to rest, while it may be resting there
        self.is_stuck = False
        self.is_astray = False


class StepRule(Rule):
    NAME = "steps"
    STATE = ("air", "cold", "hot", "idle_s", "usual_air_c")

    def prepare(self) -> None:
        self._ambient = self.array.index("t_ambient")
        self.air = _Course()
        self.cold = _Course()
        self.hot = _Course()
        self.usual_air_c = NAN
        self.idle_s = 0  # for which the loop has stood in the dark

    def screen(self, interval: "Interval", t: int) -> None:
        is_idle = self.light.sun_up <= 0 and not self.twin.shown_running_s and not interval.run > 0
        self.idle_s = self.idle_s + interval.seconds if is_idle else 0
        seconds = look_s(interval, t)
        fluid_k = largest_fluid_step_k(self.twin.shown_running_s, self.idle_s, 2 * seconds)
        values = interval.values
        # Fluid that moves unseen, as in a backward flow, changes both ends of the loop.
        inlet_moved = abs(values[self.inlet] - self.cold.earlier_c) > _AIR_K
        outlet_moved = abs(values[self.outlet] - self.hot.earlier_c) > _AIR_K
        if inlet_moved and outlet_moved:
            fluid_k = _ANY_K
        for i, course, most_k in (
            (self._ambient, self.air, _AIR_K),
            (self.inlet, self.cold, fluid_k),
            (self.outlet, self.hot, fluid_k),
        ):
            if most_k == _IDLE_PIPE_K and is_like_an_idle_pipe(values[i], values[self._ambient]):
                most_k = _ANY_K
            was_false = course.is_stuck or course.is_astray
            if 0 < seconds <= _LONGEST_LOOK_S:
                self._look(i, course, values[i], most_k, int(seconds), t)
            if was_false or course.is_stuck or course.is_astray:
                self.discard(interval, i, IMPLAUSIBLE)

    def _look(
        self, i: int, course: _Course, reading_c: float, most_k: float, seconds: int, t: int
    ) -> None:
        step_k = reading_c - course.earlier_c
        course.earlier_c = course.last_c
        course.last_c = reading_c
        if course.step_at:
            self._follow_rest(self.array.sensors[i], course, seconds, t)
        if abs(step_k) > most_k:
            course.earlier_c = reading_c  # The next look must not see the same step again.
            self._follow_step(self.array.sensors[i], course, step_k, t - 2 * seconds, t)
        if course is self.air:
            self._follow_air(course, seconds, t)

    def _follow_air(self, course: _Course, seconds: int, t: int) -> None:
        was_astray = course.is_astray
        if not course.step_at or not course.step_k or t - course.step_at > REACH_S:
            course.is_astray = False
        elif t - course.step_at <= 2 * seconds:
            course.is_astray = is_astray(course.last_c, course.step_k, self.usual_air_c)
        if course.is_astray and not was_astray:
            self.reach_back(("t_ambient",), course.step_at, t)
        if course.is_astray and t - course.step_at >= self.limits.bad_reading_s:
            self.sensor_fault("t_ambient", t, "stepped", {"apart_k": abs(course.step_k)})
        if isnan(self.usual_air_c):
            self.usual_air_c = course.last_c
        elif not (course.is_astray or isnan(course.last_c)):
            self.usual_air_c += (course.last_c - self.usual_air_c) * seconds / _USUAL_AIR_S

    def _follow_step(self, name: str, course: _Course, step_k: float, since: int, t: int) -> None:
        if course.step_at and step_k * course.step_k < 0:
            self.reach_back((name,), course.step_at, t)
            if t - course.step_at >= self.limits.frozen_s:
                self.sensor_fault(name, t, "stepped", {"apart_k": abs(course.step_k)})
            course.step_k = 0.0
            course.after_c = NAN
        else:
            course.step_k = step_k
            course.after_c = course.last_c
        course.step_at = since

    def _follow_rest(self, name: str, course: _Course, seconds: int, t: int) -> None:
        since_step_s = t - course.step_at
        if abs(course.last_c - course.after_c) < _ROUNDING_K:
            if since_step_s > 4 * seconds and not course.is_stuck:
                course.is_stuck = True
                self.reach_back((name,), course.step_at, t)
            if course.is_stuck and since_step_s >= self.limits.bad_reading_s:
                self.sensor_fault(name, t, "stepped", {"apart_k": abs(course.step_k)})
        elif since_step_s <= 3 * seconds and course.step_k:
            course.after_c = course.last_c  # The step fell inside an interval.
        elif not isnan(course.last_c):
            if course.is_stuck or not course.is_astray:
                self.sensor_works(name, t)
            if course.is_stuck:  # It has come back, whether or not by a step.
                course.earlier_c = NAN
                course.last_c = NAN
            if course.is_stuck or not course.step_k or since_step_s > REACH_S:
                course.step_at = 0
            course.is_stuck = False
            course.after_c = NAN
