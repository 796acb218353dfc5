"""What is known about a collector array before any measurement."""

from . import channels
from .collector import USUAL_WIND_M_S
from .exchanger import loop_coupling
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
# The real loop counts as running through an interval if it ran for more than this share of it.
RUNNING_SHARE = 0.9
# Large fields run at 10 to 20 litres per m2 and hour.
_USUAL_FLOW_M3_H_M2 = const(0.015)
# An exchanger is usually sized for about 5 K at 500 W/m2.
_USUAL_EXCHANGER_W_M2K = const(100.0)
# The loop counts as running above the design flow divided by this. An idle meter shows a trickle,
# and a speed-controlled pump rarely goes below a fifth.
_DESIGN_OVER_LEAST_FLOW = const(12)
# The loop's mean is taken to be this much warmer than the design sink, for the fluid's properties.
_USUAL_EXCESS_K = const(10)

# A flow is believed up to this many design flows, or up to this much per m2 if that is more.
_MOST_DESIGN_FLOWS = const(5)
_MOST_FLOW_M3_H_M2 = const(0.1)
# Backwards, it is believed up to that limit divided by this.
_FORWARD_OVER_BACKWARD = const(10)
# A hot loop that is flushed briefly gives more than the sun does.
_MOST_KW_M2 = const(3.0)
# Meters outside the collector loop may serve this many times more than the array.
_OUTSIDE_OVER_LOOP = const(20)
# Beam or diffuse irradiance is often the difference of two instruments, and may be this far off.
_LEAST_SPLIT_W_M2 = const(-500.0)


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
        self.volume_m3 = volume_m3
        self.room_c = room_c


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
        self.name = name
        self.area_m2 = area_m2
        self.collector = collector
        self.fluid = fluid
        self.mounting = mounting
        self.sensors = tuple(sensors)
        self.design_flow_m3_h = design_flow_m3_h or _USUAL_FLOW_M3_H_M2 * area_m2
        self.min_flow_m3_h = min_flow_m3_h or self.design_flow_m3_h / _DESIGN_OVER_LEAST_FLOW
        self.flow_meter = flow_meter
        self.drain_back = drain_back
        self.energy_rollover_kwh = energy_rollover_kwh
        self.cell = cell
        self.irradiance_calibration = irradiance_calibration
        self.exchanger = exchanger
        self.store = store
        self.pipe_loss_w_k = pipe_loss_w_k
        self.pipe_capacity_j_k = pipe_capacity_j_k
        self.design_sink_c = design_sink_c
        self.t_max_cutout_c = t_max_cutout_c
        self.regression_h100 = regression_h100
        self.regression_h101 = regression_h101
        self.limits = limits or Limits()
        self.heat_from = self._checked_heat_source(heat_from)
        self.heat_sensors: tuple[str, ...] = (self.heat_from,)
        if self.heat_from == "flow_secondary":
            self.heat_sensors += ("t_sink", "t_secondary_out")
        self._check_downstream()

    def _check_downstream(self) -> None:
        """The exchanger and the store must each be described whole, or not at all."""
        has_outlet = "t_secondary_out" in self.sensors
        uses_secondary = has_outlet or self.heat_from == "flow_secondary"
        whole = has_outlet and "t_sink" in self.sensors and self.exchanger is not None
        if uses_secondary and not whole:
            raise ValueError(
                "the secondary side needs t_sink, t_secondary_out and a heat_exchanger"
            )
        has_store = self.store is not None
        has_store_sensors = "t_store_1" in self.sensors
        if has_store != has_store_sensors:
            raise ValueError("t_store sensors and a store with its volume go together")

    def _checked_heat_source(self, wanted: "str | None") -> str:
        for sensor in channels.REQUIRED:
            if sensor not in self.sensors:
                raise ValueError(f"the sensor {sensor} is required")
        candidates = (wanted,) if wanted else HEAT_SOURCES
        for source in candidates:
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
        scale = 1 if sensor in ("flow", "power") else _OUTSIDE_OVER_LOOP
        if kind == "flow":
            by_design = _MOST_DESIGN_FLOWS * self.design_flow_m3_h
            high = max(by_design, _MOST_FLOW_M3_H_M2 * self.area_m2) * scale
            low = -high / _FORWARD_OVER_BACKWARD
        elif kind == "power":
            high = _MOST_KW_M2 * self.area_m2 * scale
            low = -high
        elif sensor in ("irradiance_beam", "irradiance_diffuse"):
            low = _LEAST_SPLIT_W_M2
        return low, high, jump

    def capacity_flow(self, flow_m3_h: float, fluid: "Fluid | None" = None) -> float:
        """The W/m2K that a volume flow carries at the usual working temperature: V rho cp / A."""
        fluid = fluid or self.fluid
        heat_j_m3k = fluid.heat_j_m3k(self.design_sink_c, self.design_sink_c + _USUAL_EXCESS_K)
        return flow_m3_h * heat_j_m3k / 3600 / self.area_m2

    def coupling(self, ua_w_k: "float | None" = None) -> float:
        """k of the loop model. The exchanger counts only when `t_sink` is measured behind it."""
        exchanger = self.exchanger
        c_loop = self.capacity_flow(self.design_flow_m3_h)
        if exchanger is None or "t_sink" not in self.sensors:
            return loop_coupling(c_loop)
        ua_w_k = ua_w_k or exchanger.ua_w_k or _USUAL_EXCHANGER_W_M2K * self.area_m2
        flow = exchanger.secondary_flow_m3_h or 0.0
        c_secondary = self.capacity_flow(flow, exchanger.secondary_fluid)
        return loop_coupling(c_loop, ua_w_k / self.area_m2, c_secondary)

    def data_sheet(self) -> "dict[str, float]":
        """The loop model's parameters, from the data sheet and the design alone."""
        collector = self.collector
        return {
            "eta0": collector.eta0_b,
            "a1": collector.a1 + collector.a3 * USUAL_WIND_M_S + self.pipe_loss_w_k / self.area_m2,
            "a2": collector.a2,
            "capacity": collector.a5 + self.pipe_capacity_j_k / self.area_m2,
            "k": self.coupling(),
        }
