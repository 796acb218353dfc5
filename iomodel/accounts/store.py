"""The store's cool-down in idle nights, and the heat through its ports."""

from math import isnan

from ..counter import Counter
from ..fluids import water
from ..numeric import J_PER_KWH, NAN, const
from ..state import Listed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..array import Array
    from ..interval import Interval
    from ..records import Day
    from ..twin import Twin

PORTS = ("solar", "load", "auxiliary")
# After the last draw, the layers take this long to come to rest.
SETTLE_S = 3600
# The cool-down counts while the store is this much warmer than its room (Smith).
MIN_EXCESS_K = 10.0
# A day needs this much cool-down to have a UA.
MIN_IDLE_H = 2.0
# A flow meter that shows less than this share of the store's volume is standing.
IDLE_TURNOVER_PER_H = 0.002
# So is a heat meter that shows less than this for each m3 of the store.
IDLE_KW_M3 = 0.02
# A balance needs this share of the day. A loss is a small remainder, which a gap would swamp.
MIN_METERED = 0.98
# With the sine of the sun's height above this, another array may be charging the same store.
_NIGHT_SUN_UP = const(0.05)
# The store's heat capacity is that of water at this temperature.
_USUAL_C = const(55)
# A load may be many times the field's power, so its counter is believed up to this many times.
_LOAD_OVER_FIELD = const(20)
# The mean of a standing counter may fall by this share through rounding, which is no reset.
_ROUNDING_SHARE = const(1e-6)


class _Cooling(Listed):
    """The sums over the day's cool-down."""

    STATE = ("seconds", "fall_k", "excess_ks")

    def __init__(self) -> None:
        self.seconds = 0.0
        self.fall_k = 0.0
        self.excess_ks = 0.0  # This is the store's excess over its room times the seconds.


class _Seconds(Listed):
    """The day's time so far, and the part of it in which the store and every port were known."""

    STATE = ("elapsed", "known")

    def __init__(self) -> None:
        self.elapsed = 0
        self.known = 0


class _PortHeats(Listed):
    """Each port's kWh, and the sum of its intervals' squares, from which its noise follows."""

    STATE = ("solar", "load", "auxiliary", "solar_squares", "load_squares", "auxiliary_squares")

    def __init__(self) -> None:
        self.solar = 0.0
        self.load = 0.0
        self.auxiliary = 0.0
        self.solar_squares = 0.0
        self.load_squares = 0.0
        self.auxiliary_squares = 0.0

    def add(self, solar_kwh: float, load_kwh: float, auxiliary_kwh: float) -> None:
        self.solar += solar_kwh
        self.load += load_kwh
        self.auxiliary += auxiliary_kwh
        self.solar_squares += solar_kwh * solar_kwh
        self.load_squares += load_kwh * load_kwh
        self.auxiliary_squares += auxiliary_kwh * auxiliary_kwh


class _PortMeter:
    """The power sensor or the energy counter at the load's or the auxiliary heater's port."""

    def __init__(self, array: "Array", port: str) -> None:
        self._power = array.index("power_" + port)
        self._energy = array.index("energy_" + port)
        self.counter = Counter(_LOAD_OVER_FIELD * array.area_m2)

    def heat_kwh(self, interval: "Interval") -> float:
        """The heat of this interval: NaN if it is unknown, and 0 if the port has no meter."""
        if self._power >= 0:
            return interval.values[self._power] * interval.seconds / 3600
        if self._energy < 0:
            return 0.0
        reading = interval.values[self._energy]
        last = self.counter.last
        if last * (1 - _ROUNDING_SHARE) <= reading < last:
            reading = last
        return self.counter.advance(reading, interval.seconds)


