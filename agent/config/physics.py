"""Build iomodel's collectors, fluids and arrays from their tables, checking what spans keys."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import iomodel
from agent.config import schema, strict
from agent.config.strict import BadKey, Key
from iomodel import limits
from iomodel.iam import Modifier

# A value beyond these limits is taken for a slip, most often of its unit.
MIN_APERTURE_SHARE = 0.3
MIN_FLOW_M3_H_M2 = 1e-3
MAX_FLOW_M3_H_M2 = 0.3
MIN_PITCH_SHARE = 0.99  # Rows may touch, and their measures may have been rounded.
DEFAULT_CAPACITY_KJ_M2K = 8.0


class _Bounds(NamedTuple):
    """What the [x, y] entries of a table may hold."""

    x_unit: str
    x_low: float
    x_high: float
    y_low: float
    y_high: float


_MODIFIER = _Bounds("degrees", x_low=0, x_high=90, y_low=0, y_high=2.5)
_DENSITY = _Bounds("degC", x_low=-60, x_high=270, y_low=500, y_high=2000)
_HEAT_CAPACITY = _Bounds("degC", x_low=-60, x_high=270, y_low=1000, y_high=5500)


def collector(table: schema.Collector, key: Key) -> iomodel.Collector:
    if (table.eta0_b is None) == (table.eta0_hem is None):
        raise BadKey(key, "give the optical efficiency once, as eta0_b or as eta0_hem.")
    if table.a5 and table.a5_kj:
        raise BadKey(key, "give the heat capacity once, as a5 or as a5_kj.")
    share = _share_of_gross_area(table, key)
    capacity = table.a5 or 1000 * (table.a5_kj or DEFAULT_CAPACITY_KJ_M2K)
    return iomodel.Collector(
        eta0_b=table.eta0_b * share if table.eta0_b else None,
        eta0_hem=table.eta0_hem * share if table.eta0_hem else None,
        kd=table.kd,
        iam=_modifier(table, key),
        a1=table.a1 * share,
        a2=table.a2 * share,
        a3=table.a3 * share,
        a5=capacity * share,
        a8=table.a8 * share,
    )


def _share_of_gross_area(table: schema.Collector, key: Key) -> float:
    """The area that the data sheet refers to, over the gross area that the model refers to."""
    if table.reference_area != "aperture":
        if table.aperture_area_m2:
            cause = 'it is used only with reference_area = "aperture".'
            raise BadKey((*key, "aperture_area_m2"), cause)
        return 1.0
    if table.aperture_area_m2 and table.gross_area_m2:
        share = table.aperture_area_m2 / table.gross_area_m2
        if MIN_APERTURE_SHARE <= share <= 1:
            return share
    cause = "this needs one collector's gross_area_m2, and its smaller aperture_area_m2."
    raise BadKey((*key, "reference_area"), cause)


def _modifier(table: schema.Collector, key: Key) -> Modifier | None:
    for name in ("iam", "iam_transversal", "iam_longitudinal"):
        _check_table(getattr(table, name), (*key, name), _MODIFIER)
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


def _check_table(points: Sequence[tuple[float, float]] | None, key: Key, bounds: _Bounds) -> None:
    if not points:
        return
    for x, y in points:
        if not (bounds.x_low <= x <= bounds.x_high and bounds.y_low <= y <= bounds.y_high):
            xs = f"{bounds.x_low} to {bounds.x_high} {bounds.x_unit}"
            ys = f"{bounds.y_low} to {bounds.y_high}"
            cause = f"[{x:g}, {y:g}] is impossible: expected [{xs}, {ys}]. Check the unit."
            raise BadKey(key, cause)
    if len({x for x, _ in points}) < len(points):
        raise BadKey(key, f"two entries are for the same {bounds.x_unit}. Remove one.")


def fluid(table: schema.Fluid, key: Key) -> iomodel.Fluid:
    density = table.density_kg_m3
    capacity = table.heat_capacity_j_kgk
    if table.type.endswith("glycol") != (table.mass_percent is not None):
        raise BadKey(key, 'mass_percent goes with type = "propylene-glycol" or "ethylene-glycol".')
    if table.type == "table":
        if not density or not capacity:
            raise BadKey(key, "give density_kg_m3 and heat_capacity_j_kgk, or a type.")
        _check_table(density, (*key, "density_kg_m3"), _DENSITY)
        _check_table(capacity, (*key, "heat_capacity_j_kgk"), _HEAT_CAPACITY)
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
    pitch = table.row_pitch_m or 0.0
    length = table.slant_length_m or 0.0
    if table.rows > 1 and not (pitch and length):
        raise BadKey((*key, "rows"), "several rows need row_pitch_m and slant_length_m.")
    if pitch and pitch < MIN_PITCH_SHARE * length * math.cos(math.radians(table.tilt_deg or 0)):
        raise BadKey((*key, "row_pitch_m"), "the rows would overlap. Measure from front to front.")
    if tracker := table.tracker:
        if table.tilt_deg is not None or table.azimuth_deg is not None:
            raise BadKey((*key, "tracker"), "a tracked array has no tilt_deg or azimuth_deg.")
        return iomodel.Tracker(
            axis_azimuth_deg=tracker.axis_azimuth_deg,
            max_angle_deg=tracker.max_angle_deg,
            backtracking=tracker.backtracking,
            rows=table.rows,
            row_pitch_m=pitch,
            slant_length_m=length,
        )
    if table.tilt_deg is None or table.azimuth_deg is None:
        raise BadKey(key, "give tilt_deg and azimuth_deg (180 is south), or a tracker.")
    return iomodel.Fixed(
        table.tilt_deg, table.azimuth_deg, rows=table.rows, row_pitch_m=pitch, slant_length_m=length
    )


_PASSED_AS_THEY_ARE = (
    "area_m2",
    "design_flow_m3_h",
    "min_flow_m3_h",
    "flow_meter",
    "heat_from",
    "energy_rollover_kwh",
    "irradiance_calibration",
    "pipe_loss_w_k",
    "pipe_capacity_j_k",
    "design_sink_c",
    "t_max_cutout_c",
    "regression_h100",
    "regression_h101",
    "drain_back",
)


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
    flow = table.design_flow_m3_h
    if flow and not MIN_FLOW_M3_H_M2 <= flow / table.area_m2 <= MAX_FLOW_M3_H_M2:
        cause = "that is not within 1 to 300 litres per m2 and hour. Check its unit and area_m2."
        raise BadKey((*key, "design_flow_m3_h"), cause)
    exchanger = _exchanger(table, sensors, fluids, key)
    try:
        return iomodel.Array(
            name,
            collector=strict.lookup(table.collector, collectors, (*key, "collector"), "collector"),
            fluid=strict.lookup(table.fluid, fluids, (*key, "fluid"), "fluid"),
            mounting=_mounting(table, key),
            sensors=sensors,
            cell=_reference_cell(table),
            exchanger=exchanger,
            store=_store(table, sensors),
            limits=iomodel.Limits(**plant_limits | thresholds(table.limits, (*key, "limits"))),
            **{field: getattr(table, field) for field in _PASSED_AS_THEY_ARE},
        )
    except ValueError as error:
        raise BadKey((*key, "sensors"), f"{error}.") from None


def _store(table: schema.Array, sensors: Sequence[str]) -> iomodel.Store | None:
    """A store without thermometers is not monitored: only `design` and `fit` use its table."""
    if table.store and "t_store_1" in sensors:
        return iomodel.Store(table.store.volume_m3, table.store.room_c)
    return None


def _reference_cell(table: schema.Array) -> iomodel.ReferenceCell | None:
    if table.irradiance_sensor != "pv-cell":
        return None
    cell = table.pv_cell or schema.PvCell()
    return iomodel.ReferenceCell(cell.a_r, cell.temp_coeff_per_k)


def _exchanger(
    table: schema.Array, sensors: Sequence[str], fluids: Mapping[str, iomodel.Fluid], key: Key
) -> iomodel.Exchanger | None:
    """A thermometer on the secondary side implies an exchanger, even without its table."""
    if not table.heat_exchanger and "t_secondary_out" not in sensors:
        return None
    stated = table.heat_exchanger or schema.Exchanger()
    place = (*key, "heat_exchanger", "secondary_fluid")
    secondary = strict.lookup(stated.secondary_fluid, fluids, place, "fluid")
    return iomodel.Exchanger(secondary, stated.ua_w_k, stated.secondary_flow_m3_h)
