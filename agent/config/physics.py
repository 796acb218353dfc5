"""Build iomodel's collectors, fluids and arrays from their tables, checking what spans keys."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import iomodel
from agent.config import schema, strict
from agent.config.strict import BadKey, Key
from iomodel import limits
from iomodel.iam import Modifier


def collector(table: schema.Collector, key: Key) -> iomodel.Collector:
    if (table.eta0_b is None) == (table.eta0_hem is None):
        raise BadKey(key, "give the optical efficiency once, as eta0_b or as eta0_hem.")
    if table.a5 and table.a5_kj:
        raise BadKey(key, "give the heat capacity once, as a5 or as a5_kj.")
    share = 1.0
    if table.reference_area == "aperture":
        share = (table.aperture_area_m2 or 0) / (table.gross_area_m2 or math.inf)
        if not 0.3 <= share <= 1:
            cause = "this needs one collector's gross_area_m2, and its smaller aperture_area_m2."
            raise BadKey((*key, "reference_area"), cause)
    elif table.aperture_area_m2:
        raise BadKey(
            (*key, "aperture_area_m2"), 'it is used only with reference_area = "aperture".'
        )
    capacity = table.a5 or 1000 * (table.a5_kj or 8.0)
    eta0_b, eta0_hem = (eta0 and eta0 * share for eta0 in (table.eta0_b, table.eta0_hem))
    return iomodel.Collector(
        table.a1 * share, table.a2 * share, capacity * share, eta0_b, eta0_hem, table.kd,
        _modifier(table, key), table.a8 * share, table.a3 * share,
    )  # fmt: skip


def _modifier(table: schema.Collector, key: Key) -> Modifier | None:
    for name in ("iam", "iam_transversal", "iam_longitudinal"):
        _check_table(getattr(table, name), (*key, name), (0, 90), (0, 2.5), "degrees")
    if bool(table.iam_transversal) != bool(table.iam_longitudinal):
        raise BadKey(key, "iam_transversal and iam_longitudinal go together.")
    found: list[Modifier] = []
    if table.iam:
        found.append(iomodel.AngleTable(table.iam))
    if table.iam_transversal and table.iam_longitudinal:
        found.append(iomodel.TwoAxis(table.iam_transversal, table.iam_longitudinal))
    if table.b0 is not None:
        found.append(iomodel.B0(table.b0))
    if table.k50:
        found.append(iomodel.B0((1 - table.k50) / (1 / math.cos(math.radians(50)) - 1)))
    if table.ambrosetti_r:
        found.append(iomodel.Ambrosetti(table.ambrosetti_r))
    if len(found) > 1:
        raise BadKey(key, "give only one of iam, iam_transversal, b0, k50 and ambrosetti_r.")
    return found[0] if found else None


def _check_table(
    points: Sequence[tuple[float, float]] | None,
    key: Key,
    xs: tuple[float, float],
    ys: tuple[float, float],
    unit: str,
) -> None:
    for x, y in points or ():
        if not (xs[0] <= x <= xs[1] and ys[0] <= y <= ys[1]):
            expected = f"[{xs[0]} to {xs[1]} {unit}, {ys[0]} to {ys[1]}]"
            raise BadKey(key, f"[{x:g}, {y:g}] is impossible: expected {expected}. Check the unit.")
    if points and len({x for x, _ in points}) < len(points):
        raise BadKey(key, f"two entries are for the same {unit}. Remove one.")


def fluid(table: schema.Fluid, key: Key) -> iomodel.Fluid:
    density, capacity = table.density_kg_m3, table.heat_capacity_j_kgk
    if table.type.endswith("glycol") != (table.mass_percent is not None):
        raise BadKey(key, 'mass_percent goes with type = "propylene-glycol" or "ethylene-glycol".')
    if table.type == "table":
        if not density or not capacity:
            raise BadKey(key, "give density_kg_m3 and heat_capacity_j_kgk, or a type.")
        _check_table(density, (*key, "density_kg_m3"), (-60, 270), (500, 2000), "degC")
        _check_table(capacity, (*key, "heat_capacity_j_kgk"), (-60, 270), (1000, 5500), "degC")
        return iomodel.Fluid(density, capacity, table.freezing_c)
    if density or capacity:
        raise BadKey(key, "give a type or tables, not both.")
    made = iomodel.glycol(table.type, table.mass_percent) if table.mass_percent else iomodel.water()
    if table.freezing_c is not None:
        made.freezing_c = table.freezing_c
    return made


def thresholds(table: dict[str, Any], key: Key) -> dict[str, float]:
    known = dict.fromkeys(limits.names())
    for name, value in table.items():
        strict.lookup(name, known, (*key, name), "limit")
        strict.value(value, schema.NonNegative, (*key, name))
        if limits.is_share(name) and value > 1:
            raise BadKey((*key, name), f"{value} is impossible: shares run from 0 to 1.")
    return {name: float(value) for name, value in table.items()}


def _mounting(table: schema.Array, key: Key) -> iomodel.Fixed:
    pitch, length = table.row_pitch_m or 0.0, table.slant_length_m or 0.0
    if table.rows > 1 and not (pitch and length):
        raise BadKey((*key, "rows"), "several rows need row_pitch_m and slant_length_m.")
    if pitch and pitch < 0.99 * length * math.cos(math.radians(table.tilt_deg or 0)):
        raise BadKey((*key, "row_pitch_m"), "the rows would overlap. Measure from front to front.")
    if tracker := table.tracker:
        if table.tilt_deg is not None or table.azimuth_deg is not None:
            raise BadKey((*key, "tracker"), "a tracked array has no tilt_deg or azimuth_deg.")
        return iomodel.Tracker(
            tracker.axis_azimuth_deg, tracker.max_angle_deg, table.rows, pitch, length,
            tracker.backtracking,
        )  # fmt: skip
    if table.tilt_deg is None or table.azimuth_deg is None:
        raise BadKey(key, "give tilt_deg and azimuth_deg (180 is south), or a tracker.")
    return iomodel.Fixed(table.tilt_deg, table.azimuth_deg, table.rows, pitch, length)


_PASSED_AS_THEY_ARE = (
    "area_m2", "design_flow_m3_h", "min_flow_m3_h", "flow_meter", "heat_from",
    "energy_rollover_kwh", "irradiance_calibration", "pipe_loss_w_k", "pipe_capacity_j_k",
    "design_sink_c", "t_max_cutout_c", "regression_h100", "regression_h101", "drain_back",
)  # fmt: skip


def array(
    name: str,
    table: schema.Array,
    sensors: Sequence[str],
    collectors: Mapping[str, iomodel.Collector],
    fluids: Mapping[str, iomodel.Fluid],
    plant_limits: dict[str, float],
) -> iomodel.Array:
    key = ("arrays", name)
    if table.pv_cell and table.irradiance_sensor != "pv-cell":
        raise BadKey((*key, "pv_cell"), 'this needs irradiance_sensor = "pv-cell".')
    if table.design_flow_m3_h and not 1e-3 <= table.design_flow_m3_h / table.area_m2 <= 0.3:
        cause = "that is not within 1 to 300 litres per m2 and hour. Check its unit and area_m2."
        raise BadKey((*key, "design_flow_m3_h"), cause)
    cell = exchanger = store = None
    if table.store and "t_store_1" in sensors:  # without them, only `design` and `fit` use it
        store = iomodel.Store(table.store.volume_m3, table.store.room_c)
    if table.irradiance_sensor == "pv-cell":
        given = table.pv_cell or schema.PvCell()
        cell = iomodel.ReferenceCell(given.a_r, given.temp_coeff_per_k)
    if hx := table.heat_exchanger or ("t_secondary_out" in sensors and schema.Exchanger()):
        place = (*key, "heat_exchanger", "secondary_fluid")
        secondary = strict.lookup(hx.secondary_fluid, fluids, place, "fluid")
        exchanger = iomodel.Exchanger(secondary, hx.ua_w_k, hx.secondary_flow_m3_h)
    try:
        return iomodel.Array(
            name,
            collector=strict.lookup(table.collector, collectors, (*key, "collector"), "collector"),
            fluid=strict.lookup(table.fluid, fluids, (*key, "fluid"), "fluid"),
            mounting=_mounting(table, key),
            sensors=sensors,
            cell=cell,
            exchanger=exchanger,
            store=store,
            limits=iomodel.Limits(**plant_limits | thresholds(table.limits, (*key, "limits"))),
            **{field: getattr(table, field) for field in _PASSED_AS_THEY_ARE},
        )
    except ValueError as error:
        raise BadKey((*key, "sensors"), f"{error}.") from None
