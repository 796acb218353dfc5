"""A field of four rows, pipes, a plate exchanger, a layered store, a load and a controller."""

import random
from dataclasses import dataclass
from math import acos, sin, tan

from agent.simulator.weather import Weather

STEP_S = 30
AREA_M2, ROWS, NODES = 400.0, 4, 3
ETA0, KD, A1, A2, A5 = 0.78, 0.91, 2.6, 0.008, 8200.0
FLOW_M3_H, GLYCOL_J_M3K, WATER_J_M3K = 6.0, 3.90e6, 4.13e6
SECONDARY_M3_H = 5.6
PIPE_W_K, PIPE_J_K = 25.0, 4.0e5  # each of the two
EXCHANGER_W_K = 40_000.0
STORE_M3, LAYERS, STORE_W_K, ROOM_C = 40.0, 4, 45.0, 18.0
LOAD_M3_H, RETURN_C, SUPPLY_C = 3.2, 40.0, 70.0
START_K, STOP_K, CUTOUT_C, LOCKOUT_C = 8.0, 2.0, 90.0, 120.0


@dataclass
class Condition:
    """What a scenario may change as the plant runs. The defaults are a healthy plant."""

    pump_works: bool = True
    pump_forced: bool = False
    optics: float = 1.0  # 0.9 is a tenth of the light lost to dirt
    heat_loss: float = 1.0  # of the collectors' own; 1.5 is wet insulation
    flow: float = 1.0  # of the pump's usual
    start_k: float = START_K
    stop_k: float = STOP_K
    exchanger: float = 1.0  # of its clean UA
    store_loss: float = 1.0
    store_conduction_w_k: float = 0.0  # from one layer to the next
    load: float = 1.0
    row_flows: tuple[float, ...] = (1.0,) * ROWS
    cold_pressure_bar: float = 2.2


