"""Screens that follow a sensor's course look at it every five minutes, or once for each sample."""

from ..numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

_LOOK_S = const(300)


def look_s(interval: "Interval", t: int) -> float:
    """The time since the last look, or 0 if none is due at the end `t` of this interval."""
    usual_s = interval.seconds if interval.seconds > _LOOK_S else _LOOK_S
    if interval.step_s > usual_s:
        return interval.step_s if interval.samples > 0 else 0
    return usual_s if t % _LOOK_S < interval.seconds else 0
