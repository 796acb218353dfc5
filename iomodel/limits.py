"""Every threshold of the verdicts and alarms, with its reason. Units stand in the names."""


class Limits:
    """`Limits(min_coverage=0.9)` overrides a default. Shares run from 0 to 1."""

    # --- Verdicts

    # With data for less of the daylight, the hours left say little about the day.
    min_coverage = 0.8
    # Below this expectation, start-up effects outweigh the yield.
    dull_kwh_m2 = 0.5
    # From this expectation on, a day is evidence of health.
    sunny_kwh_m2 = 1.0
    # This is the published limit on the data sheet: three times the procedure's 7 %.
    tolerance = 0.2
    # This is about four times the scatter of a dull day.
    tolerance_floor_kwh_m2 = 0.25
    # A day that held back more of its potential on purpose had no demand.
    no_demand_share = 0.5

    # --- What the model takes from the plant

    # Until the loop has run this long, the inlet shows the idle pipe and not the sink.
    sink_settle_s = 1200.0
    # Our sensor and the controller's need not agree.
    cutout_margin_k = 1.0
    # Controllers restart some kelvin below their cut-out.
    cutout_hysteresis_k = 5.0
    # Controllers do not start the pump into steam.
    collector_lockout_c = 120.0
    # Without t_max, a hot inlet excuses a standing pump for this long.
    full_store_memory_s = 129600.0

    # --- yield_low, yield_high, yield_drift, yield_operation. A sigma is the day's uncertainty.

    # This much of each day's shortfall is forgiven.
    allowance_sigmas = 1.4
    # At least this share is forgiven. It is half of the smallest step worth finding.
    step_share = 0.025
    # The alarm is raised when the remaining shortfalls add up to this.
    decision_sigmas = 2.0
    # A loss beyond this and the day's scatter is raised at once.
    sudden_share = 0.12
    # More of a surplus is forgiven, since rain or a cleaning lifts a plant above its baseline.
    high_allowance_sigmas = 3.0
    # This is about what a summer's dirt takes. Four times a good day's scatter counts if larger.
    drift_share = 0.04
    # The slow loss follows about this many sunny days.
    drift_days = 5.0
    # A slow loss is excused up to here. Beyond, it is yield_low.
    drift_cap_share = 0.1
    # A plant that gave up more was not run for yield that day.
    curtailed_share = 0.1
    # A loss of operation counts if it exceeds the habit by this share, and by two sigmas.
    operation_share = 0.05
    # So many such sunny days make a finding. One alone is the operator's business.
    operation_days = 2.0
    # No loss of operation beyond this passes for a habit.
    hot_running_mean_share = 0.15
    # Without the model as operated, a high set point may cost this much.
    hot_running_share = 0.25
    # So many sunny days as expected clear a yield alarm.
    healthy_days = 2.0
    # Below this, within a day of frost, snow or ice may lie on the glass.
    snow_c = 4.0

    # --- no_flow, flow_meter, sensors_swapped, night_circulation

    # At this expected power, any controller runs its pump.
    good_sun_w_m2 = 100.0
    # Healthy plants stand for up to 40 minutes of good sun.
    no_flow_s = 5400.0
    # Healthy plants cool only at the edges of the day, and not this long in good sun.
    swapped_s = 3600.0
    # A pump may run on for a while after dusk.
    night_s = 5400.0
    # Frost protection and cold loops lose less than this.
    night_loss_kwh_m2 = 0.05

    # --- sensor_fault, data_gap, clock_offset

    # This is long enough to swap a sensor without an alarm.
    bad_reading_s = 1800.0
    # So many separate glitches within a few hours are a fault.
    bad_reading_count = 3.0
    # This rides out a reboot or a network hiccup.
    missing_s = 7200.0
    # Healthy fluid temperatures stand still for up to 70 minutes.
    frozen_s = 10800.0
    # Two irradiance sensors of the usual classes agree to 5 %.
    twin_share = 0.1
    # A mix cannot be hotter than its parts.
    outlet_over_rows_k = 8.0
    # Dawn and dusk place noon to about 10 minutes.
    clock_s = 1500.0

    # --- row_imbalance, stagnation, frost_risk, pressure_low

    # Healthy rows differ by a tenth of the temperature rise.
    row_share = 0.25
    # Healthy rows lie 2 K apart in summer.
    row_k = 5.0
    # Glycol boils about here at usual pressures.
    stagnation_c = 135.0
    # The coldest spot is not at the sensor.
    frost_margin_k = 2.0
    # Below this, air is drawn in at the top of the field.
    pressure_bar = 0.7
    # This is a share of the best cold pressure seen, which seasons move by up to a third.
    pressure_share = 0.55

    # --- heat_exchanger, store_loss

    # This is a share of UA, whose correction for flow and temperature is good to about half of it.
    fouling_share = 0.18
    # The balance rests on two meters and two fluids, each good to 2 or 3 %.
    balance_share = 0.08
    # Backflow adds about 40 % (Smith), while layering alone moves the loss by a tenth.
    store_loss_share = 0.25

    def __init__(self, **overrides: float) -> None:
        for name, value in overrides.items():
            if name not in names():
                raise ValueError(f"there is no limit called {name}")
            setattr(self, name, value)


def names() -> "list[str]":
    return [name for name in dir(Limits) if isinstance(getattr(Limits, name), float)]


def is_share(name: str) -> bool:
    """Whether a limit is a pure number, which is so when its name ends in no unit."""
    last_word = name.split("_")[-1]
    return last_word not in ("s", "k", "c", "m2", "bar", "days", "count", "sigmas")
