"""A field of four rows, pipes, a plate exchanger, a layered store, a load and a controller."""

import random
from dataclasses import dataclass
from math import acos, sin, tan

from agent.simulator.weather import Weather

STEP_S = 30

# The field, and its collectors' data sheet.
AREA_M2 = 400.0
ROWS = 4
NODES = 3  # Each row is simulated in so many parts.
ETA0 = 0.78
KD = 0.91
A1 = 2.6
A2 = 0.008
A5 = 8200.0
# The real collectors differ from the monitor's model in their modifier, and in feeling the wind.
MODIFIER_EXPONENT = 3.2
WIND_LOSS_J_M3K = 0.08
USUAL_WIND_M_S = 2.5

# The loop and the exchanger.
FLOW_M3_H = 6.0
SECONDARY_M3_H = 5.6
GLYCOL_J_M3K = 3.90e6
WATER_J_M3K = 4.13e6
PIPE_W_K = 25.0  # This and the capacity are for each of the two pipes.
PIPE_J_K = 4.0e5
EXCHANGER_W_K = 40_000.0
IDLE_COOLING_S = 7200  # The time constant with which an idle exchanger nears the room.
EXPANSION_BAR_K = 0.012
FILLED_AT_C = 15

# The store and the load.
STORE_M3 = 40.0
LAYERS = 4
STORE_W_K = 45.0
ROOM_C = 18.0
LOAD_M3_H = 3.2
LOAD_SWING = 0.3
LOAD_FROM_H = 5  # The hours are those of UTC.
LOAD_UNTIL_H = 21
RETURN_C = 40.0
SUPPLY_C = 70.0

# The controller.
START_K = 8.0
STOP_K = 2.0
CHARGE_K = 1  # The secondary pump runs while the return is this much warmer than the store.
CUTOUT_C = 90.0
CUTOUT_HYSTERESIS_K = 4
LOCKOUT_C = 120.0

# The standard deviations of the sensors' noise.
TEMPERATURE_NOISE_K = 0.04
FLOW_NOISE_SHARE = 0.01
FLOW_NOISE_M3_H = 0.003
LIGHT_NOISE_SHARE = 0.005
LIGHT_NOISE_W_M2 = 0.7
PRESSURE_NOISE_BAR = 0.01
LIGHT_OFFSET_W_M2 = -1  # The irradiance sensor also reads a little low.


@dataclass
class Condition:
    """What a scenario may change as the plant runs. The defaults are a healthy plant."""

    pump_works: bool = True
    pump_forced: bool = False
    optics: float = 1.0  # At 0.9, a tenth of the light is lost to dirt.
    heat_loss: float = 1.0  # A factor on the collectors' loss. Wet insulation gives 1.5.
    flow: float = 1.0  # A factor on the pump's usual flow.
    start_k: float = START_K
    stop_k: float = STOP_K
    exchanger: float = 1.0  # A factor on its clean UA.
    store_loss: float = 1.0
    store_conduction_w_k: float = 0.0  # From one layer to the next.
    load: float = 1.0
    row_flows: tuple[float, ...] = (1.0,) * ROWS
    cold_pressure_bar: float = 2.2


