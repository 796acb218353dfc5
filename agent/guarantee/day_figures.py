"""One day of one array as the contract model sees it. Heat is in kWh/m2."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from iomodel import Interval
from iomodel.evaluator import Watch
from iomodel.irradiance import Light
from iomodel.loop import Loop
from iomodel.numeric import J_PER_KWH, NAN
from iomodel.records import Day
from iomodel.screens.balance import BalanceRule

# Weaker light brings no heat, so it does not matter whether it was logged.
USEFUL_W_M2 = 150.0
# A tracker counts as turned away once it gives up this much of a clear sky's beam.
TURNED_W_M2 = 50.0
# The store has room if it is this far below its cut-out. Controllers turn away somewhat before it.
ROOM_IN_STORE_K = 10.0
# The mean of the on-off signal `demand` from which heat counts as wanted in an interval.
DEMAND_ON = 0.5
# A sensor that is turned away tells clear from cloudy only if a clear sky would give it this beam.
TELLING_BEAM_W_M2 = 100.0
# Where it cannot tell, the sky is taken to give at most this share of a clear sky's light.
USUAL_CLEARNESS = 0.75
# If turned trackers lost more than this share of the day's heat while heat was wanted, the day is
# not one without demand.
OWED_SHARE = 0.2
# After so long a time without weather, the twin forgets the loop's temperature.
LONG_AGO_S = 10**6


class CounterReadings(NamedTuple):
    """The heat meter's counter in kWh, where it was read."""

    before_dawn: float | None = None
    after_dusk: float | None = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Figures:
    """The chain stores these under the same names. The defaults stand in for what older entries lack.

    The contract model's yield in the time with measured heat, as the real conditions are put in:

    weather      in the measured weather, with the reference sink
    sink         with the measured sink too
    demand       and only while heat was wanted
    absorbed     the light that the model absorbed while its pump ran
    turned       the part of `demand` that trackers would have brought, had they not been turned away

    The time without measured heat:

    unseen       the model's yield in the part of it that has weather
    excused      what it would have brought there while it was held back, unless the loop stood
    stood        the part of `unseen` in which the loop is known to have stood
    blind        the share of a clear day's useful light that fell in time without weather
    stood_blind  the part of `blind` in which the loop is known to have stood
    unmetered    the share of that light in which no meter showed whether the loop ran

    What was measured:

    measured     the heat that was delivered while the model was not held back
    uncounted    the heat that was delivered while it was, so that nothing was promised
    operated     the model's yield with the measured flow and inlet temperature, as for `measured`
    by_trackers  whether only turned trackers say that there was no demand
    imbalance    the finding of an open alarm on the balance of heat and light
    inputs       a digest of all that the figures follow from
    """

    weather: float = 0.0
    sink: float = 0.0
    demand: float = 0.0
    absorbed: float = 0.0
    turned: float = 0.0
    unseen: float = 0.0
    stood: float = 0.0
    blind: float = 0.0
    stood_blind: float = 0.0
    unmetered: float = 0.0
    measured: float = 0.0
    operated: float | None = None
    coverage: float = 1.0
    no_data: bool = False
    no_demand: bool = False
    by_trackers: bool = False
    faults: tuple[str, ...] = ()
    counter: CounterReadings = CounterReadings()
    inputs: str = ""
    uncounted: float = 0.0
    excused: float = 0.0
    imbalance: str | None = None

    def to_json(self) -> dict[str, object]:
        return dataclasses.asdict(self)


def from_json(stored: Mapping[str, object], day: Day) -> Figures | None:
    """The figures of an entry in the chain, or None if they no longer fit the plant's own `day`.

    An entry of format 1 has only the model's yields and the coverage, so the day gives the rest.
    """
    figures = msgspec.convert(stored, Figures)
    if "faults" in stored:
        return figures
    if figures.coverage != day["coverage"]:
        return None
    return dataclasses.replace(_with_day(figures, day), blind=1 - day["coverage"], operated=None)


def _with_day(figures: Figures, day: Day) -> Figures:
    """Add what the monitor's record of the day says."""
    no_demand = day["verdict"] == "no_demand"
    return dataclasses.replace(
        figures,
        measured=day["measured_kwh_m2"] or 0.0,
        operated=day.get("expected_operated_kwh_m2"),
        coverage=day["coverage"],
        no_data=day["verdict"] == "no_data",
        no_demand=no_demand,
        by_trackers=no_demand and not day["withheld_kwh_m2"],
        faults=tuple(day["faults"]),
    )


