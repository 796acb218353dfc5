"""Every threshold of the verdicts and alarms, with its reason. Units stand in the names."""


class Limits:
    """`Limits(min_coverage=0.9)` overrides a default. Shares run from 0 to 1."""

    # Verdicts
    min_coverage = 0.8  # of daylight; with less, the hours left say little about the day
    dull_kwh_m2 = 0.5  # below this expectation, start-up effects outweigh the yield
    sunny_kwh_m2 = 1.0  # from here on, a day is evidence of health
    tolerance = 0.2  # on the data sheet; the published limit, three times the procedure's 7 %
    tolerance_floor_kwh_m2 = 0.25  # about four times the scatter of a dull day
    no_demand_share = 0.5  # of the day's potential, held back on purpose

    # What the model takes from the plant
    sink_settle_s = 1200.0  # until then the inlet shows the idle pipe, not the sink
    cutout_margin_k = 1.0  # our sensor and the controller's need not agree
    cutout_hysteresis_k = 5.0  # controllers restart some kelvin below their cut-out
    collector_lockout_c = 120.0  # nor do they start the pump into steam
    full_store_memory_s = 129600.0  # how long a hot inlet excuses a standing pump, without t_max

    # yield_low, yield_high, yield_drift, yield_operation. A sigma is the day's uncertainty.
    allowance_sigmas = 1.4  # shortfall per day that is forgiven
    step_share = 0.025  # and at least this much: half of the smallest step worth finding
    decision_sigmas = 2.0  # summed shortfall beyond that, at which the alarm is raised
    sudden_share = 0.12  # a loss beyond this and the day's scatter is raised at once
    high_allowance_sigmas = 3.0  # rain or a cleaning lifts a healthy plant above its baseline
    drift_share = 0.04  # or four times a good day's scatter; about what a summer's dirt takes
    drift_days = 5.0  # the slow level follows about this many sunny days
    drift_cap_share = 0.1  # a slow loss is excused up to here; beyond, it is yield_low
    curtailed_share = 0.1  # a plant that gave up more was not run for yield that day
    operation_share = 0.05  # or two sigmas: a loss of operation, beyond the habit, that counts
    operation_days = 2.0  # such sunny days make a finding; one alone is the operator's business
    hot_running_mean_share = 0.15  # no loss of operation beyond this passes for a habit
    hot_running_share = 0.25  # what a set point may cost, without the model as operated
    healthy_days = 2.0  # sunny days as expected that clear a yield alarm
    snow_c = 4.0  # below this, within a day of frost, snow or ice may lie on the glass

    # no_flow, flow_meter, sensors_swapped, night_circulation
    good_sun_w_m2 = 100.0  # expected power at which any controller runs its pump
    no_flow_s = 5400.0  # healthy plants stand for up to 40 minutes of good sun
    swapped_s = 3600.0  # of steady cooling in good sun; healthy plants cool only at the edges
    night_s = 5400.0  # a pump may run on for a while after dusk
    night_loss_kwh_m2 = 0.05  # frost protection and cold loops lose less

    # sensor_fault, data_gap, clock_offset
    bad_reading_s = 1800.0  # long enough to swap a sensor without an alarm
    bad_reading_count = 3.0  # separate glitches within a few hours
    missing_s = 7200.0  # rides out a reboot or a network hiccup
    frozen_s = 10800.0  # healthy fluid temperatures stand still for up to 70 minutes
    twin_share = 0.1  # two irradiance sensors of the usual classes agree to 5 %
    outlet_over_rows_k = 8.0  # a mix cannot be hotter than its parts
    clock_s = 1500.0  # dawn and dusk place noon to about 10 minutes

    # row_imbalance, stagnation, frost_risk, pressure_low
    row_share = 0.25  # of the temperature rise; healthy rows differ by 0.1
    row_k = 5.0  # healthy rows lie 2 K apart in summer
    stagnation_c = 135.0  # glycol boils about here at usual pressures
    frost_margin_k = 2.0  # the coldest spot is not at the sensor
    pressure_bar = 0.7  # below this, air is drawn in at the top of the field
    pressure_share = 0.55  # of the best cold pressure seen; seasons move it by up to a third

    # heat_exchanger, store_loss
    fouling_share = (
        0.18  # of UA; the correction for flow and temperature is good to about half that
    )
    balance_share = 0.08  # two meters and two fluids, each good to 2 or 3 %
    store_loss_share = 0.25  # backflow adds about 40 % (Smith); layering alone moves it by a tenth

    def __init__(self, **overrides: float) -> None:
        for name, value in overrides.items():
            if name not in names():
                raise ValueError(f"there is no limit called {name}")
            setattr(self, name, value)


def names() -> "list[str]":
    return [name for name in dir(Limits) if isinstance(getattr(Limits, name), float)]


def is_share(name: str) -> bool:
    """Whether a limit is a pure number, which is so when its name ends in no unit."""
    return name.rsplit("_", 1)[-1] not in ("s", "k", "c", "m2", "bar", "days", "count", "sigmas")
