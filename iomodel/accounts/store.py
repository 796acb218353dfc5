"""The store's cool-down in idle nights, and the heat through its ports."""

from ..counter import Counter
from ..fluids import water
from ..numeric import J_PER_KWH, NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..array import Array
    from ..interval import Interval
    from ..records import Day
    from ..twin import Twin

PORTS = ("solar", "load", "auxiliary")
SETTLE_S = 3600  # after the last draw, while the layers come to rest
MIN_EXCESS_K = 10.0  # above the room (Smith)
MIN_IDLE_H = 2.0
IDLE_TURNOVER_PER_H = 0.002  # a flow meter showing less of the store's volume is standing
IDLE_KW_M3 = 0.02
MIN_METERED = 0.98  # of a day; a loss is a small remainder, which a gap would swamp


class StoreAccount:
    STATE = ("mean_c", "idle_s", "cooling", "ports", "seconds", "change_k", "load", "auxiliary")

    def __init__(self, array: "Array") -> None:
        assert array.store is not None
        self._array, self._store = array, array.store
        self._layers, self._room = array.members("t_store"), array.index("t_room")
        self._flow_load = array.index("flow_load")
        self._meters = [(array.index("power_" + p), array.index("energy_" + p)) for p in PORTS[1:]]
        self._metered = max(self._meters[0]) >= 0
        self._j_k = array.store.volume_m3 * water().heat_j_m3k(55, 55)
        # A load may be many times the field's power.
        self.load, self.auxiliary = Counter(20 * array.area_m2), Counter(20 * array.area_m2)
        self.mean_c, self.idle_s = NAN, 0
        self.next_day()

    def next_day(self) -> None:
        self.cooling = [0.0] * 3  # idle seconds, the fall in K, and K s above the room
        self.ports = [0.0] * 6  # each port's kWh, then the sums of its steps' squares
        self.seconds = [0, 0]  # in all, and with every port known
        self.change_k = 0.0

    def add(self, interval: "Interval", twin: "Twin") -> None:
        values, seconds = interval.values, interval.seconds
        before, self.mean_c = self.mean_c, sum(values[i] for i in self._layers) / len(self._layers)
        heats = [interval.power_w_m2 * self._array.area_m2 * seconds / J_PER_KWH]
        for (power, energy), counter in zip(self._meters, (self.load, self.auxiliary)):
            if power >= 0:
                heats.append(values[power] * seconds / 3600)
            elif energy >= 0:
                # The mean of a standing counter may fall by a rounding error, which is no reset.
                standing = counter.last * (1 - 1e-6) <= values[energy] < counter.last
                heats.append(counter.advance(counter.last if standing else values[energy], seconds))
            else:
                heats.append(0.0)
        change_k, total = self.mean_c - before, sum(heats)
        self.seconds[0] += seconds
        if total + change_k != total + change_k:
            self.idle_s = 0
            return
        self.seconds[1] += seconds
        self.change_k += change_k
        for n, heat in enumerate(heats):
            self.ports[n] += heat
            self.ports[n + 3] += heat * heat
        volume = self._store.volume_m3
        # By day, another array may be charging the same store.
        still = interval.run == 0 and twin.light.sun_up < 0.05
        still = still and max(abs(heats[1]), abs(heats[2])) <= IDLE_KW_M3 * volume * seconds / 3600
        if self._flow_load >= 0:
            still = still and values[self._flow_load] <= IDLE_TURNOVER_PER_H * volume
        self.idle_s = (
            self.idle_s + seconds if still and (self._metered or self._flow_load >= 0) else 0
        )
        excess_k = self.mean_c - (values[self._room] if self._room >= 0 else self._store.room_c)
        if self.idle_s > SETTLE_S and excess_k >= MIN_EXCESS_K:
            for n, part in enumerate((seconds, -change_k, excess_k * seconds)):
                self.cooling[n] += part

    def figures(self) -> "Day":
        idle_s, fall_k, excess_ks = self.cooling
        enough = idle_s >= MIN_IDLE_H * 3600
        day: Any = {
            "store_idle_h": idle_s / 3600,
            "store_excess_kh": excess_ks / 3600,
            "store_ua_w_k": self._j_k * fall_k / excess_ks if enough else None,
        }
        whole = self._metered and self.seconds[1] >= MIN_METERED * self.seconds[0] > 0
        for n, port in enumerate(PORTS):
            day[f"store_{port}_kwh"] = self.ports[n] if whole else None
            day[f"store_{port}_rss_kwh"] = self.ports[n + 3] ** 0.5 if whole else None
        day["store_change_kwh"] = self._j_k * self.change_k / J_PER_KWH if whole else None
        return day  # type: ignore[no-any-return]


def pool(nights: "Sequence[Sequence[float]]") -> "tuple[float, float]":
    """The weighted mean of (value, weight) pairs, and its standard error from their scatter."""
    total = sum(weight for _, weight in nights)
    mean = sum(value * weight for value, weight in nights) / total
    squares = sum((weight * (value - mean)) ** 2 for value, weight in nights)
    return mean, (squares * len(nights) / max(1, len(nights) - 1)) ** 0.5 / total
