"""What is known about a collector array before any measurement."""

from . import channels
from .collector import USUAL_WIND_M_S
from .limits import Limits
from .numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .cell import ReferenceCell
    from .collector import Collector
    from .fluids import Fluid
    from .mounting import Fixed

HEAT_SOURCES = ("flow", "power", "energy", "flow_secondary")
_USUAL_FLOW_M3_H_M2 = const(0.015)  # large fields run at 10 to 20 litres per m2 and hour
_USUAL_EXCHANGER_W_M2K = const(100.0)  # sized for about 5 K at 500 W/m2


class Exchanger:
    """The heat exchanger between the collector loop and the sink."""

    def __init__(
        self,
        secondary_fluid: "Fluid",
        ua_w_k: "float | None" = None,
        secondary_flow_m3_h: "float | None" = None,
    ) -> None:
        self.secondary_fluid = secondary_fluid
        self.ua_w_k = ua_w_k
        self.secondary_flow_m3_h = secondary_flow_m3_h


class Store:
    """A water store that the array charges. Its `t_store` sensors each stand for an equal volume."""

    def __init__(self, volume_m3: float, room_c: float = 20.0) -> None:
        self.volume_m3, self.room_c = volume_m3, room_c


class Array:
    """One array with one heat measurement. Samples carry their values in the order of `sensors`.

    The arguments are the configuration keys of the same name (docs/configuration.md).
    """

    def __init__(
        self,
        name: str,
        area_m2: float,
        collector: "Collector",
        fluid: "Fluid",
        mounting: "Fixed",
        sensors: "Sequence[str]",
        design_flow_m3_h: "float | None" = None,
        min_flow_m3_h: "float | None" = None,
        flow_meter: str = "inlet",
        heat_from: "str | None" = None,
        energy_rollover_kwh: "float | None" = None,
        cell: "ReferenceCell | None" = None,
        irradiance_calibration: float = 1.0,
        exchanger: "Exchanger | None" = None,
        pipe_loss_w_k: float = 0.0,
        pipe_capacity_j_k: float = 0.0,
        design_sink_c: float = 60.0,
        t_max_cutout_c: float = 90.0,
        regression_h100: "Sequence[float] | None" = None,
        regression_h101: "Sequence[float] | None" = None,
        limits: "Limits | None" = None,
        store: "Store | None" = None,
        drain_back: bool = False,
    ) -> None:
        self.name, self.area_m2 = name, area_m2
        self.collector, self.fluid, self.mounting = collector, fluid, mounting
        self.sensors = tuple(sensors)
        self.design_flow_m3_h = design_flow_m3_h or _USUAL_FLOW_M3_H_M2 * area_m2
        # An idle meter shows a trickle; a speed-controlled pump rarely goes below a fifth.
        self.min_flow_m3_h = min_flow_m3_h or self.design_flow_m3_h / 12
        self.flow_meter, self.drain_back = flow_meter, drain_back
        self.energy_rollover_kwh = energy_rollover_kwh
        self.cell, self.irradiance_calibration = cell, irradiance_calibration
        self.exchanger, self.store = exchanger, store
        self.pipe_loss_w_k, self.pipe_capacity_j_k = pipe_loss_w_k, pipe_capacity_j_k
        self.design_sink_c, self.t_max_cutout_c = design_sink_c, t_max_cutout_c
        self.regression_h100, self.regression_h101 = regression_h100, regression_h101
        self.limits = limits or Limits()
        self.heat_from = self._checked_heat_source(heat_from)
        self.heat_sensors: tuple[str, ...] = (self.heat_from,)
        if self.heat_from == "flow_secondary":
            self.heat_sensors += ("t_sink", "t_secondary_out")
        whole = exchanger and "t_sink" in self.sensors and "t_secondary_out" in self.sensors
        if not whole and (self.heat_from == "flow_secondary" or "t_secondary_out" in self.sensors):
            raise ValueError(
                "the secondary side needs t_sink, t_secondary_out and a heat_exchanger"
            )
        if (store is None) == ("t_store_1" in self.sensors):
            raise ValueError("t_store sensors and a store with its volume go together")

    def _checked_heat_source(self, wanted: "str | None") -> str:
        for sensor in channels.REQUIRED:
            if sensor not in self.sensors:
                raise ValueError(f"the sensor {sensor} is required")
        for source in (wanted,) if wanted else HEAT_SOURCES:
            if source in self.sensors:
                return source
        raise ValueError("a sensor for " + (wanted or "flow, power or energy") + " is required")

    def index(self, sensor: str) -> int:
        """A sensor's place in a sample, or -1: an interval's last value, which is always NaN."""
        return self.sensors.index(sensor) if sensor in self.sensors else -1

    def members(self, name: str) -> "list[int]":
        """The places of the sensors in a list such as t_rows."""
        return [i for i, sensor in enumerate(self.sensors) if sensor.rsplit("_", 1)[0] == name]

    def plausible(self, sensor: str) -> "tuple[float, float, float]":
        """Lowest and highest believable reading, and the least jump that can be a spike."""
        kind = channels.quantity(sensor)
        _, low, high, jump = channels.QUANTITIES[kind]
        if kind == "flow":
            high = max(5 * self.design_flow_m3_h, 0.1 * self.area_m2)
            high *= 1 if sensor == "flow" else 20  # the load side may serve far more than us
            low = -high / 10
        elif kind == "power":
            high = 3.0 * self.area_m2  # a hot loop, flushed, briefly beats the sun
            high *= 1 if sensor == "power" else 20
            low = -high
        elif sensor in ("irradiance_beam", "irradiance_diffuse"):
            low = -500.0  # often a difference of two instruments
        return low, high, jump

    def capacity_flow(self, flow_m3_h: float, fluid: "Fluid | None" = None) -> float:
        """W/m2K carried by a volume flow at the usual working temperature."""
        t = self.design_sink_c
        return flow_m3_h * (fluid or self.fluid).heat_j_m3k(t, t + 10) / 3600 / self.area_m2

    def coupling(self, ua_w_k: "float | None" = None) -> float:
        """k of the loop model. The exchanger counts only when `t_sink` is measured behind it."""
        from .exchanger import loop_coupling  # a board is given its k, and never loads this

        c_loop, exchanger = self.capacity_flow(self.design_flow_m3_h), self.exchanger
        if exchanger is None or "t_sink" not in self.sensors:
            return loop_coupling(c_loop)
        ua_w_k = ua_w_k or exchanger.ua_w_k or _USUAL_EXCHANGER_W_M2K * self.area_m2
        flow = exchanger.secondary_flow_m3_h or 0.0
        c_secondary = self.capacity_flow(flow, exchanger.secondary_fluid)
        return loop_coupling(c_loop, ua_w_k / self.area_m2, c_secondary)

    def data_sheet(self) -> "dict[str, float]":
        """The loop model's parameters, from the data sheet and the design alone."""
        return {
            "eta0": self.collector.eta0_b,
            "a1": self.collector.a1
            + self.collector.a3 * USUAL_WIND_M_S
            + self.pipe_loss_w_k / self.area_m2,
            "a2": self.collector.a2,
            "capacity": self.collector.a5 + self.pipe_capacity_j_k / self.area_m2,
            "k": self.coupling(),
        }
