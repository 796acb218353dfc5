"""The P-model: four parameters of the whole system, from weather, load and auxiliary heat alone.

P = Ac* (G - uc* (Tstore - Ta)), into a store of capacity Cs that loses Us. Its number of
nodes stands for the papers' two parameters of mixing.
"""

from typing import Any

import numpy as np

from agent.config import schema
from agent.errors import InputError
from agent.fitting.estimate import Estimate, Vector, gauss_newton
from agent.system import mixing, stores, tank
from agent.system.circuit import Circuit, Demand, LumpedField, Sums, carried_w_k
from agent.system.series import Series, bridged, longest_stretch
from iomodel.numeric import J_PER_KWH

STEP_S, FILTER_STEPS = 1800, 8  # Geneva's fits are stable up to half an hour, and filter over four
SKIPPED_DAYS, LEAST_DAYS, MOST_DAYS = 3, 10, 62
FIRST_NODES = (1, 3, 8, None)  # a large store of many nodes can pass for a small one of few
NAMES = ("ac_m2", "uc_w_m2k", "us_w_k", "cs_mj_k")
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
        self._array, self._table, self.notes = series.array, table, list[str]()
        edges = np.arange(series.t[0], series.end + 1, max(STEP_S, series.step_s))
        load, auxiliary = (series.power_w(name, edges) for name in ("load", "auxiliary"))
        if (
            load is None
            or auxiliary is None
            or not series.readings.keys() >= {"irradiance", "t_ambient"}
        ):
            raise InputError(
                "this needs the sensors irradiance and t_ambient, power_load or energy_load, and "
                "power_auxiliary or energy_auxiliary."
            )
        self.t, self.step_s = edges[:-1], max(STEP_S, series.step_s)
        if self.step_s > STEP_S:
            self.notes.append("Steps of over 30 minutes make the fit less reliable.")
        g, air = (
            series.means(series.readings[name], edges) for name in ("irradiance", "t_ambient")
        )
        self.spared_w, self.is_known = load - auxiliary, np.isfinite(g + air + load + auxiliary)
        back, rise = self._temperatures(series, edges, load, supply_c, return_c)
        g, load = np.maximum(g * self._array.irradiance_calibration, 0.0), np.maximum(load, 0.0)
        self._inputs = np.array([g, air, load, back + rise, back])
        area_m2, volume_m3 = self._array.area_m2, table.volume_m3
        self.scales = np.array(
            [0.6 * area_m2, 5.0, 3 * tank.usual_loss_w_k(volume_m3), volume_m3 * tank.WATER_J_M3K]
        )

    def _temperatures(
        self,
        series: Series,
        edges: Vector,
        load: Vector,
        supply_c: float | None,
        return_c: float | None,
    ) -> tuple[Vector, float]:
        """The load's return, and its rise."""
        back = np.full(len(load), np.nan if return_c is None else return_c)
        if return_c is None and "t_discharge_in" in series.readings:
            back = series.means(series.readings["t_discharge_in"], edges)
        usual_c = (
            float(np.nanmedian(back)) if np.isfinite(back).any() else self._array.design_sink_c
        )
        if not np.isfinite(back).any():
            self.notes.append(
                f"The return is taken to be design_sink_c, {usual_c:g} degC. --return-c sets it."
            )
        rise = self._table.rise_k if supply_c is None else supply_c - usual_c
        if supply_c is None:
            flow = series.means(series.readings.get("flow_load", np.zeros(len(series.t))), edges)
            if (drawn := (flow > 0) & (load > 0)).any():
                rise = float(3600 * load[drawn].sum() / flow[drawn].sum() / tank.WATER_J_M3K)
            self.notes.append(
                f"The supply is taken to be {rise:.0f} K warmer than the return. --supply-c sets it."
            )
        if rise < 1:
            raise InputError("the load's supply must be warmer than its return.")
        return np.where(np.isfinite(back), back, usual_c), rise

    def delivered_w(self, x: Vector, nodes: int | None, own: slice) -> Vector:
        ac_m2, uc_w_m2k, us_w_k, cs_j_k = (x * self.scales).tolist()
        store = stores.build(cs_j_k, us_w_k, 0.0, nodes)
        inputs = [bridged(each[own]) for each in self._inputs]
        store.fill([float(inputs[-1][0])])
        field = LumpedField(ac_m2, uc_w_m2k, carried_w_k(self._array))
        circuit, sums, totals = Circuit(self._array, self._table, store, [field]), Sums(), [0.0]
        for g, air_c, *demand in np.transpose(inputs).tolist():
            circuit.step([g], air_c, Demand(*demand), self.step_s, sums)
            totals.append(sums.delivered)
        return np.asarray(np.diff(totals) / self.step_s)