class SimulatedPlant:
    def __init__(self, start: float, seed: int = 1) -> None:
        self.t = start
        self.condition = Condition()
        self.weather = Weather(seed)
        self._noise = random.Random(seed + 1)
        self._port_noise = random.Random(seed + 2)
        self._sky = self.weather.at(start, STEP_S)
        self._rows = [[self._sky.air_c] * NODES for _ in range(ROWS)]
        self._supply_c = self._sky.air_c
        self._return_c = self._sky.air_c
        self._hx_out_c = self._sky.air_c
        self._secondary_out_c = ROOM_C
        self._store = [60.0, 52.0, 46.0, 42.0]  # The layers, from the top down.
        self._pump_called = False
        self._store_full = False
        self._charging = False
        self._flow = 0.0
        self._load_flow = 0.0
        self._drawn_m3_h = 0.0
        self.solar_kwh = 0.0
        self.load_kwh = 0.0
        self.boiler_kwh = 0.0

    @property
    def _top_c(self) -> float:
        return self._store[0]

    @property
    def _bottom_c(self) -> float:
        return self._store[-1]

    def advance(self, until: float) -> None:
        while self.t + STEP_S <= until:
            self.t += STEP_S
            self._sky = self.weather.at(self.t, STEP_S)
            self._control()
            self._step_store(self._step_loop())

    def _control(self) -> None:
        condition = self.condition
        collector_c = self._rows[0][-1]  # The controller's sensor is at the first row's outlet.
        full_above_c = CUTOUT_C - CUTOUT_HYSTERESIS_K if self._store_full else CUTOUT_C
        self._store_full = self._top_c > full_above_c
        if self._store_full:
            self._pump_called = False
        elif self._pump_called:
            self._pump_called = collector_c > self._bottom_c + condition.stop_k
        else:
            self._pump_called = self._bottom_c + condition.start_k < collector_c < LOCKOUT_C
        runs = (self._pump_called or condition.pump_forced) and condition.pump_works
        self._flow = FLOW_M3_H * condition.flow if runs else 0.0
        is_warm = self._return_c > self._bottom_c + CHARGE_K
        self._charging = runs and (is_warm or condition.pump_forced)
        hour = self.t / 3600 % 24
        draw = 0.0
        if LOAD_FROM_H <= hour < LOAD_UNTIL_H:
            draw = LOAD_M3_H * (1 + LOAD_SWING * sin(hour))
        self._load_flow = draw * condition.load

    def _step_loop(self) -> float:
        """Advance the collector loop, and return the power passed to the store."""
        carried = self._flow / 3600 * GLYCOL_J_M3K
        field_out_c = self._step_rows(carried)
        power = self._step_exchanger(carried)
        self._supply_c = self._pipe(self._supply_c, self._hx_out_c, carried)
        self._return_c = self._pipe(self._return_c, field_out_c, carried)
        self.solar_kwh += power * STEP_S / 3.6e6
        return power

    def _step_rows(self, carried: float) -> float:
        """Advance the collectors, and return the temperature of their mixed outflow."""
        sky = self._sky
        condition = self.condition
        kb = 0.0
        if sky.beam:
            kb = 1 - tan(acos(min(1.0, sky.cos_incidence)) / 2) ** MODIFIER_EXPONENT
        gain = ETA0 * condition.optics * (kb * sky.beam + KD * sky.diffuse)
        a1 = A1 * condition.heat_loss + WIND_LOSS_J_M3K * (sky.wind_m_s - USUAL_WIND_M_S)
        all_weights = sum(condition.row_flows)
        mixed_c = 0.0
        for row, weight in zip(self._rows, condition.row_flows):
            carried_w_m2k = carried * weight / all_weights / (AREA_M2 / ROWS / NODES)
            upstream_c = self._supply_c
            for n, node_c in enumerate(row):
                over_air = node_c - sky.air_c
                loss = (a1 + A2 * abs(over_air)) * over_air
                row[n] += (gain - loss + carried_w_m2k * (upstream_c - node_c)) * STEP_S / A5
                upstream_c = node_c
            mixed_c += upstream_c * weight / all_weights
        return mixed_c

    def _step_exchanger(self, carried: float) -> float:
        """Advance both outlets of the exchanger, and return the power that it passes."""
        power = 0.0
        if self._charging:
            ua = EXCHANGER_W_K * self.condition.exchanger
            secondary = SECONDARY_M3_H / 3600 * WATER_J_M3K
            # With nearly equal flows, the mean of the two end differences drives the exchanger.
            power = (self._return_c - self._bottom_c) / (1 / ua + 0.5 / carried + 0.5 / secondary)
            self._secondary_out_c = self._bottom_c + power / secondary
        else:
            self._secondary_out_c += (ROOM_C - self._secondary_out_c) * STEP_S / IDLE_COOLING_S
        if carried:
            self._hx_out_c = self._return_c - power / carried
        else:
            self._hx_out_c += (ROOM_C - self._hx_out_c) * STEP_S / IDLE_COOLING_S
        return power

    def _pipe(self, pipe_c: float, inflow_c: float, carried: float) -> float:
        watts = carried * (inflow_c - pipe_c) - PIPE_W_K * (pipe_c - self._sky.air_c)
        return pipe_c + watts * STEP_S / PIPE_J_K

    def _step_load(self) -> float:
        """Meter the load and the boiler, and return the flow drawn from the store, in W/K."""
        demand_w = self._load_flow / 3600 * WATER_J_M3K * (SUPPLY_C - RETURN_C)
        rise_k = self._top_c - RETURN_C
        # A valve mixes water that is hotter than the supply down to it.
        drawn = demand_w / max(SUPPLY_C - RETURN_C, rise_k)
        self.load_kwh += demand_w * STEP_S / 3.6e6
        self.boiler_kwh += (demand_w - drawn * rise_k) * STEP_S / 3.6e6
        self._drawn_m3_h = 3600 * drawn / WATER_J_M3K
        return drawn

    def _step_store(self, solar_w: float) -> None:
        """Charging moves the water down through the layers, and the load moves it up."""
        down = SECONDARY_M3_H / 3600 * WATER_J_M3K if self._charging else 0.0
        up = self._step_load()
        sinking = max(0.0, down - up)
        rising = max(0.0, up - down)
        loss_w_k = STORE_W_K * self.condition.store_loss / LAYERS
        layers = []
        for n, layer_c in enumerate(self._store):
            is_top = n == 0
            is_bottom = n == LAYERS - 1
            above_k = 0.0 if is_top else self._store[n - 1] - layer_c
            below_k = 0.0 if is_bottom else self._store[n + 1] - layer_c
            watts = -loss_w_k * (layer_c - ROOM_C)
            if is_top:
                watts += solar_w + down * (self._bottom_c - layer_c)
            else:
                watts += sinking * above_k
            if is_bottom:
                watts += up * (RETURN_C - layer_c)
            else:
                watts += rising * below_k
            watts += self.condition.store_conduction_w_k * (above_k + below_k)
            layers.append(layer_c + watts * STEP_S / (STORE_M3 / LAYERS * WATER_J_M3K))
        self._store = sorted(layers, reverse=True)  # Warm water rises.

    def readings(self) -> dict[str, float]:
        """What the sensors show, noise included, in the monitor's units."""
        sky = self._sky
        temperatures = {
            "t_ambient": sky.air_c,
            "t_in": self._hx_out_c,
            "t_out": self._return_c,
            "t_sink": self._bottom_c,
            "t_max": self._top_c,
            "t_hx_out": self._hx_out_c,
            "t_secondary_out": self._secondary_out_c,
            **{f"t_rows_{n}": row[-1] for n, row in enumerate(self._rows, 1)},
            **{f"t_store_{n}": t for n, t in enumerate(self._store, 1)},
            "t_room": ROOM_C,
        }
        flows = {
            "flow": self._flow,
            "flow_secondary": SECONDARY_M3_H if self._charging else 0.0,
            "flow_load": self._load_flow,
        }
        # The order of these draws decides what a seed gives.
        noise = self._noise.gauss
        light = (sky.beam + sky.diffuse) * noise(1, LIGHT_NOISE_SHARE)
        readings = {"irradiance": light + noise(LIGHT_OFFSET_W_M2, LIGHT_NOISE_W_M2)}
        for name, temperature in temperatures.items():
            readings[name] = temperature + noise(0, TEMPERATURE_NOISE_K)
        for name, flow in flows.items():
            readings[name] = flow * noise(1, FLOW_NOISE_SHARE) + abs(noise(0, FLOW_NOISE_M3_H))
        mid_row_c = self._rows[0][NODES // 2]
        pressure = self.condition.cold_pressure_bar + EXPANSION_BAR_K * (mid_row_c - FILLED_AT_C)
        readings["pressure"] = pressure + noise(0, PRESSURE_NOISE_BAR)
        readings["energy_load"] = self.load_kwh
        readings["energy_auxiliary"] = self.boiler_kwh
        port_noise = self._port_noise.gauss
        readings["flow_discharge"] = self._drawn_m3_h * port_noise(1, FLOW_NOISE_SHARE)
        readings["t_discharge_in"] = RETURN_C + port_noise(0, TEMPERATURE_NOISE_K)
        readings["t_discharge_out"] = self._top_c + port_noise(0, TEMPERATURE_NOISE_K)
        return readings
