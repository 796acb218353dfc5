"""The tables that describe the plant, as in docs/configuration.md."""

import datetime as dt
from typing import Annotated, Any, ClassVar, Literal

import msgspec
from msgspec import Meta, Struct, field

NO_LIMIT = 1e15  # An upper bound that only keeps arithmetic finite, and that messages do not name.
MIN_C = -20
MAX_C = 250

Text = Annotated[str, Meta(min_length=1, max_length=500)]
Title = Annotated[str, Meta(min_length=1, max_length=80)]
Positive = Annotated[float, Meta(gt=0, le=NO_LIMIT)]
NonNegative = Annotated[float, Meta(ge=0, le=NO_LIMIT)]
Efficiency = Annotated[float, Meta(ge=0.05, le=1)]
Azimuth = Annotated[float, Meta(ge=0, le=360)]
Celsius = Annotated[float, Meta(ge=MIN_C, le=MAX_C)]
Table = Annotated[list[tuple[float, float]], Meta(min_length=1, max_length=200)]
Share = Annotated[float, Meta(ge=0, le=0.5)]
Safety = Annotated[float, Meta(ge=0.5, le=1)]
Monthly = Annotated[list[Annotated[float, Meta(ge=0, le=400)]], Meta(min_length=12, max_length=12)]
Coefficients = Annotated[list[float], Meta(min_length=3, max_length=4)]
DecisionRule = Literal["value", "lenient", "band"]


class Site(Struct):
    id: Text
    latitude: Annotated[float, Meta(ge=-90, le=90)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]
    timezone: Text
    name: Text | None = None
    address: Text | None = None
    language: Literal["en", "de", "da"] = "en"
    heat_price: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    currency: Annotated[str, Meta(min_length=1, max_length=12)] | None = None


class Agent(Struct):
    poll_s: Annotated[float, Meta(ge=0.05, le=3600)] = 10
    interval_s: Annotated[int, Meta(ge=5, le=3600)] = 300
    state_dir: Text | None = None
    keep_intervals_days: Annotated[int, Meta(ge=2, le=100_000)] = 1100
    wait_for_sync_s: Annotated[float, Meta(ge=0, le=86400)] = 0


class Collector(Struct):
    # Data sheets to EN 12975 use the names on the left.
    ALIASES: ClassVar = {"eta0": "eta0_hem", "c1": "a1", "c2": "a2", "c3": "a3", "c5": "a5"}

    a1: Annotated[float, Meta(ge=0.01, le=60)]
    a2: Annotated[float, Meta(ge=0, le=0.2)] = 0.0
    a3: Annotated[float, Meta(ge=0, le=20)] = 0.0
    a5: Annotated[float, Meta(ge=500, le=500_000)] | None = None
    a8: Annotated[float, Meta(ge=0, le=1e-5)] = 0.0
    eta0_b: Efficiency | None = None
    eta0_hem: Efficiency | None = None
    kd: Annotated[float, Meta(ge=0, le=2)] | None = None
    iam: Table | None = None
    iam_transversal: Table | None = None
    iam_longitudinal: Table | None = None
    b0: Annotated[float, Meta(ge=0, le=1)] | None = None
    k50: Annotated[float, Meta(ge=0.45, le=1)] | None = None
    a5_kj: Annotated[float, Meta(ge=0.5, le=500)] | None = None
    reference_area: Literal["gross", "aperture"] = "gross"
    gross_area_m2: Positive | None = None
    aperture_area_m2: Positive | None = None
    ambrosetti_r: Annotated[float, Meta(ge=0.05, le=1)] | None = None
    guess: bool = False


class Fluid(Struct):
    type: Literal["table", "water", "propylene-glycol", "ethylene-glycol"] = "table"
    mass_percent: Annotated[float, Meta(ge=1, le=60)] | None = None
    density_kg_m3: Table | None = None
    heat_capacity_j_kgk: Table | None = None
    freezing_c: Annotated[float, Meta(ge=-80, le=20)] | None = None


class Tracker(Struct):
    axis_azimuth_deg: Azimuth = 180
    max_angle_deg: Annotated[float, Meta(gt=0, le=90)] = 60
    backtracking: bool = False


class PvCell(Struct):
    a_r: Annotated[float, Meta(ge=0.01, le=0.5)] = 0.16
    temp_coeff_per_k: Annotated[float, Meta(ge=-0.003, le=0.003)] = 0.0005


class Exchanger(Struct):
    secondary_fluid: Text = "water"
    ua_w_k: Positive | None = None
    secondary_flow_m3_h: Positive | None = None


class Reference(Struct):
    """The plant without solar heat that savings are measured against."""

    efficiency: Annotated[float, Meta(ge=0.3, le=10)] = 0.85
    loss_kwh_day: NonNegative = 0.0


Height = Annotated[float, Meta(ge=0, le=1)]