def identify(
    series: Series, table: schema.Store, span: tuple[float, float], supply_c: float | None,
    return_c: float | None,
) -> Json:  # fmt: skip
    """Fit on the span, and predict all of the data."""
    system = _System(series, table, supply_c, return_c)
    per_day, within = 86400 / system.step_s, (system.t >= span[0]) & (system.t < span[1])
    own = longest_stretch(system.is_known & within, system.step_s)
    own = slice(own.start, min(own.stop, own.start + int(MOST_DAYS * per_day)))
    days, skipped = (own.stop - own.start) / per_day, int(SKIPPED_DAYS * per_day)
    if days < LEAST_DAYS:
        raise InputError(
            f"this needs {LEAST_DAYS} days on end, better a month. The data have {days:.1f}."
        )

    def filtered(values: Vector) -> Vector:
        """Without the first days, in which the store forgets how it was taken to start."""
        rest = values[skipped:]
        return np.asarray(
            rest[: len(rest) // FILTER_STEPS * FILTER_STEPS].reshape(-1, FILTER_STEPS).mean(axis=1)
        )

    measured = filtered(bridged(system.spared_w[own]))
    if measured.mean() <= 0 or measured.std() < 0.02 * measured.mean():
        raise InputError(
            "the data cannot tell: the sun spared the boiler nothing, or always the same."
        )

    def fit(nodes: int | None, start: Vector, most_steps: int) -> Estimate:
        return gauss_newton(
            lambda rows: np.array([filtered(system.delivered_w(x, nodes, own)) for x in rows]),
            measured, filtered(system.t[own]), start[None], np.array([0.01, 0.0, 0.0, 0.05]),
            nudge=0.04, most_steps=most_steps,
        )  # fmt: skip

    nodes, best, variance = mixing.search(
        fit, np.array([1.0, 1.0, 0.3, 1.0]), FIRST_NODES, table.nodes
    )
    errors, units = np.sqrt(variance), system.scales / np.array([1, 1, 1, 1e6])
    known = np.flatnonzero(system.is_known)
    every = slice(int(known[0]), int(known[-1]) + 1)
    counted = system.is_known[every] & (np.arange(every.stop - every.start) >= skipped)
    predicted, spared = (
        float(watts[counted].sum() * system.step_s / J_PER_KWH)
        for watts in (system.delivered_w(best.x, nodes, every), system.spared_w[every])
    )
    if errors[0] > 0.2 * best.x[0]:
        system.notes.append("The data cannot tell Ac*. That takes days on which the boiler helps.")
    return {
        "array": series.array.name, "method": "system", "start": float(system.t[own.start]), "days": days,
        "nodes": nodes,
        "parameters": {
            name: {"value": float(value * unit), "standard_error": float(error * unit)}
            for name, value, error, unit in zip(NAMES, best.x, errors, units)
        },
        "correlation_ac_uc": float(best.covariance[0, 1] / np.sqrt(np.diag(best.covariance)[:2].prod())),
        "rmse_kw": float(np.sqrt(np.mean(best.residuals**2)) / 1000),
        "prediction": {
            "days": float(counted.sum() / per_day), "predicted_kwh": predicted, "measured_kwh": spared,
        },
        "notes": system.notes, "warning": WARNING,
    }  # fmt: skip