@dataclasses.dataclass
class _HeatSums:
    """The figures of the same names so far, in J/m2."""

    weather: float = 0.0
    sink: float = 0.0
    demand: float = 0.0
    absorbed: float = 0.0
    turned: float = 0.0
    unseen: float = 0.0
    stood: float = 0.0
    excused: float = 0.0
    uncounted: float = 0.0
    uncounted_operated: float = 0.0  # what the model as operated gave in the same time


@dataclasses.dataclass
class _LightSums:
    """The light so far, in J/m2."""

    # The useful light of a clear sky, and the parts of it that the figures of these names give.
    useful: float = 0.0
    blind: float = 0.0
    stood_blind: float = 0.0
    unmetered: float = 0.0

    def share(self, part: float) -> float:
        return round(part / self.useful, 4) if self.useful else 0.0


class FiguresBuilder:
    """Builds each day's figures while a watch evaluates the day.

    Call `open` before the day, have the watch call `take` with each interval, and then call `close`.
    """

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._twin = watch.book.twin
        self._array = watch.book.array
        self._ideal_light = Light(self._array, self._twin.light.sun)
        self._flow = self._array.index("flow")
        self._power = self._array.index("power")
        self._energy = self._array.index("energy")
        self._demand = self._array.index("demand")
        self._t_max = self._array.index("t_max")

    def open(self, reference_sink_c: float) -> None:
        self._reference_sink_c = reference_sink_c
        # The twin's loop starts anew each day, and the three loops here take its temperature.
        self._twin.blind_s = LONG_AGO_S
        parameters = self._watch.book.baseline.loop
        self._weather_loop = Loop(**parameters)
        self._sink_loop = Loop(**parameters)
        self._tracking_loop = Loop(**parameters)
        self._heat = _HeatSums()
        self._light = _LightSums()
        self._counter = CounterReadings()

    def take(self, interval: Interval, _end: int) -> None:
        light = self._twin.light
        useful = max(0.0, light.clear_global + light.forgone - USEFUL_W_M2) * interval.seconds
        self._read_counter(interval.values[self._energy], is_daytime=useful > 0)
        self._light.useful += useful

        runs = None
        stands = False
        if interval.valid_s < interval.seconds:
            runs = self._runs(interval)
            if runs is None:
                self._light.unmetered += useful
                stands = bool(self._watch.alarms.get("no_flow"))
            else:
                stands = not runs

        if not self._twin.known:
            self._light.blind += useful
            if stands:
                self._light.stood_blind += useful
            return
        self._add_heat(interval, runs=bool(runs), stands=stands)
        if self._twin.held_back and interval.valid_s and interval.run:
            self._add_uncounted(interval)

    def close(self, day: Day) -> Figures:
        heat = self._heat
        light = self._light
        of_model = Figures(
            weather=_in_kwh(heat.weather),
            sink=_in_kwh(heat.sink),
            demand=_in_kwh(heat.demand),
            absorbed=_in_kwh(heat.absorbed),
            turned=_in_kwh(heat.turned),
            unseen=_in_kwh(heat.unseen),
            stood=_in_kwh(heat.stood),
            excused=_in_kwh(heat.excused),
            blind=light.share(light.blind),
            stood_blind=light.share(light.stood_blind),
            unmetered=light.share(light.unmetered),
            imbalance=self._imbalance(),
            counter=self._counter,
        )
        figures = self._without_uncounted(_with_day(of_model, day))
        if figures.by_trackers and figures.turned > OWED_SHARE * figures.demand > 0:
            return dataclasses.replace(figures, no_demand=False, by_trackers=False)
        return figures

    def _imbalance(self) -> str | None:
        alarms = self._watch.alarms.open.values()
        own = (each for each in alarms if each["evidence"].get("check") == BalanceRule.NAME)
        return next((alarm["finding"] for alarm in own), None)

    def _without_uncounted(self, figures: Figures) -> Figures:
        """The monitor's day has all the heat, but only time with a promise counts here."""
        uncounted = _in_kwh(self._heat.uncounted)
        operated = figures.operated
        if operated is not None:
            operated -= _in_kwh(self._heat.uncounted_operated)
        return dataclasses.replace(
            figures, measured=figures.measured - uncounted, operated=operated, uncounted=uncounted
        )

    def _add_uncounted(self, interval: Interval) -> None:
        self._heat.uncounted += interval.power_w_m2 * interval.valid_s
        if not math.isnan(interval.operated_w_m2):
            self._heat.uncounted_operated += interval.operated_w_m2 * interval.valid_s

    def _read_counter(self, reading: float, is_daytime: bool) -> None:
        """Keep the first reading before any useful light, and the last one after all of it."""
        before_dawn = self._counter.before_dawn
        if is_daytime:
            self._counter = CounterReadings(before_dawn, after_dusk=None)
        elif not math.isnan(reading):
            if before_dawn is None and not self._light.useful:
                before_dawn = reading
            self._counter = CounterReadings(before_dawn, after_dusk=reading)

    def _runs(self, interval: Interval) -> bool | None:
        """Whether the real loop runs, or None if no meter shows it."""
        flow = interval.values[self._flow]
        if not math.isnan(flow):
            return flow > self._array.min_flow_m3_h
        power = interval.values[self._power]
        if not math.isnan(power):
            return power > 0
        return None

    def _add_heat(self, interval: Interval, *, runs: bool, stands: bool) -> None:
        """`runs` and `stands` say what is known of the loop in the time without measured heat."""
        twin = self._twin
        effective_w_m2 = self._owed_light(interval)

        def step(loop: Loop, t_sink: float, allowed: bool) -> float:
            loop.wind = twin.loop.wind
            if not math.isnan(twin.restart_c):
                loop.t_c = twin.restart_c
            return loop.step(effective_w_m2, twin.t_ambient, t_sink, interval.seconds, allowed)

        # The first two loops deliver by day whether or not heat is wanted.
        could_run = twin.allowed or (twin.held_back and twin.light.sun_up > 0)
        with_weather = step(self._weather_loop, self._reference_sink_c, could_run)
        with_sink = step(self._sink_loop, twin.t_sink, could_run)
        owed = twin.heat
        if self._array.mounting.tracks:
            owed = step(self._tracking_loop, twin.t_sink, twin.allowed)

        heat = self._heat
        seen = interval.valid_s / interval.seconds
        heat.weather += seen * with_weather
        heat.sink += seen * with_sink
        heat.demand += seen * owed
        heat.turned += seen * (owed - twin.heat)
        heat.absorbed += seen * twin.loop.eta0 * twin.light.effective * twin.loop.run_s
        unseen = (1 - seen) * owed
        heat.unseen += unseen
        if stands:
            heat.stood += unseen
        elif twin.held_back:
            excused = (1 - seen) * with_sink
            heat.excused += excused
            if runs:  # The loop may have delivered, so this time is missing.
                heat.unseen += excused

    def _owed_light(self, interval: Interval) -> float:
        """The effective light in W/m2. Where heat is known to be wanted, trackers follow the sun."""
        light = self._twin.light
        if light.forgone < TURNED_W_M2 or not self._is_heat_wanted(interval):
            return light.effective
        most_clearness = 1.0 if light.clear_beam > TELLING_BEAM_W_M2 else USUAL_CLEARNESS
        clearness = min(most_clearness, light.plane / light.clear_global)
        ideal = self._ideal_light
        ideal.look(interval.start + interval.seconds // 2, NAN)
        reading = ideal.clear_global * clearness / self._array.irradiance_calibration
        ideal.measure(reading, self._twin.t_ambient, NAN)
        return max(ideal.effective, light.effective)

    def _is_heat_wanted(self, interval: Interval) -> bool:
        """True only if a sensor shows it. The store's temperature goes before the signal."""
        if self._twin.held_back:
            return False
        t_max = interval.values[self._t_max]
        if math.isnan(t_max):
            return interval.values[self._demand] >= DEMAND_ON
        return self._array.t_max_cutout_c - t_max > ROOM_IN_STORE_K


def _in_kwh(joules: float) -> float:
    return round(joules / J_PER_KWH, 6)