class SimulatedPlant:
    def __init__(self, start: float, seed: int = 1) -> None:
        self.t = start
        self.condition = Condition()
        self.weather = Weather(seed)
        self._noise, self._port_noise = random.Random(seed + 1), random.Random(seed + 2)
        self._sky = self.weather.at(start, STEP_S)
        self._rows = [[self._sky.air_c] * NODES for _ in range(ROWS)]
        self._supply_c = self._return_c = self._hx_out_c = self._sky.air_c
        self._secondary_out_c = ROOM_C
        self._store = [60.0, 52.0, 46.0, 42.0]  # from the top
        self._pump_called = self._store_full = self._charging = False
        self._flow = self._load_flow = self._drawn_m3_h = 0.0
        self.solar_kwh = self.load_kwh = self.boiler_kwh = 0.0

    def advance(self, until: float) -> None:
        while self.t + STEP_S <= until:
            self.t += STEP_S
            self._sky = self.weather.at(self.t, STEP_S)
            self._control()
            self._step_store(self._step_loop())

    def _control(self) -> None:
        hottest, bottom, top = self._rows[0][-1], self._store[-1], self._store[0]
        self._store_full = top > CUTOUT_C - (4 if self._store_full else 0)
        if self._pump_called:
            self._pump_called = hottest > bottom + self.condition.stop_k and not self._store_full
        else:
            self._pump_called = (
                bottom + self.condition.start_k < hottest < LOCKOUT_C and not self._store_full
            )
        runs = (self._pump_called or self.condition.pump_forced) and self.condition.pump_works
        self._flow = FLOW_M3_H * self.condition.flow if runs else 0.0
        self._charging = runs and (self._return_c > bottom + 1 or self.condition.pump_forced)
        hour = self.t / 3600 % 24
        draw = LOAD_M3_H * (1 + 0.3 * sin(hour)) if 5 <= hour < 21 else 0.0
        self._load_flow = draw * self.condition.load

    def _step_loop(self) -> float:
        """Advance the collector loop; returns the power passed to the store."""
        sky, condition = self._sky, self.condition
        carried = self._flow / 3600 * GLYCOL_J_M3K
        kb = 1 - tan(acos(min(1.0, sky.cos_incidence)) / 2) ** 3.2 if sky.beam else 0.0
        gain = ETA0 * condition.optics * (kb * sky.beam + KD * sky.diffuse)
        a1 = A1 * condition.heat_loss + 0.08 * (sky.wind_m_s - 2.5)
        mixed, total = 0.0, sum(condition.row_flows)
        for row, weight in zip(self._rows, condition.row_flows):
            rate = carried * weight / total / (AREA_M2 / ROWS / NODES)
            upstream = self._supply_c
            for n, t in enumerate(row):
                over = t - sky.air_c
                row[n] += (
                    (gain - (a1 + A2 * abs(over)) * over + rate * (upstream - t)) * STEP_S / A5
                )
                upstream = t
            mixed += upstream * weight / total
        power = 0.0
        if self._charging:
            ua = EXCHANGER_W_K * condition.exchanger
            secondary = SECONDARY_M3_H / 3600 * WATER_J_M3K
            # With nearly equal flows, the mean of the two end differences drives the exchanger.
            power = (self._return_c - self._store[-1]) / (1 / ua + 0.5 / carried + 0.5 / secondary)
            self._secondary_out_c = self._store[-1] + power / secondary
        else:
            self._secondary_out_c += (ROOM_C - self._secondary_out_c) * STEP_S / 7200
        if carried:
            self._hx_out_c = self._return_c - power / carried
        else:
            self._hx_out_c += (ROOM_C - self._hx_out_c) * STEP_S / 7200
        self._supply_c = self._pipe(self._supply_c, self._hx_out_c, carried)
        self._return_c = self._pipe(self._return_c, mixed, carried)
        self.solar_kwh += power * STEP_S / 3.6e6
        return power

    def _pipe(self, t: float, inflow_c: float, carried: float) -> float:
        return t + (carried * (inflow_c - t) - PIPE_W_K * (t - self._sky.air_c)) * STEP_S / PIPE_J_K

    def _step_store(self, solar_w: float) -> None:
        old = self._store
        down = SECONDARY_M3_H / 3600 * WATER_J_M3K if self._charging else 0.0
        demand_w = self._load_flow / 3600 * WATER_J_M3K * (SUPPLY_C - RETURN_C)
        up = demand_w / max(SUPPLY_C - RETURN_C, old[0] - RETURN_C)  # a valve mixes down to supply
        self.load_kwh += demand_w * STEP_S / 3.6e6
        self.boiler_kwh += (demand_w - up * (old[0] - RETURN_C)) * STEP_S / 3.6e6
        new, self._drawn_m3_h = [], 3600 * up / WATER_J_M3K
        loss, conduction = (
            STORE_W_K * self.condition.store_loss / LAYERS,
            self.condition.store_conduction_w_k,
        )
        sinking, rising = max(0.0, down - up), max(0.0, up - down)
        for n, t in enumerate(old):
            above, below = old[n - 1] - t if n else 0.0, old[n + 1] - t if n < LAYERS - 1 else 0.0
            watts = -loss * (t - ROOM_C)
            watts += sinking * above if n else solar_w + down * (old[-1] - t)
            watts += rising * below if n < LAYERS - 1 else up * (RETURN_C - t)
            watts += conduction * (above + below)
            new.append(t + watts * STEP_S / (STORE_M3 / LAYERS * WATER_J_M3K))
        self._store = sorted(new, reverse=True)  # warm water rises

    def readings(self) -> dict[str, float]:
        """What the sensors show, noise included, in the monitor's units."""
        noise, sky = self._noise.gauss, self._sky
        temperatures = {
            "t_ambient": sky.air_c,
            "t_in": self._hx_out_c,
            "t_out": self._return_c,
            "t_sink": self._store[-1],
            "t_max": self._store[0],
            "t_hx_out": self._hx_out_c,
            "t_secondary_out": self._secondary_out_c,
            **{f"t_rows_{n}": row[-1] for n, row in enumerate(self._rows, 1)},
            **{f"t_store_{n}": t for n, t in enumerate(self._store, 1)},
            "t_room": ROOM_C,
        }
        flows = {
            "flow": self._flow,
            "flow_secondary": SECONDARY_M3_H * self._charging,
            "flow_load": self._load_flow,
        }
        expansion = 0.012 * (self._rows[0][1] - 15)
        return {
            "irradiance": (sky.beam + sky.diffuse) * noise(1, 0.005) + noise(-1, 0.7),
            **{name: t + noise(0, 0.04) for name, t in temperatures.items()},
            **{name: flow * noise(1, 0.01) + abs(noise(0, 0.003)) for name, flow in flows.items()},
            "pressure": self.condition.cold_pressure_bar + expansion + noise(0, 0.01),
            "energy_load": self.load_kwh,
            "energy_auxiliary": self.boiler_kwh,
            "flow_discharge": self._drawn_m3_h * self._port_noise.gauss(1, 0.01),
            "t_discharge_in": RETURN_C + self._port_noise.gauss(0, 0.04),
            "t_discharge_out": self._store[0] + self._port_noise.gauss(0, 0.04),
        }
