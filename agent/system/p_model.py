"""The P-model: four parameters of the whole system, from weather, load and auxiliary heat alone.

P = Ac* (G - uc* (Tstore - Ta)), into a store of capacity Cs that loses Us. Its number of
nodes stands for the papers' two parameters of mixing.
"""

from typing import Any, NamedTuple

import numpy as np

from agent.config import schema
from agent.errors import InputError
from agent.fitting.estimate import Estimate, Vector, gauss_newton
from agent.system import mixing, stores, tank
from agent.system.circuit import Circuit, Demand, LumpedField, Sums, carried_w_k
from agent.system.series import Series, bridged, longest_stretch
from iomodel.numeric import J_PER_KWH

# Geneva's fits are stable with steps of up to half an hour, and take means over four hours.
STEP_S = 1800
FILTER_STEPS = 8
SKIPPED_DAYS = 3  # In these the store forgets how it was taken to start.
LEAST_DAYS = 10
MOST_DAYS = 62
LEAST_VARIATION = 0.02  # The spared heat must vary by this share of its mean.
MOST_AC_ERROR = 0.2  # With a larger relative error, Ac* is said to be unknown.
LEAST_RISE_K = 1
FIRST_NODES = (1, 3, 8, None)  # A large store of many nodes can pass for a small one of few.
NAMES = ("ac_m2", "uc_w_m2k", "us_w_k", "cs_mj_k")


class _Parameters(NamedTuple):
    ac: float
    uc: float
    us: float
    cs: float


# The fit's unknowns are the parameters as multiples of `_System.scales`.
_START = _Parameters(ac=1.0, uc=1.0, us=0.3, cs=1.0)
_LOWEST = _Parameters(ac=0.01, uc=0.0, us=0.0, cs=0.05)
_NUDGE = 0.04
_SHOWN_UNITS = _Parameters(ac=1, uc=1, us=1, cs=1e6)

WARNING = (
    "These four values predict the system's heat well, but they mislead as physical values. Ac* holds "
    "the incidence angle, shading and the exchanger, and trades off against uc*; Us often comes out "
    "near zero. Do not judge the collectors or the store by them."
)

Json = dict[str, Any]


class _System:
    def __init__(
        self, series: Series, table: schema.Store, supply_c: float | None, return_c: float | None
    ) -> None:
        self._array = series.array
        self._table = table
        self.notes: list[str] = []
        self.step_s = max(STEP_S, series.step_s)
        edges = np.arange(series.t[0], series.end + 1, self.step_s)
        self.t = edges[:-1]
        load = series.power_w("load", edges)
        auxiliary = series.power_w("auxiliary", edges)
        if load is None or auxiliary is None or not series.has("irradiance", "t_ambient"):
            raise InputError(
                "this needs the sensors irradiance and t_ambient, power_load or energy_load, and "
                "power_auxiliary or energy_auxiliary."
            )
        if self.step_s > STEP_S:
            self.notes.append("Steps of over 30 minutes make the fit less reliable.")
        light = series.means(series.readings["irradiance"], edges)
        self._light_w_m2 = np.maximum(light * self._array.irradiance_calibration, 0.0)
        self._air_c = series.means(series.readings["t_ambient"], edges)
        self._load_w = np.maximum(load, 0.0)
        self.spared_w = load - auxiliary
        self.is_known = np.isfinite(light + self._air_c + load + auxiliary)

        self._return_c, usual_return_c = self._return(series, edges, return_c)
        rise_k = (
            self._presumed_rise_k(series, edges, load)
            if supply_c is None
            else supply_c - usual_return_c
        )
        if rise_k < LEAST_RISE_K:
            raise InputError("the load's supply must be warmer than its return.")
        self._supply_c = self._return_c + rise_k

        typical = _Parameters(
            ac=0.6 * self._array.area_m2,
            uc=5.0,
            us=3 * tank.usual_loss_w_k(table.volume_m3),
            cs=table.volume_m3 * tank.WATER_J_M3K,
        )
        self.scales = np.array(typical)

    def _return(
        self, series: Series, edges: Vector, stated_c: float | None
    ) -> tuple[Vector, float]:
        """The load's return temperature in each step, and its usual one."""
        known = np.full(len(self.t), np.nan if stated_c is None else stated_c)
        if stated_c is None and series.has("t_discharge_in"):
            known = series.means(series.readings["t_discharge_in"], edges)
        if np.isfinite(known).any():
            usual_c = float(np.nanmedian(known))
            return np.where(np.isfinite(known), known, usual_c), usual_c
        usual_c = self._array.design_sink_c
        self.notes.append(
            f"The return is taken to be design_sink_c, {usual_c:g} degC. --return-c sets it."
        )
        return np.full(len(self.t), usual_c), usual_c

    def _presumed_rise_k(self, series: Series, edges: Vector, load: Vector) -> float:
        """From the load's heat and flow, or else from the plant file."""
        rise_k = self._table.rise_k
        if series.has("flow_load"):
            flow = series.means(series.readings["flow_load"], edges)
            drawn = (flow > 0) & (load > 0)
            if drawn.any():
                rise_k = float(3600 * load[drawn].sum() / flow[drawn].sum() / tank.WATER_J_M3K)
        self.notes.append(
            f"The supply is taken to be {rise_k:.0f} K warmer than the return. --supply-c sets it."
        )
        return rise_k

    def delivered_w(self, x: Vector, nodes: int | None, own: slice) -> Vector:
        """Simulate those steps, and return the solar heat that reaches the load in each."""
        p = _Parameters(*(x * self.scales).tolist())
        store = stores.build(capacity_j_k=p.cs, loss_w_k=p.us, conduction_w_k=0.0, nodes=nodes)
        store.fill([float(self._return_c[own.start])])
        field = LumpedField(p.ac, p.uc, carried_w_k(self._array))
        circuit = Circuit(self._array, self._table, store, [field])
        inputs = (self._light_w_m2, self._air_c, self._load_w, self._supply_c, self._return_c)
        steps = zip(*(bridged(values[own]).tolist() for values in inputs))
        sums = Sums()
        totals = [0.0]
        for light, air_c, load_w, supply_c, return_c in steps:
            circuit.step([light], air_c, Demand(load_w, supply_c, return_c), self.step_s, sums)
            totals.append(sums.delivered)
        return np.asarray(np.diff(totals) / self.step_s)

    @property
    def steps_a_day(self) -> float:
        return 86400 / self.step_s

    @property
    def skipped_steps(self) -> int:
        return int(SKIPPED_DAYS * self.steps_a_day)

    def filtered(self, values: Vector) -> Vector:
        """Means over `FILTER_STEPS`, after the skipped days."""
        rest = values[self.skipped_steps :]
        whole = len(rest) - len(rest) % FILTER_STEPS
        return np.asarray(rest[:whole].reshape(-1, FILTER_STEPS).mean(axis=1))

    def prediction(self, x: Vector, nodes: int | None) -> dict[str, float]:
        """The modelled and the measured heat over all of the data."""
        known = np.flatnonzero(self.is_known)
        every = slice(int(known[0]), int(known[-1]) + 1)
        counted = self.is_known[every].copy()
        counted[: self.skipped_steps] = False

        def kwh(watts: Vector) -> float:
            return float(watts[counted].sum() * self.step_s / J_PER_KWH)

        return {
            "days": float(counted.sum() / self.steps_a_day),
            "predicted_kwh": kwh(self.delivered_w(x, nodes, every)),
            "measured_kwh": kwh(self.spared_w[every]),
        }