class Ports(Struct):
    """Where the water enters the store and where it leaves, from 0 at the bottom to 1 at the top."""

    solar: tuple[Height, Height] = (1.0, 0.0)
    discharge: tuple[Height, Height] = (0.0, 1.0)
    auxiliary: tuple[Height, Height] = (1.0, 0.7)
    hot_water: tuple[Height, Height] = (0.0, 1.0)
    heater: Height | None = None


class PModel(Struct):
    ac_m2: Annotated[float, Meta(gt=0, le=1e7)]
    uc_w_m2k: Annotated[float, Meta(ge=0, le=100)]


class Store(Struct):
    # These serve only `design` and `fit`, and bear on no recorded figure.
    FOR_MODELS: ClassVar = (
        "loss_w_k",
        "height_m",
        "conductivity_w_mk",
        "nodes",
        "ports",
        "p_model",
    )

    volume_m3: Annotated[float, Meta(ge=0.05, le=1e6)]
    room_c: Celsius = 20.0
    boiler_efficiency: Annotated[float, Meta(ge=0.3, le=10)] = 0.85
    reference: Reference | None = None
    flow_bias: Share = 0.02
    rise_bias_k: Annotated[float, Meta(ge=0, le=5)] = 0.1
    rise_k: Annotated[float, Meta(ge=1, le=150)] = 20.0
    loss_w_k: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    height_m: Annotated[float, Meta(ge=0.1, le=200)] | None = None
    conductivity_w_mk: Annotated[float, Meta(ge=0, le=1e4)] = 0.65  # This is still water's.
    nodes: Annotated[int, Meta(ge=1, le=200)] | None = None
    ports: Ports = msgspec.field(default_factory=Ports)
    p_model: PModel | None = None


class Array(Struct):
    ALIASES: ClassVar = {"drainback": "drain_back"}

    collector: Text
    fluid: Text
    area_m2: Annotated[float, Meta(ge=0.1, le=1e6)]
    name: Title | None = None
    sensors: dict[str, Any] = {}
    tilt_deg: Annotated[float, Meta(ge=0, le=90)] | None = None
    azimuth_deg: Azimuth | None = None
    tracker: Tracker | None = None
    rows: Annotated[int, Meta(ge=1, le=10_000)] = 1
    row_pitch_m: Annotated[float, Meta(ge=0.1, le=100)] | None = None
    slant_length_m: Annotated[float, Meta(ge=0.1, le=50)] | None = None
    design_flow_m3_h: Positive | None = None
    min_flow_m3_h: Positive | None = None
    flow_meter: Literal["inlet", "outlet"] = "inlet"
    heat_from: Literal["flow", "power", "energy", "flow_secondary"] | None = None
    energy_rollover_kwh: Positive | None = None
    irradiance_sensor: Literal["pyranometer", "pv-cell"] = "pyranometer"
    irradiance_calibration: Annotated[float, Meta(ge=0.5, le=2)] = 1.0
    pv_cell: PvCell | None = None
    heat_exchanger: Exchanger | None = None
    store: Store | None = None
    pipe_loss_w_k: NonNegative = 0.0
    pipe_capacity_j_k: NonNegative = 0.0
    design_sink_c: Celsius = 60.0
    t_max_cutout_c: Celsius = 90.0
    regression_h100: Coefficients | None = None
    regression_h101: Coefficients | None = None
    limits: dict[str, Any] = {}
    drain_back: bool = False
    formerly: Text | None = None


class Commissioning(Struct):
    first: dt.date = field(name="from")
    last: dt.date = field(name="to")
    effective: dt.date | None = None


class Guarantee(Struct):
    start: dt.date
    yield_kwh_m2: Annotated[float, Meta(ge=1, le=3000)] | None = None
    share: Annotated[float, Meta(ge=0.1, le=2)] | None = None
    reference_kwh_m2: Monthly | None = None
    reference_sink_c: float | list[float] | None = None
    tolerance: Share = 0.0
    decision: DecisionRule = "band"
    baseline: Annotated[int, Meta(ge=0, le=10_000)] = 0
    heat_uncertainty: Share = 0.02
    irradiance_uncertainty: Share = 0.02
    model_uncertainty: Share = 0.015
    max_missing: Share = 0.2
    note: Text | None = None
    supplier: Text | None = None
    customer: Text | None = None


class PowerCheck(Struct):
    formula: Annotated[int, Meta(ge=1, le=3)] = 1
    sliding: bool = False
    pipes: Safety = 0.99
    uncertainty: Safety = 0.93
    other: Safety = 0.98


class File(Struct):
    plant: Site
    collectors: dict[str, Collector]
    arrays: dict[str, Array]
    sources: dict[str, Any] = {}
    fluids: dict[str, Fluid] = {}
    agent: Agent | None = None
    commissioning: Commissioning | None = None
    limits: dict[str, Any] = {}
    guarantee: Guarantee | None = None
    power_check: PowerCheck | None = None
    web: dict[str, Any] = {}
    outputs: dict[str, Any] = {}
