"""One day as the contract model sees it. Heat is in kWh/m2."""

import collections
from typing import Any, TypedDict, cast

from iomodel import Interval
from iomodel.evaluator import Watch
from iomodel.irradiance import Light
from iomodel.loop import Loop
from iomodel.numeric import J_PER_KWH, NAN
from iomodel.records import Day

TURNED_W_M2 = 50.0  # of a clear sky's beam given up, from which a tracker counts as turned away
ROOM_IN_STORE_K = 10.0  # below the cut-out; controllers turn away somewhat before it
USUAL_CLEARNESS = 0.75  # taken where a sensor that is turned away sees no beam to judge by
USEFUL_W_M2 = 150.0  # weaker light brings no heat
OWED_SHARE = (
    0.2  # of the day's heat; with more lost to turned trackers, it is not a day without demand
)


class Figures(TypedDict, total=False):
    """The first three are the model's yield, as the real conditions are put in one by one."""

    weather: float
    sink: float
    demand: float
    absorbed: float
    turned: float  # of `demand`: what trackers that were turned away would have brought
    unseen: float  # the model's yield in the time that has weather but no measured heat
    blind: float  # the share of a clear day's useful light in the time without weather
    stood: float  # of those two, the parts in which the loop is known to have stood
    stood_blind: float
    unmetered: float  # the share of that light in which no meter showed whether it ran
    clearness: float | None  # irradiation over a clear sky's, under a high sun
    counter: list[float | None]  # the heat meter's kWh before dawn and after dusk
    measured: float
    operated: float | None
    condition: float | None  # measured over as operated, on a sunny day
    coverage: float
    no_data: bool
    no_demand: bool
    by_trackers: bool  # that alone says that there was no demand
    faults: list[str]
    inputs: str  # a digest of all that they follow from


def of_day(day: Day) -> Figures:
    no_demand = day["verdict"] == "no_demand"
    tested, operated = day.get("tested_operated_kwh_m2") or 0.0, day.get("expected_operated_kwh_m2")
    sunny = tested > 1 and day["verdict"] in ("ok", "low", "high") and day["curtailed"] < 0.1
    return Figures(
        measured=day["measured_kwh_m2"] or 0.0,
        operated=operated,
        condition=round((day["tested_measured_kwh_m2"] or 0.0) / tested, 4) if sunny else None,
        coverage=day["coverage"],
        no_data=day["verdict"] == "no_data",
        no_demand=no_demand,
        by_trackers=no_demand and not day["withheld_kwh_m2"],
        faults=list(day["faults"]),
    )


class Tally:
    """Have the watch call `take` with each interval."""

    def __init__(self, watch: Watch) -> None:
        self._watch, self._twin, self._array = watch, watch.book.twin, watch.book.array
        index = self._array.index
        self._ideal = Light(self._array, self._twin.light.sun)
        self._flow, self._power, self._energy = index("flow"), index("power"), index("energy")
        self._demand, self._t_max = index("demand"), index("t_max")

    def open(self, reference_sink_c: float) -> None:
        self._sink_c, self._twin.blind_s = reference_sink_c, 10**6  # the loops start anew each day
        loop = self._watch.book.baseline.loop
        self._loops = {name: Loop(**loop) for name in ("weather", "sink", "demand")}
        self._heat: dict[str, float] = collections.defaultdict(float)
        self._light: dict[str, float] = collections.defaultdict(float)
        self._counter: list[float | None] = [None, None]

    def take(self, interval: Interval, _: int) -> None:
        twin, light, values, sums = self._twin, self._twin.light, interval.values, self._light
        useful = max(0.0, light.clear_global + light.forgone - USEFUL_W_M2) * interval.seconds
        if (reading := values[self._energy]) == reading or useful:
            if not sums["all"] and not useful:
                self._counter[0] = self._counter[0] if self._counter[0] is not None else reading
            self._counter[1] = None if useful else reading
        sums["all"] += useful
        stands = False
        if interval.valid_s < interval.seconds:
            runs = self._runs(values)
            stands = runs is False or (runs is None and bool(self._watch.alarms.get("no_flow")))
            sums["unmetered"] += useful * (runs is None)
        if not twin.known:
            sums["blind"] += useful
            sums["stood_blind"] += useful * stands
            return
        if light.sun_up > 0.5 and light.cos_incidence > 0.6:
            sums["plane"] += light.plane * interval.seconds
            sums["clear"] += light.clear_global * interval.seconds
        self._run_loops(interval, stands)

    def _runs(self, values: list[float]) -> bool | None:
        flow, power = values[self._flow], values[self._power]
        return (
            flow > self._array.min_flow_m3_h
            if flow == flow
            else power > 0
            if power == power
            else None
        )

    def _run_loops(self, interval: Interval, stands: bool) -> None:
        twin, heat, share = self._twin, self._heat, interval.valid_s / interval.seconds
        effective, owed = self._owed_light(interval), twin.heat
        free = twin.allowed or (twin.held_back and twin.light.sun_up > 0)
        cases = [("weather", self._sink_c, free), ("sink", twin.t_sink, free)]
        cases += [("demand", twin.t_sink, twin.allowed)] * self._array.mounting.tracks
        for name, t_sink, allowed in cases:
            loop = self._loops[name]
            loop.wind = twin.loop.wind
            if twin.restart_c == twin.restart_c:
                loop.t_c = twin.restart_c
            delivered = loop.step(effective, twin.t_ambient, t_sink, interval.seconds, allowed)
            if name == "demand":
                owed = delivered
            else:
                heat[name] += share * delivered
        heat["demand"] += share * owed
        heat["turned"] += share * (owed - twin.heat)
        heat["absorbed"] += share * twin.loop.eta0 * twin.light.effective * twin.loop.run_s
        heat["unseen"] += (1 - share) * owed
        heat["stood"] += (1 - share) * owed * stands

    def _owed_light(self, interval: Interval) -> float:
        """Where heat is known to be wanted, trackers are taken to follow the sun."""
        light, ideal, values = self._twin.light, self._ideal, interval.values
        if light.forgone < TURNED_W_M2 or self._twin.held_back:
            return light.effective
        room_k = self._array.t_max_cutout_c - values[self._t_max]
        known = values[self._demand] >= 0.5 or room_k > ROOM_IN_STORE_K
        if not known or room_k <= ROOM_IN_STORE_K:
            return light.effective
        ideal.look(interval.start + interval.seconds // 2, NAN)
        most = 1.0 if light.clear_beam > 100 else USUAL_CLEARNESS
        plane = ideal.clear_global * min(most, light.plane / light.clear_global)
        ideal.measure(plane / self._array.irradiance_calibration, self._twin.t_ambient, NAN)
        return max(ideal.effective, light.effective)

    def close(self, day: Day) -> Figures:
        sums, names = (
            self._light,
            ("weather", "sink", "demand", "absorbed", "turned", "unseen", "stood"),
        )
        found: Any = {name: round(self._heat[name] / J_PER_KWH, 6) for name in names}
        for name in ("blind", "stood_blind", "unmetered"):
            found[name] = round(sums[name] / (sums["all"] or 1), 4)
        found["clearness"] = (
            round(sums["plane"] / sums["clear"], 3) if sums["clear"] > 5e6 else None
        )
        found |= of_day(day) | {"counter": self._counter}
        if found["turned"] > OWED_SHARE * found["demand"] > 0 and found["by_trackers"]:
            found |= {"no_demand": False, "by_trackers": False}
        return cast(Figures, found)