def identify(
    series: Series,
    table: schema.Store,
    span: tuple[float, float],
    supply_c: float | None,
    return_c: float | None,
) -> Json:
    """Fit on the span, and predict all of the data."""
    system = _System(series, table, supply_c, return_c)
    since, until = span
    within = (system.t >= since) & (system.t < until)
    own = longest_stretch(system.is_known & within, system.step_s)
    own = slice(own.start, min(own.stop, own.start + int(MOST_DAYS * system.steps_a_day)))
    days = (own.stop - own.start) / system.steps_a_day
    if days < LEAST_DAYS:
        raise InputError(
            f"this needs {LEAST_DAYS} days on end, better a month. The data have {days:.1f}."
        )
    measured = system.filtered(bridged(system.spared_w[own]))
    if measured.mean() <= 0 or measured.std() < LEAST_VARIATION * measured.mean():
        raise InputError(
            "the data cannot tell: the sun spared the boiler nothing, or always the same."
        )

    def fit(nodes: int | None, start: Vector, most_steps: int) -> Estimate:
        def predict(rows: Vector) -> Vector:
            return np.array([system.filtered(system.delivered_w(x, nodes, own)) for x in rows])

        return gauss_newton(
            predict,
            target=measured,
            t=system.filtered(system.t[own]),
            starts=np.array([start]),
            lowest=np.array(_LOWEST),
            nudge=_NUDGE,
            most_steps=most_steps,
        )

    nodes, best, variance = mixing.search(fit, np.array(_START), FIRST_NODES, table.nodes)
    errors = np.sqrt(variance)
    units = system.scales / np.array(_SHOWN_UNITS)
    ac = NAMES.index("ac_m2")
    uc = NAMES.index("uc_w_m2k")
    if errors[ac] > MOST_AC_ERROR * best.x[ac]:
        system.notes.append("The data cannot tell Ac*. That takes days on which the boiler helps.")
    covariance = best.covariance
    correlation = covariance[ac, uc] / np.sqrt(covariance[ac, ac] * covariance[uc, uc])
    return {
        "array": series.array.name,
        "method": "system",
        "start": float(system.t[own.start]),
        "days": days,
        "nodes": nodes,
        "parameters": {
            name: {"value": float(value * unit), "standard_error": float(error * unit)}
            for name, value, error, unit in zip(NAMES, best.x, errors, units)
        },
        "correlation_ac_uc": float(correlation),
        "rmse_kw": float(np.sqrt(np.mean(best.residuals**2)) / 1000),
        "prediction": system.prediction(best.x, nodes),
        "notes": system.notes,
        "warning": WARNING,
    }
