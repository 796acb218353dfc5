"""The most light that a sensor can see. `balance` holds the readings to these limits.

A wrong clock or a wrong orientation has its own alarm, so the limits leave room for both.
"""

from ..numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..irradiance import Light

DARK_W_M2 = 50.0  # No sensor's zero offset, and no lamp, gives more than this.
# No sky gives more for long. Clouds that throw light back pass it only for minutes.
_MOST_W_M2 = const(1300.0)
# With a clock that is two hours off, the sun may be up while the sine of its height seems this low.
_TRUE_NIGHT = const(-0.45)
_DAWN_W_M2 = const(3500.0)  # From there on, the limit rises by this for each unit of that sine.
# Under a high sun from the front, even a wrong clock or tilt adds little to a clear sky's light.
_HIGH_SUN = const(0.5)
_FRONT_COS_INCIDENCE = const(0.8)
_OVER_CLEAR = const(1.35)


def most_by_the_sun_w_m2(sun_up: float) -> float:
    """There is no light at night, and never much more than arrives above the air."""
    if sun_up <= _TRUE_NIGHT:
        return DARK_W_M2
    return min(_MOST_W_M2, DARK_W_M2 + _DAWN_W_M2 * (sun_up - _TRUE_NIGHT))


def most_w_m2(light: "Light") -> float:
    """The same, and where a clear sky's light is known well, not much more than that."""
    most = most_by_the_sun_w_m2(light.sun_up)
    if light.sun_up > _HIGH_SUN and light.cos_incidence > _FRONT_COS_INCIDENCE:
        return min(most, _OVER_CLEAR * light.clear_global)
    return most