class StoreAccount:
    STATE = ("mean_c", "idle_s", "cooling", "ports", "seconds", "change_k", "load", "auxiliary")

    def __init__(self, array: "Array") -> None:
        assert array.store is not None
        self._array = array
        self._store = array.store
        self._capacity_j_k = array.store.volume_m3 * water().heat_j_m3k(_USUAL_C, _USUAL_C)
        self._layers = array.members("t_store")
        self._room = array.index("t_room")
        self._flow_load = array.index("flow_load")
        self._load_is_metered = "power_load" in array.sensors or "energy_load" in array.sensors
        self._load_meter = _PortMeter(array, "load")
        self._auxiliary_meter = _PortMeter(array, "auxiliary")
        self.load = self._load_meter.counter
        self.auxiliary = self._auxiliary_meter.counter
        self.mean_c = NAN
        self.idle_s = 0  # For this long, nothing has gone in or out.
        self.next_day()

    def next_day(self) -> None:
        self.cooling = _Cooling()
        self.ports = _PortHeats()
        self.seconds = _Seconds()
        self.change_k = 0.0

    def add(self, interval: "Interval", twin: "Twin") -> None:
        seconds = interval.seconds
        before_c = self.mean_c
        self.mean_c = sum(interval.values[layer] for layer in self._layers) / len(self._layers)
        change_k = self.mean_c - before_c
        solar_kwh = interval.power_w_m2 * self._array.area_m2 * seconds / J_PER_KWH
        load_kwh = self._load_meter.heat_kwh(interval)
        auxiliary_kwh = self._auxiliary_meter.heat_kwh(interval)

        self.seconds.elapsed += seconds
        if isnan(change_k) or isnan(solar_kwh + load_kwh + auxiliary_kwh):
            self.idle_s = 0
            return
        self.seconds.known += seconds
        self.change_k += change_k
        self.ports.add(solar_kwh, load_kwh, auxiliary_kwh)

        if self._is_idle(interval, twin, max(abs(load_kwh), abs(auxiliary_kwh))):
            self.idle_s += seconds
        else:
            self.idle_s = 0
        room_c = interval.values[self._room] if self._room >= 0 else self._store.room_c
        excess_k = self.mean_c - room_c
        if self.idle_s > SETTLE_S and excess_k >= MIN_EXCESS_K:
            self.cooling.seconds += seconds
            self.cooling.fall_k -= change_k
            self.cooling.excess_ks += excess_k * seconds

    def _is_idle(self, interval: "Interval", twin: "Twin", metered_kwh: float) -> bool:
        """Whether it is night and nothing went in or out, with a meter that would show a draw."""
        volume_m3 = self._store.volume_m3
        if interval.run != 0 or twin.light.sun_up >= _NIGHT_SUN_UP:
            return False
        if metered_kwh > IDLE_KW_M3 * volume_m3 * interval.seconds / 3600:
            return False
        if self._flow_load >= 0:
            return interval.values[self._flow_load] <= IDLE_TURNOVER_PER_H * volume_m3
        return self._load_is_metered

    def figures(self) -> "Day":
        """UA is the heat lost in the cool-down over the excess above the room, C dT / (K s)."""
        cooling = self.cooling
        ua_w_k = None
        if cooling.seconds >= MIN_IDLE_H * 3600:
            ua_w_k = self._capacity_j_k * cooling.fall_k / cooling.excess_ks
        known_s = self.seconds.known
        mostly_known = known_s > 0 and known_s >= MIN_METERED * self.seconds.elapsed
        whole = self._load_is_metered and mostly_known
        ports = self.ports
        return {
            "store_idle_h": cooling.seconds / 3600,
            "store_excess_kh": cooling.excess_ks / 3600,
            "store_ua_w_k": ua_w_k,
            "store_solar_kwh": ports.solar if whole else None,
            "store_solar_rss_kwh": ports.solar_squares**0.5 if whole else None,
            "store_load_kwh": ports.load if whole else None,
            "store_load_rss_kwh": ports.load_squares**0.5 if whole else None,
            "store_auxiliary_kwh": ports.auxiliary if whole else None,
            "store_auxiliary_rss_kwh": ports.auxiliary_squares**0.5 if whole else None,
            "store_change_kwh": self._capacity_j_k * self.change_k / J_PER_KWH if whole else None,
        }


def pool(nights: "Sequence[Sequence[float]]") -> "tuple[float, float]":
    """The weighted mean of (value, weight) pairs, and its standard error from their scatter."""
    total = sum(weight for _, weight in nights)
    mean = sum(value * weight for value, weight in nights) / total
    squares = sum((weight * (value - mean)) ** 2 for value, weight in nights)
    standard_error = (squares * len(nights) / max(1, len(nights) - 1)) ** 0.5 / total
    return mean, standard_error
